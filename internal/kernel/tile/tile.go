package tile

import (
	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// A Tile is the part of the input that one thread is working on.
type Tile struct {
	Plan  *Plan
	Input *array.Input

	FirstLane, Lanes int // the tile's first lane, and how many it has
	First, N         int // the same of its elements in each lane
	Block            int
	Offset           int // of its first element in the array

	// Scratch is emptied for each tile, but for what the Worker took in Begin.
	Scratch scratch.Arena

	// Total is a Merge step's to add to. Run returns the sum over all groups.
	Total dd.Float

	outer, inner int // the indices of FirstLane
	task         int // that the group belongs to
	stopped      bool
	begun        scratch.Mark
	views        []savedView
	args         args
}

// InBlocks tells whether the lanes are longer than a tile.
func (t *Tile) InBlocks() bool { return t.Plan.Blocks > 1 }

// Stop skips the steps that remain for this group. Only a Merge may call it.
func (t *Tile) Stop() { t.stopped = true }

// moveTo makes t a block of a group.
func (t *Tile) moveTo(group, block int) {
	p := t.Plan
	t.Block, t.First = block, block*p.BlockLen
	t.N = min(p.BlockLen, p.N-t.First)
	if p.Geometry == Columns {
		t.outer = group / p.groupsPerOuter
		t.inner = (group - t.outer*p.groupsPerOuter) * p.GroupLanes
		t.FirstLane, t.Lanes = t.outer*p.Inner+t.inner, min(p.GroupLanes, p.Inner-t.inner)
	} else {
		t.FirstLane = group * p.GroupLanes
		t.outer, t.inner, t.Lanes = t.outers(t.FirstLane), 0, min(p.GroupLanes, p.Lanes()-t.FirstLane)
	}
	start, _ := p.matrix(t.outer)
	t.Offset = start + t.First*p.Inner + t.inner
	t.Scratch.FreeTo(t.begun)
	t.forgetViews()
}

// outers returns the number of outer indices that have the given number of lanes.
func (t *Tile) outers(lanes int) int {
	if t.Plan.Inner == 1 {
		return lanes // which spares a division
	}
	return lanes / t.Plan.Inner
}

// matrix returns where the N×Inner matrix of an outer index starts, and its rows.
// They are fewer than N only in the last segment of a lane.
func (p *Plan) matrix(outer int) (offset, rows int) {
	if p.segments == 1 {
		return outer * p.N * p.Inner, p.N
	}
	first := outer % p.segments * p.N
	return (outer/p.segments*p.wholeN + first) * p.Inner, min(p.N, p.wholeN-first)
}

func (p *Plan) hasShortSegments() bool { return p.segments*p.N != p.wholeN }

// NextOffset returns the Offset of the tile that most likely comes next, if that
// has the size of this one, and otherwise −1.
func (t *Tile) NextOffset() int {
	switch p := t.Plan; {
	case t.N == 0:
	case t.InBlocks():
		if t.First+2*t.N <= p.N && t.N == p.BlockLen {
			return t.Offset + t.N*p.Inner
		}
	case p.Geometry == Columns && t.Lanes < p.Inner:
		if t.inner+2*t.Lanes <= p.Inner {
			return t.Offset + t.Lanes
		}
	case t.FirstLane+2*t.Lanes <= p.Lanes():
		return t.Offset + t.Lanes*t.N
	}
	return -1
}

// eachRun calls visit for each run of n elements that is contiguous both at an offset
// in the array, and at some place in a copy of the tile whose rows are a stride apart.
func (t *Tile) eachRun(stride int, visit func(at, offset, n int)) {
	switch p := t.Plan; {
	case p.Geometry == Columns:
		_, rows := p.matrix(t.outer)
		if rows = min(rows, t.N); t.Lanes == p.Inner && stride == p.Inner {
			visit(0, t.Offset, rows*stride)
			return
		}
		for row := range rows {
			visit(row*stride, t.Offset+row*p.Inner, t.Lanes)
		}
	case t.InBlocks() || stride == t.N*p.Inner && !p.hasShortSegments():
		visit(0, t.Offset, t.Lanes*t.N)
	default:
		for i := range t.outers(t.Lanes) {
			offset, rows := p.matrix(t.outer + i)
			visit(i*stride, offset, rows*p.Inner)
		}
	}
}

// Slice returns n elements, from offset on, of the array that b is laid over. If
// they are not contiguous in b, they are a copy in Scratch.
func (t *Tile) Slice(b *array.Broadcast, offset, n int) array.Array {
	if run, ok := b.Run(offset, n); ok {
		return run
	}
	return t.CopyOfSlice(b, offset, n)
}

// CopyOfSlice is Slice for a copy, after which a vector's worth can still be read.
func (t *Tile) CopyOfSlice(b *array.Broadcast, offset, n int) array.Array {
	run := array.FromBytes(b.Kind(), scratch.Take[byte](&t.Scratch, (n+array.MaxWidth)*b.Kind().Size())).Slice(0, n)
	b.CopyRun(run, offset)
	return run
}
