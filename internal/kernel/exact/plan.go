package exact

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// A geometry is how a tile's lanes meet the elements of a vector.
type geometry uint8

const (
	rows    geometry = iota // a panel is one lane
	columns                 // a panel is a vector of lanes, across the inner dimension
	packed                  // short lanes are transposed into columns
)

// Sizes, in elements. No result depends on them.
const (
	tileSize       = 4 << 10  // that lanes are grouped up to
	maxTileSize    = 64 << 10 // beyond which they are cut into blocks
	blockSize      = 16 << 10
	maxPackedN     = 80
	minColumnLanes = 16 // a cache line of float32
)

// maxKeptTerms is the elements in a group of blocks beyond which a softmax takes
// each exponential twice, rather than keep them all in memory. Tests lower it.
var maxKeptTerms = 2 << 20

// A plan cuts a layout into groups of lanes, and those into blocks along N. A
// block of a group is a tile.
type plan struct {
	array.Layout
	geometry geometry
	width    int // of the widest vector, which tiles are padded to

	groups, groupLanes int
	blocks, blockLen   int
	perOuter           int // if columns, the groups in an inner dimension
}

// A tile is some consecutive lanes, or the same part of each of them.
type tile struct {
	lane, lanes int // the first, and how many
	first, n    int // the part
	offset      int // of its first element
	pitch       int // if columns, its lanes, and if packed, its outer indices, padded
}

// newPlan plans for vectors of the given width, and slots in vectors of slotWidth.
func newPlan(l array.Layout, width, slotWidth int) plan {
	p := plan{Layout: l, width: width, blocks: 1, blockLen: l.N}
	fit := tileSize / l.N
	switch {
	case p.packs():
		outers := max(min(fit, maxLanes)/l.Inner&^(width-1), width)
		p.geometry, p.groupLanes, p.groups = packed, outers*l.Inner, array.CeilDiv(l.Outer, outers)
		return p
	case l.Inner == 1:
		p.geometry, p.groupLanes = rows, min(max(fit, 1), maxLanes/slotWidth)
		p.groups = array.CeilDiv(l.Outer, p.groupLanes)
	default:
		p.geometry, p.groupLanes = columns, min(max(fit&^(minColumnLanes-1), minColumnLanes), maxLanes, l.Inner)
		p.perOuter = array.CeilDiv(l.Inner, p.groupLanes)
		p.groups = l.Outer * p.perOuter
	}
	if l.N > maxTileSize/p.groupLanes {
		p.blockLen = blockSize / p.groupLanes
		p.blocks = (l.N-1)/p.blockLen + 1
	}
	return p
}

// packs tells whether vectors would otherwise be mostly empty, or mostly be folded.
func (p *plan) packs() bool {
	if p.Inner == 1 {
		return p.width > 1 && p.N <= maxPackedN && 2*p.Outer >= p.width && p.Outer > 1
	}
	return p.Inner < p.width && p.Outer > p.Inner && p.N <= maxTileSize/(p.Inner*p.width)
}

// locate returns a block of a group.
func (p *plan) locate(group, block int) (t tile) {
	t.first = block * p.blockLen
	t.n = min(p.blockLen, p.N-t.first)
	if p.geometry == columns {
		outer, inner := group/p.perOuter, group%p.perOuter*p.groupLanes
		t.lane, t.lanes = outer*p.Inner+inner, min(p.groupLanes, p.Inner-inner)
		t.offset, t.pitch = (outer*p.N+t.first)*p.Inner+inner, array.RoundUp(t.lanes, p.width)
		return t
	}
	t.lane = group * p.groupLanes
	t.lanes = min(p.groupLanes, p.Lanes()-t.lane)
	t.offset, t.pitch = t.lane*p.N+t.first, array.RoundUp(t.lanes/p.Inner, p.width)
	return t
}
