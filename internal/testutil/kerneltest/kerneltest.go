// Package kerneltest helps to test the kernel packages.
package kerneltest

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// The limits of the numerical contract, in ULP.
const (
	ResultLimit   = 4
	GradientLimit = 8
)

// Seeded returns a source of random numbers that is the same on every run.
func Seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// Normal returns n draws from a normal distribution.
func Normal[T array.Float](r *rand.Rand, n int, mean, deviation float64) []T {
	x := make([]T, n)
	for i := range x {
		x[i] = T(mean + deviation*r.NormFloat64())
	}
	return x
}

// As returns x rounded to a Kind.
func As[T array.Float](kind array.Kind, x []T) array.Array {
	a := array.Halves(kind, make([]uint16, len(x)))
	switch kind {
	case array.Float32:
		a = array.Floats(make([]float32, len(x)))
	case array.Float64:
		a = array.Floats(make([]float64, len(x)))
	}
	for i, v := range x {
		a.Set(i, float64(v))
	}
	return a
}

// A Want is an exact result. Its ULP is taken at Scale, if that is larger.
type Want struct {
	oracle.Value
	Scale float64
}

// Exactly returns values as Wants.
func Exactly(values ...float64) []Want {
	wants := make([]Want, len(values))
	for i, v := range values {
		wants[i].Rounded = v
	}
	return wants
}

// A Gauge checks errors against a limit, and logs the worst of each function.
type Gauge[T array.Float] struct {
	t     *testing.T
	limit float64
	worst map[string]float64
}

// NewGauge returns a Gauge for results of type T.
func NewGauge[T array.Float](t *testing.T, limit float64) *Gauge[T] {
	g := &Gauge[T]{t, limit, map[string]float64{}}
	t.Cleanup(func() {
		for _, name := range slices.Sorted(maps.Keys(g.worst)) {
			t.Logf("%s: %.2f ULP at worst", name, g.worst[name])
		}
	})
	return g
}

// Check compares what compute stores with wants, on every instruction set. A failure
// names the function and the input.
func (g *Gauge[T]) Check(function, input string, wants []Want, compute func(dst []T)) {
	g.t.Helper()
	for active := range isa.Each {
		name, got := active.String()+" "+function, slices.Repeat([]T{12345}, len(wants))
		compute(got)
		worst := g.worst[name]
		for i, want := range wants {
			ulps := oracle.ULPs(got[i], want.Value, want.Scale)
			if worst = max(worst, ulps); ulps > g.limit {
				g.t.Fatalf("%s of %s: element %d is %v, want %v, off by %.3g ULP", name, input, i, got[i], want.Rounded, ulps)
			}
		}
		g.worst[name] = worst
	}
}

// Ends returns the first and the last n elements of room.
func Ends[T array.Float](room []T, n int) [2][]T { return [2][]T{room[:n], room[len(room)-n:]} }

// BothTypes runs the two instances of a generic test.
func BothTypes(t *testing.T, single, double func(*testing.T)) {
	t.Helper()
	t.Run("float32", single)
	t.Run("float64", double)
}
