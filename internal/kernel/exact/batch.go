package exact

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// A batch is a tile of whole lanes in float64, for the scalar code of the gradients
// and the loss. That takes each lane in the order of its elements, so its results
// depend on neither the layout nor the other lanes. It is a tile.Worker.
type batch struct{ tile.Packer[float64] }

type (
	matrix = tile.View[float64]
	lane   = tile.Lane[float64]
)

func (b *batch) Begin(t *tile.Tile, _ *batch) { b.Tile = t }
func (*batch) End()                           {}

var batchSizes = tile.Sizes{
	Width: 1, Cost: fineCost, RowTile: tileSize, ColumnTile: tileSize, CopiedTile: tileSize, MinMatrix: 1 << 10, MinColumnLanes: 1,
}

var batchSteps = []tile.Step[batch, struct{}, func(*batch)]{{Sweep: func(b *batch, _ *struct{}, do *func(*batch)) { (*do)(b) }}}

// eachBatch calls do, on any thread, for batches that cover the lanes of in.
func eachBatch(in array.Input, do func(*batch)) {
	tile.Run(tile.NewPlan(in.Layout, &batchSizes), &in, batchSteps, &do)
}

// elements returns all of m. A batch's matrices have no gaps.
func (b *batch) elements(m matrix) []float64 { return m.Data[:b.Lanes*b.N] }

// storeGradient rounds m into dst, with zero where the input is masked.
func (b *batch) storeGradient(dst array.Array, m matrix) {
	for i, v := range b.elements(m) {
		m.Data[i] = oneNaN(v)
	}
	b.StoreMasked(dst, m)
}

// oneNaN gives every NaN the same bits, as processors differ in the ones that they make.
func oneNaN(v float64) float64 {
	if v != v {
		return nan
	}
	return v
}

// evaluate returns a function of the masked input, correctly rounded to float64
// if the input is that, and otherwise to float32.
func (b *batch) evaluate(f function) matrix {
	m := b.Copy(b.Input.X, true, negInf)
	all := array.Floats(b.elements(m))
	in := array.Input{X: all, Layout: array.Layout{Outer: 1, N: b.N, Inner: b.Lanes}, Temperature: temperatureOf(b.Input)}
	if b.Plan.Geometry == tile.Rows {
		in.Outer, in.Inner = b.Lanes, 1
	}
	if b.Input.X.Kind() == array.Float64 {
		run(f, all, in)
		return m
	}
	in.X = array.Floats(scratch.Take[float32](&b.Scratch, all.Len()))
	b.Convert(in.X, all)
	run(f, in.X, in)
	b.Convert(all, in.X)
	return m
}
