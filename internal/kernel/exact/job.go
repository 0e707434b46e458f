package exact

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// A function is something that a job computes.
type function uint8

const (
	softmaxFunction function = iota
	logSoftmax
	logSumExp
)

// A job is one call, as its workers share it.
type job struct {
	function function
	dst      array.Array

	kind    array.Kind // of the results
	narrow  bool       // the rough level can serve
	inPlace bool

	wantsLSE bool
	lse      float64 // of a single lane
}

// run computes a function, and returns the log-sum-exp of its only lane.
func run(f function, dst array.Array, in array.Input) (lse float64) {
	if in.Size() == 0 {
		for lane := 0; f == logSumExp && lane < dst.Len(); lane++ {
			dst.Set(lane, negInf)
		}
		return negInf
	}
	j := job{function: f, dst: dst, kind: in.X.Kind(), wantsLSE: in.Lanes() == 1 && in.Temperature == 0}
	if dst.Present() {
		j.kind = dst.Kind()
	}
	j.narrow = j.kind != array.Float64 && in.X.Kind() != array.Float64
	j.inPlace = f != logSumExp && &dst.Bytes()[0] == &in.X.Bytes()[0]

	switch plan := tile.NewPlan(in.Layout, j.sizes()); {
	case plan.Blocks == 1:
		tile.Run(plan, &in, wholeSteps, &j)
	case j.inPlace:
		return runFromCopies(f, dst, in)
	default:
		tile.Run(plan, &in, blockSteps, &j)
	}
	return j.lse
}

func (j *job) sizes() *tile.Sizes {
	if j.narrow {
		return &table.Active().rough.sizes
	}
	return &table.Active().fine.sizes
}

// sizesFor returns those of a level. No result depends on them.
func sizesFor(width int, cost float64) tile.Sizes {
	s := tile.Sizes{
		Width: width, Pad: true, Cost: cost,
		RowTile: tileSize, ColumnTile: tileSize, CopiedTile: tileSize,
		MinInner: width, MinColumnLanes: 16, // a cache line of float32
		MaxTile: tile.MaxElements, RowBlock: 16 << 10, ColumnBlock: 16 << 10,
	}
	if width > 1 {
		s.MinRow = 81 // shorter rows would spend much of their time adding up a vector
	}
	return s
}

const (
	tileSize = 4 << 10

	roughCost, fineCost = 2, 8 // about the nanoseconds that an element takes
)

// runFromCopies works in place on lanes that are in blocks. A doubt in the last
// block needs the input of the first, so it copies one outer index after another.
func runFromCopies(f function, dst array.Array, in array.Input) (lse float64) {
	memory, part := scratch.Get[scratch.Arena](), in
	if !in.Mask.Present() { // which lies over the whole array
		part.Outer = 1
	}
	if in.Lanes() > 1 {
		part.Temperature = temperatureOf(&in)
	}
	size := part.Size()
	part.X = array.FromBytes(in.X.Kind(), scratch.Take[byte](memory, size*in.X.Kind().Size()))
	for offset := 0; offset < in.Size(); offset += size {
		copy(part.X.Bytes(), in.X.Slice(offset, size).Bytes())
		lse = run(f, dst.Slice(offset, size), part)
	}
	memory.Free()
	scratch.Put(memory)
	return lse
}

func temperatureOf(in *array.Input) float64 {
	if in.Temperature == 0 {
		return 1
	}
	return in.Temperature
}
