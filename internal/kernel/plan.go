package kernel

// A geometry is how a tile's lanes meet the elements of a vector.
type geometry uint8

const (
	rows    geometry = iota // a vector runs along a lane
	columns                 // a vector runs across the inner dimension
	packed                  // short lanes are transposed into columns, in the cache
)

const (
	tileBytes = 16 << 10 // leaves room in the first-level cache for the result

	maxPackedN     = 32       // rows up to this long are packed
	maxPackedSize  = 64 << 10 // elements in the smallest tile that packing would need
	minColumnLanes = 64       // so that a tile takes a few cache lines from each row

	// A lane is cut into blocks if its tile would exceed maxTileSize elements. That
	// bounds the time in any assembly call, and lets threads share one lane.
	maxTileSize     = 64 << 10
	rowBlockSize    = 8 << 10
	columnBlockSize = 64 << 10
)

// A plan cuts a layout into groups of lanes, and those into blocks along N. A
// block of a group is a tile. The cuts depend on the shape alone, never on the
// number of threads, and so do the results.
type plan struct {
	Layout
	geometry geometry
	width    int // of a vector

	groups, groupLanes int
	blocks, blockLen   int
}

// A tile is some consecutive lanes, or the same part of each of them.
type tile struct {
	lane, lanes int // the first, and how many
	first, n    int // the part

	// In memory it is runs of length elements, the first at offset and each Inner
	// after the last.
	offset, runs, length int

	pitch int // if packed, its rows rounded up to whole vectors
}

func ceilDiv(a, b int) int    { return (a + b - 1) / b }
func roundUp(a, unit int) int { return (a + unit - 1) &^ (unit - 1) }

func newPlan(l Layout, width, elementSize int) plan {
	if l.N == 0 {
		l = Layout{Outer: l.lanes(), Inner: 1}
	}
	p := plan{Layout: l, width: width, blocks: 1, blockLen: l.N}
	lanes := tileBytes / elementSize / max(l.N, 1)
	switch {
	case p.packs():
		p.geometry = packed
		outers := max(min(lanes, maxLanes)/l.Inner&^(width-1), width)
		p.groupLanes, p.groups = outers*l.Inner, ceilDiv(l.Outer, outers)
	case l.Inner == 1:
		p.groupLanes = min(max(lanes, 1), maxRows)
		p.groups = ceilDiv(l.Outer, p.groupLanes)
		p.cut(rowBlockSize)
	default:
		p.geometry = columns
		p.groupLanes = min(max(lanes&^(maxWidth-1), minColumnLanes), maxLanes, l.Inner)
		p.groups = l.Outer * ceilDiv(l.Inner, p.groupLanes)
		p.cut(columnBlockSize)
	}
	return p
}

// packs tells whether vectors would otherwise be mostly empty.
func (p *plan) packs() bool {
	if p.width == 1 || p.N == 0 || p.Outer == 1 {
		return false
	}
	if p.Inner == 1 {
		return p.N <= maxPackedN
	}
	return p.Inner < p.width && p.Outer > p.Inner && p.N <= maxPackedSize/(p.Inner*p.width)
}

func (p *plan) cut(blockSize int) {
	if p.N <= maxTileSize/p.groupLanes {
		return
	}
	// Long columns are summed an element at a time, so they need short blocks too.
	p.blockLen = min(blockSize/p.groupLanes, rowBlockSize)
	p.blocks = (p.N-1)/p.blockLen + 1
}

func (p *plan) tile(group, block int) tile {
	t := tile{first: block * p.blockLen}
	t.n = min(p.blockLen, p.N-t.first)
	if p.geometry == columns {
		perOuter := ceilDiv(p.Inner, p.groupLanes)
		outer, inner := group/perOuter, group%perOuter*p.groupLanes
		t.lane, t.lanes = outer*p.Inner+inner, min(p.groupLanes, p.Inner-inner)
		t.offset, t.runs, t.length = (outer*p.N+t.first)*p.Inner+inner, t.n, t.lanes
		if t.lanes == p.Inner {
			t.runs, t.length = 1, t.n*t.lanes
		}
		return t
	}
	t.lane = group * p.groupLanes
	t.lanes = min(p.groupLanes, p.lanes()-t.lane)
	t.offset, t.runs, t.length = t.lane*p.N+t.first, 1, t.lanes*t.n
	if p.geometry == packed {
		t.pitch = roundUp(t.lanes/p.Inner, p.width)
	}
	return t
}

// index returns the position in the whole array of element j of a lane.
func (l Layout) index(lane, j int) int {
	if l.Inner == 1 {
		return lane*l.N + j
	}
	return (lane/l.Inner*l.N+j)*l.Inner + lane%l.Inner
}
