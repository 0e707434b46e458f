package tile

import (
	"runtime"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

// The tests' function is none of the kernel's, and exact on small integers. It
// stores each lane's Σ x·g in dots, and x times that in dst. Masked g count as zero.
type scaling struct{ dst, dots, g array.Array }

func scalingSteps[T Float]() Steps[T, scaling] {
	return Steps[T, scaling]{{
		Sweep: func(t *Tile[T], a *scaling) { t.DotProduct(t.Load(t.X), t.LoadMasked(a.g)) },
		Merge: Sums,
		Lanes: func(t *Tile[T], a *scaling) {
			t.StoreLanes(a.dots, &t.Dot.Hi)
			t.LoadLanes(&t.Factor, a.dots)
			t.Total = t.Total.Plus(float64(t.Lanes))
		},
	}, {
		Sweep: func(t *Tile[T], a *scaling) {
			dst := t.Output(a.dst)
			t.Scale(dst, t.Load(t.X))
			t.Store(a.dst, dst)
		},
	}}
}

var scale = NewFunction(scalingSteps[float32](), scalingSteps[float64]())

func filled(kind array.Kind, n int, at func(i int) int) array.Array {
	a := array.FromBytes(kind, array.Floats(make([]float64, n)).Bytes()[:n*kind.Size()])
	for i := range n {
		a.Set(i, float64(at(i)))
	}
	return a
}

func TestThreadsTakeEveryShapeAndKindThroughTheSteps(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	for i, shape := range [][3]int{
		{1, 1, 1}, {3, 0, 2}, {70, 100, 1}, {300, 7, 1}, {35, 5, 3}, {9, 4, 17}, {2, 9, 300}, {3, 700, 5},
		{1, 70001, 1}, {1, 23001, 3}, {1, 1030, 66}, {9000, 9, 1},
	} {
		l := array.Layout{Outer: shape[0], N: shape[1], Inner: shape[2]}
		if testing.Short() && l.Size() > 20000 && i != 9 {
			continue
		}
		for _, kind := range []array.Kind{array.Float32, array.Float64, array.Float16} {
			mask := filled(kind, l.N*l.Inner, func(i int) int { return i % 5 })
			in := array.Input{
				X: filled(kind, l.Size(), func(i int) int { return i*i%7%3 - 1 }), Layout: l,
				Mask: array.Broadcast{Array: mask, Shape: []int{l.Outer, mask.Len()}, Strides: []int{0, 1}},
			}
			g := filled(kind, l.Size(), func(i int) int { return i%11 - 5 })
			for tier := range isa.Each {
				junk := func(int) int { return 99 }
				a := scaling{filled(array.Float64, l.Size(), junk), filled(array.Float32, l.Lanes(), junk), g}
				if total := scale.Run(in, &a); total != float64(l.Lanes()) {
					t.Errorf("%v, %v: the Lanes step saw %v lanes", tier, l, total)
				}
				if lane := firstWrongLane(in, a); lane >= 0 {
					t.Errorf("%v, %v, kind %d: lane %d is wrong", tier, l, kind, lane)
				}
			}
		}
	}
}

func firstWrongLane(in array.Input, a scaling) int {
	for lane := range in.Lanes() {
		dot := 0.0
		for j := range in.N {
			if i := in.Index(lane, j); in.Mask.At(i%in.Mask.Len()) != 0 {
				dot += in.X.At(i) * a.g.At(i)
			}
		}
		right := a.dots.At(lane) == dot
		for j := range in.N {
			right = right && a.dst.At(in.Index(lane, j)) == dot*in.X.At(in.Index(lane, j))
		}
		if !right {
			return lane
		}
	}
	return -1
}
