package tile

import (
	"runtime"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

// The tests' function is exact on small integers. It stores each lane's Σ x·g in
// dots, and x times that in dst. Masked g count as zero.
type scaling struct{ dst, dots, g array.Array }

type testWorker[T Float] struct {
	Packer[T]
	blocks []float64 // each block's sum for each lane
}

func (w *testWorker[T]) Begin(t *Tile, owner *testWorker[T]) {
	if w.Tile, w.blocks = t, make([]float64, t.Plan.Blocks*MaxLanes); owner != nil {
		w.blocks = owner.blocks
	}
}

func (*testWorker[T]) End() {}

func scale[T Float](in array.Input, sizes Sizes, a scaling) (lanes float64) {
	return Run(NewPlan(in.Layout, &sizes), &in, []Step[testWorker[T], PerLane[T], scaling]{{
		Sweep: func(w *testWorker[T], _ *PerLane[T], a *scaling) {
			x, g := w.Load(w.Input.X), w.LoadMasked(a.g, 0)
			for k := range w.Lanes {
				dot := 0.0
				for j := range w.N {
					dot += float64(*w.Lane(x, k).At(j) * *w.Lane(g, k).At(j))
				}
				w.blocks[w.Block*MaxLanes+k] = dot
			}
		},
		Merge: func(w *testWorker[T], dots *PerLane[T], a *scaling) {
			w.Fill(dots, 0)
			for i, dot := range w.blocks {
				dots[i%MaxLanes] += T(dot)
			}
			w.StoreLanes(a.dots, dots)
			w.Total = w.Total.Plus(float64(w.Lanes))
		},
	}, {
		Sweep: func(w *testWorker[T], dots *PerLane[T], a *scaling) {
			dst, x := w.Output(a.dst), w.Load(w.Input.X)
			for k := range w.Lanes {
				for j := range w.N {
					*w.Lane(dst, k).At(j) = dots[k] * *w.Lane(x, k).At(j)
				}
			}
			w.Store(a.dst, dst)
		},
	}}, &a)
}

// testSizes reach every geometry.
func testSizes(pad bool) Sizes {
	return Sizes{
		Width: array.MaxWidth, RowTile: 4 << 10, ColumnTile: 4 << 10, CopiedTile: 2 << 10, MinRow: 32, MinInner: 4, MinMatrix: 100, MinColumnLanes: 16,
		MaxTile: MaxElements, RowBlock: 8 << 10, ColumnBlock: 8 << 10, Fold: true, Pad: pad, Cost: 1,
	}
}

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
		{1, 70001, 1}, {1, 23001, 3}, {1, 5030, 66}, {9000, 9, 1}, {64, 2, 1}, {5, 0, 0},
	} {
		l := array.Layout{Outer: shape[0], N: shape[1], Inner: shape[2]}
		if testing.Short() && l.Size() > 20000 && i != 9 {
			continue
		}
		mask := make([]bool, l.N*l.Inner)
		for i := range mask {
			mask[i] = i%5 != 0
		}
		for _, kind := range []array.Kind{array.Float32, array.Float64, array.Float16} {
			in := array.Input{
				X: filled(kind, l.Size(), func(i int) int { return i*i%7%3 - 1 }), Layout: l,
				Mask: array.Broadcast{Array: array.Bools(mask), Shape: []int{l.Outer, len(mask)}, Strides: []int{0, 1}},
			}
			g := filled(kind, l.Size(), func(i int) int { return i%11 - 5 })
			for set := range isa.Each {
				for form, run := range []func(array.Input, Sizes, scaling) float64{scale[float32], scale[float64], scale[float32], scale[float64]} {
					junk := func(int) int { return 99 }
					a := scaling{filled([]array.Kind{array.Float32, array.Float64}[i%2], l.Size(), junk), filled(array.Float32, l.Lanes(), junk), g}
					if total := run(in, testSizes(form >= 2), a); total != float64(l.Lanes()) {
						t.Errorf("%v, %v: the Merge step saw %v lanes", set, l, total)
					}
					if lane := firstWrongLane(in, a); lane >= 0 {
						t.Errorf("%v, %v, kind %d, form %d: lane %d is wrong", set, l, kind, form, lane)
					}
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
