package softmax

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// These finish a gradient that was kept for a g of ones. The true g has a number
// for each lane, or one for all. They take no mask and no temperature.

// ScaleLanes stores g·in.X, where zero times anything is zero. In place, it
// skips lanes whose g is 1.
func ScaleLanes(dst, g Array, in Input) {
	if dst != in.X || g.Len() != 1 || g.At(0) != 1 {
		scaleLanes.run(in, &backwardArgs{dst, g})
	}
}

var scaleLanes = newFunction(boundByMemory, scaleSteps[float32](), scaleSteps[float64]())

func scaleSteps[T Float]() steps[T, perLane[T], backwardArgs] {
	return steps[T, perLane[T], backwardArgs]{{
		Sweep: func(w *worker[T], g *perLane[T], a *backwardArgs) {
			w.LoadLanes(g, a.g)
			if a.dst != w.Input.X || slices.ContainsFunc(g[:w.Lanes], func(g T) bool { return g != 1 }) {
				dx := w.Output(a.dst)
				w.scale(dx, w.Load(w.Input.X), g)
				w.Store(a.dst, dx)
			}
		},
	}}
}

// SumScaledLanes stores in dst, which has the length of a lane, the sum of the
// lanes times g, leaving out those where g is zero.
func SumScaledLanes(dst, g Array, in Input) {
	if in.Inner != 1 {
		// Sum over the inner dimension first.
		sums, size := array.Floats(make([]float64, in.Outer*in.N)), in.N*in.Inner
		for outer := range in.Outer {
			part := backwardArgs{sums.Slice(outer*in.N, in.N), g}
			if g.Len() != 1 {
				part.g = g.Slice(outer*in.Inner, in.Inner)
			}
			combine.run(Input{X: in.X.Slice(outer*size, size), Layout: array.Layout{Outer: in.N, N: in.Inner, Inner: 1}}, &part)
		}
		in.X, g = sums, one
	}
	combine.run(Input{X: in.X, Layout: array.Layout{Outer: 1, N: in.Outer, Inner: in.N}}, &backwardArgs{dst, g})
}

// combine stores the dot product of each lane with g.
var combine = newFunction(boundByMemory, combineSteps[float32](), combineSteps[float64]())

func combineSteps[T Float]() steps[T, sums[T], backwardArgs] {
	return steps[T, sums[T], backwardArgs]{{
		Sweep: func(w *worker[T], total *sums[T], a *backwardArgs) { w.dot(total, w.LoadAlong(a.g), w.Load(w.Input.X)) },
		Merge: func(w *worker[T], total *sums[T], a *backwardArgs) {
			w.mergeTotal(total)
			for k := range w.Lanes {
				a.dst.Set(w.FirstLane+k, total.at(k).Float64())
			}
		},
	}}
}
