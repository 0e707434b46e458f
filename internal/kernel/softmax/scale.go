package softmax

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// These finish a gradient that was kept for a g of ones. The true g has a number
// for each lane, or one for all. They take no mask and no temperature.

// ScaleLanes stores g·in.X, where zero times anything is zero. In place, it
// skips lanes whose g is 1.
func ScaleLanes(dst, g Array, in Input) {
	if dst != in.X || g.Len() != 1 || g.At(0) != 1 {
		scaleLanes.Run(in, &backward{dst, g})
	}
}

var scaleLanes = tile.NewFunction(scaleSteps[float32](), scaleSteps[float64]())

func scaleSteps[T Float]() tile.Steps[T, backward] {
	return tile.Steps[T, backward]{{
		Sweep: func(t *tile.Tile[T], a *backward) {
			t.LoadLanes(&t.Factor, a.g)
			if a.dst != t.X || slices.ContainsFunc(t.Factor[:t.Lanes], func(g T) bool { return g != 1 }) {
				dx := t.Output(a.dst)
				t.Scale(dx, t.Load(t.X))
				t.Store(a.dst, dx)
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
			part := backward{sums.Slice(outer*in.N, in.N), g}
			if g.Len() != 1 {
				part.g = g.Slice(outer*in.Inner, in.Inner)
			}
			combine.Run(Input{X: in.X.Slice(outer*size, size), Layout: array.Layout{Outer: in.N, N: in.Inner, Inner: 1}}, &part)
		}
		in.X, g = sums, one
	}
	combine.Run(Input{X: in.X, Layout: array.Layout{Outer: 1, N: in.Outer, Inner: in.N}}, &backward{dst, g})
}

// combine stores the dot product of each lane with g.
var combine = tile.NewFunction(combineSteps[float32](), combineSteps[float64]())

func combineSteps[T Float]() tile.Steps[T, backward] {
	return tile.Steps[T, backward]{{
		Sweep: func(t *tile.Tile[T], a *backward) { t.DotProduct(t.LoadAlong(a.g), t.Load(t.X)) },
		Merge: tile.Sums,
		Lanes: func(t *tile.Tile[T], a *backward) {
			for k := range t.Lanes {
				a.dst.Set(t.Lane+k, t.Dot.At(k).Float64())
			}
		},
	}}
}
