package scan

import "github.com/maxshift-go/maxshift/internal/kernel/array"

const (
	// A tile of short lanes has about smallTile elements, to stay in the first
	// cache. One of long lanes has up to largeTile, to spare them a second pass.
	smallTile = 1 << 10
	largeTile = 16 << 10

	// From this inner size on, lanes are read side by side as they lie, at least
	// minColumns at a time. Below it they are transposed.
	minInner   = 16
	minColumns = 32

	segmentSteps = 256 // in a segment of a long lane
	minSegmented = 64  // the shortest lane that is cut only to fill the vectors
)

// A plan cuts lanes into tiles. It depends on the shape and the tier alone, so
// the results do too.
//
// A strip is one segment of the Inner lanes that share an outer index, and is
// contiguous. A tile is either several whole strips, transposed, or some
// columns of one.
type plan struct {
	array.Layout
	group           int // a tile's lanes are a multiple of this
	steps, segments int // of a segment, and of a lane
	transposed      bool
	span            int // the strips or the columns in a tile
	across          int // the tiles in a strip
}

func newPlan(l array.Layout, width int) plan {
	p := plan{Layout: l, group: vectorsPerStep * width, steps: l.N, transposed: l.Inner < minInner, across: 1}
	fewestLanes := minColumns
	if p.transposed {
		fewestLanes = p.group * l.Inner
	}
	longest := largeTile / fewestLanes
	switch {
	case p.transposed && 3*l.Outer <= p.group && l.N >= minSegmented:
		p.steps = min(array.CeilDiv(l.N, p.group/l.Outer), segmentSteps, longest)
	case l.N > longest:
		p.steps = min(segmentSteps, longest)
	}
	p.segments = array.CeilDiv(l.N, p.steps)

	if p.transposed {
		p.span = max(min(smallTile/p.steps, maxLanes)/fewestLanes, 1) * p.group
	} else {
		widest := min(max(largeTile/2/p.steps&^(p.group-1), minColumns), maxLanes)
		p.span = array.RoundUp(array.CeilDiv(l.Inner, array.CeilDiv(l.Inner, widest)), p.group)
		p.across = array.CeilDiv(l.Inner, p.span)
	}
	return p
}

func (p *plan) strips() int { return p.Outer * p.segments }

func (p *plan) tiles() int {
	if p.transposed {
		return array.CeilDiv(p.strips(), p.span)
	}
	return p.strips() * p.across
}

// strip returns where a strip starts in the array, and its steps. A lane's last
// segment can be short.
func (p *plan) strip(i int) (offset, steps int) {
	start := i % p.segments * p.steps
	return (i/p.segments*p.N + start) * p.Inner, min(p.steps, p.N-start)
}

// A tile is some columns of some strips. In the buffers, column c of strip s is
// lane c·pitch + s, and the other lanes are padding.
type tile struct {
	strip, strips   int
	column, columns int
	pitch, lanes    int
}

func (p *plan) tile(i int) tile {
	if p.transposed {
		strips := min(p.span, p.strips()-i*p.span)
		pitch := array.RoundUp(strips, p.group)
		return tile{i * p.span, strips, 0, p.Inner, pitch, pitch * p.Inner}
	}
	column := i % p.across * p.span
	columns := min(p.span, p.Inner-column)
	return tile{i / p.across, 1, column, columns, 1, array.RoundUp(columns, p.group)}
}
