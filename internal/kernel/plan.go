package kernel

// A geometry is how a tile's lanes meet the elements of a vector.
type geometry uint8

const (
	rows    geometry = iota // a vector runs along a lane
	columns                 // a vector runs across the inner dimension
	packed                  // short lanes are transposed into columns, in the cache
)

// These sizes come from benchmarks.
const (
	// The bytes in a tile. Rows are large, to repay the latency of their sums, unless
	// there are no exponentials to hide the second-level cache behind.
	rowTile, plainRowTile  = 64 << 10, 8 << 10
	columnTile, packedTile = 32 << 10, 16 << 10

	maxPackedN     = 32  // rows up to this long are packed, as are those below three vectors
	maxRaggedN     = 256 // see ragged
	minColumnLanes = 64  // so that a tile takes a few cache lines from each row

	// A lane is cut into blocks if its tile would exceed maxTileSize elements. That
	// bounds the time in any assembly call, and lets threads share one lane.
	maxTileSize     = 64 << 10
	rowBlockSize    = 32 << 10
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
	perOuter           int // if columns, the groups in an inner dimension
}

// A tile is some consecutive lanes, or the same part of each of them.
type tile struct {
	lane, lanes int // the first, and how many
	first, n    int // the part

	// In memory it is runs of length elements, the first at offset and each Inner
	// after the last.
	offset, runs, length int

	inner int // if columns, the first lane's place in the inner dimension
	pitch int // if packed, its rows rounded up to whole vectors
}

func ceilDiv(a, b int) int    { return (a + b - 1) / b }
func roundUp(a, unit int) int { return (a + unit - 1) &^ (unit - 1) }

// divide plans for a function that takes exponentials, or for one that does not.
func (p *plan) divide(l Layout, width, elementSize int, exponentials bool) {
	if l.N == 0 {
		l = Layout{Outer: l.Lanes(), Inner: 1}
	}
	p.Layout, p.width, p.blocks, p.blockLen = l, width, 1, l.N
	lanesIn := func(bytes int) int { return bytes / elementSize / max(l.N, 1) }
	switch {
	case p.packs():
		p.geometry = packed
		outers := max(min(lanesIn(packedTile), maxLanes)/l.Inner&^(width-1), width)
		p.groupLanes, p.groups = outers*l.Inner, ceilDiv(l.Outer, outers)
	case l.Inner == 1:
		bytes := plainRowTile
		if exponentials {
			bytes = rowTile
		}
		p.geometry, p.groupLanes = rows, min(max(lanesIn(bytes), 1), maxRows)
		p.groups = ceilDiv(l.Outer, p.groupLanes)
		p.cut(rowBlockSize)
	default:
		p.geometry = columns
		p.groupLanes = min(max(lanesIn(columnTile)&^(maxWidth-1), minColumnLanes), maxLanes, l.Inner)
		p.perOuter = ceilDiv(l.Inner, p.groupLanes)
		p.groups = l.Outer * p.perOuter
		p.cut(columnBlockSize)
	}
}

// packs tells whether vectors would otherwise be mostly empty.
func (p *plan) packs() bool {
	if p.width == 1 || p.N == 0 || p.Outer == 1 {
		return false
	}
	if p.Inner == 1 {
		return p.N <= maxPackedN || p.N < 3*p.width
	}
	return p.Inner < p.width && p.Outer > p.Inner && p.N <= maxTileSize/(p.Inner*p.width)
}

// ragged tells whether rows are short and end within a vector. A pass over them
// in place would stall at each row, reading memory that it has just part written.
func (p *plan) ragged() bool { return p.geometry == rows && p.N < maxRaggedN && p.N&(p.width-1) != 0 }

func (p *plan) cut(blockSize int) {
	if p.N <= maxTileSize/p.groupLanes {
		return
	}
	p.blockLen = blockSize / p.groupLanes
	p.blocks = (p.N-1)/p.blockLen + 1
}

// locate sets t to a block of a group.
func (p *plan) locate(t *tile, group, block int) {
	t.first = block * p.blockLen
	t.n = min(p.blockLen, p.N-t.first)
	if p.geometry == columns {
		outer := group / p.perOuter
		t.inner = (group - outer*p.perOuter) * p.groupLanes
		t.lane, t.lanes = outer*p.Inner+t.inner, min(p.groupLanes, p.Inner-t.inner)
		t.offset, t.runs, t.length = (outer*p.N+t.first)*p.Inner+t.inner, t.n, t.lanes
		if t.lanes == p.Inner {
			t.runs, t.length = 1, t.n*t.lanes
		}
		return
	}
	t.lane = group * p.groupLanes
	t.lanes = min(p.groupLanes, p.Lanes()-t.lane)
	t.offset, t.runs, t.length = t.lane*p.N+t.first, 1, t.lanes*t.n
	if p.geometry == packed {
		t.pitch = roundUp(t.lanes/p.Inner, p.width)
	}
}
