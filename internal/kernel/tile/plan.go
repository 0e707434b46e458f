package tile

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/pass"
)

// A geometry is how a tile's lanes meet the elements of a vector.
type geometry uint8

const (
	rows     geometry = iota // a vector runs along a lane
	columns                  // a vector runs across the inner dimension
	packed                   // short rows are transposed into columns, in the cache
	gathered                 // the few short columns of several outer indices are put side by side there
)

// A plan cuts a layout into groups and blocks. The cuts depend on the shape
// alone, never on the number of threads, and so do the results.
type plan struct {
	array.Layout
	geometry geometry
	width    int // of a vector

	groups, groupLanes int
	blocks, blockLen   int
	perOuter           int // if columns, the groups in an inner dimension
	folds              int // if columns, see pass.Frame.Resize
}

// A Place is where a tile lies.
type Place struct {
	Lane, Lanes int // the first, and how many
	First, N    int // the same of the elements in each

	block int

	// In memory it is runs of length elements, the first at offset and each Inner
	// after the last.
	offset, runs, length int

	inner int // if columns, the first lane's place in the inner dimension
}

// divide plans for a function that takes exponentials, or for one that does not.
func (p *plan) divide(l array.Layout, width, elementSize int, exponentials bool) {
	if l.N == 0 {
		l = array.Layout{Outer: l.Lanes(), Inner: 1}
	}
	p.Layout, p.width, p.blocks, p.blockLen, p.folds = l, width, 1, l.N, 0
	lanesIn := func(bytes int) int { return bytes / elementSize / max(l.N, 1) }
	rearranges := width > 1 && l.N > 0 && l.Outer > 1
	switch {
	case rearranges && l.Inner == 1 && (l.N < packedVectors*width || exponentials && l.N < minExponentialN):
		p.geometry, p.groupLanes = packed, max(min(lanesIn(packedTile), pass.MaxLanes)&^(width-1), width)
		p.groups = array.CeilDiv(l.Outer, p.groupLanes)
	case rearranges && l.Inner > 1 && l.Inner <= pass.MaxLanes/2 && l.N < minColumnTile/l.Inner:
		outers := min(lanesIn(packedTile), pass.MaxLanes) / l.Inner
		p.geometry, p.groupLanes, p.groups = gathered, outers*l.Inner, array.CeilDiv(l.Outer, outers)
	case l.Inner == 1:
		bytes := plainRowTile
		if exponentials {
			bytes = rowTile
		} else if width*elementSize == 64 {
			bytes = widePlainRowTile
		}
		p.geometry, p.groupLanes = rows, min(max(lanesIn(bytes), 1), pass.MaxRows)
		p.groups = array.CeilDiv(l.Outer, p.groupLanes)
		p.cut(rowBlock)
	default:
		most := min(max(lanesIn(columnTile)&^(array.MaxWidth-1), minColumnLanes), pass.MaxLanes)
		if l.Inner < min(2*most, pass.MaxLanes) {
			most = l.Inner
		}
		p.geometry, p.perOuter = columns, array.CeilDiv(l.Inner, most)
		p.groupLanes = min(array.RoundUp(array.CeilDiv(l.Inner, p.perOuter), array.MaxWidth), l.Inner)
		p.perOuter = array.CeilDiv(l.Inner, p.groupLanes)
		p.groups = l.Outer * p.perOuter
		p.cut(columnBlock)
		for width > 1 && p.perOuter == 1 && l.Inner<<(p.folds+1) <= foldedLanes && p.blockLen>>(p.folds+1) >= minFoldedN {
			p.folds++
		}
	}
}

// rearranged tells whether passes work on a copy of each tile.
func (p *plan) rearranged() bool { return p.geometry == packed || p.geometry == gathered }

// ragged tells whether rows are short and end within a vector.
func (p *plan) ragged() bool { return p.geometry == rows && p.N < maxRaggedN && p.N&(p.width-1) != 0 }

func (p *plan) cut(blockSize int) {
	if p.N > maxTile/p.groupLanes {
		p.blockLen = blockSize / p.groupLanes
		p.blocks = (p.N-1)/p.blockLen + 1
	}
}

// locate sets t to a block of a group.
func (p *plan) locate(t *Place, group, block int) {
	t.block, t.First = block, block*p.blockLen
	t.N = min(p.blockLen, p.N-t.First)
	if p.geometry == columns {
		outer := group / p.perOuter
		t.inner = (group - outer*p.perOuter) * p.groupLanes
		t.Lane, t.Lanes = outer*p.Inner+t.inner, min(p.groupLanes, p.Inner-t.inner)
		t.offset, t.runs, t.length = (outer*p.N+t.First)*p.Inner+t.inner, t.N, t.Lanes
		if t.Lanes == p.Inner {
			t.runs, t.length = 1, t.N*t.Lanes
		}
		return
	}
	t.Lane = group * p.groupLanes
	t.Lanes = min(p.groupLanes, p.Lanes()-t.Lane)
	t.offset, t.runs, t.length = t.Lane*p.N+t.First, 1, t.Lanes*t.N
}

// following returns the offset of the tile that most likely comes after t, if
// that has its size, and otherwise −1.
func (p *plan) following(t *Place) int {
	switch {
	case t.N == 0:
	case p.blocks > 1:
		if t.First+2*t.N <= p.N && t.N == p.blockLen {
			return t.offset + t.N*p.Inner
		}
	case p.geometry == columns && t.Lanes < p.Inner:
		if t.inner+2*t.Lanes <= p.Inner {
			return t.offset + t.Lanes
		}
	case t.Lane+2*t.Lanes <= p.Lanes():
		return t.offset + t.length
	}
	return -1
}
