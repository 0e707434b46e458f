package softmax

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

type (
	// Float is a type that the functions compute in.
	Float = array.Float
	// An Array is an operand or a result.
	Array = array.Array
	// An Input is the lanes that a function is applied to.
	Input = array.Input
)

var (
	absent Array                        // stands for an operand or a result that there is none of
	one    = array.Floats([]float64{1}) // is a gradient of 1 in every lane
)

// steps are a function that finds the values V for each lane, from the arguments A.
type steps[T Float, V, A any] = []tile.Step[worker[T], V, A]

// A function is its steps in float32 and in float64.
type function[V32, V64, A any] struct {
	single steps[float32, V32, A]
	double steps[float64, V64, A]
	work   work
}

func newFunction[V32, V64, A any](w work, single steps[float32, V32, A], double steps[float64, V64, A]) *function[V32, V64, A] {
	return &function[V32, V64, A]{single, double, w}
}

// withoutLastStep returns the function as it is when no gradient is wanted.
func (f *function[V32, V64, A]) withoutLastStep() *function[V32, V64, A] {
	return newFunction(f.work, f.single[:len(f.single)-1], f.double[:len(f.double)-1])
}

// run computes in float64 if in.X is that, and otherwise in float32. It returns
// the sum of what the steps added to Total.
func (f *function[V32, V64, A]) run(in Input, args *A) float64 {
	return f.runPlan(f.plan(in), in, args)
}

func (f *function[V32, V64, A]) plan(in Input) tile.Plan {
	if in.X.Kind() == array.Float64 {
		return tile.NewPlan(in.Layout, &doubles.Active().sizes[f.work])
	}
	return tile.NewPlan(in.Layout, &singles.Active().sizes[f.work])
}

func (f *function[V32, V64, A]) runPlan(plan tile.Plan, in Input, args *A) float64 {
	if in.X.Kind() == array.Float64 {
		return tile.Run(plan, &in, f.double, args)
	}
	return tile.Run(plan, &in, f.single, args)
}

// backwardArgs are the arguments of most gradients.
type backwardArgs struct{ dst, g Array }
