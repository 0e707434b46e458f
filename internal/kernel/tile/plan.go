package tile

import (
	"cmp"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// The limits of a tile.
const (
	MaxLanes = 256
	MaxRows  = 64 // if its Geometry is Rows

	// MaxElements bounds the time in any call to assembly, which the garbage
	// collector cannot interrupt.
	MaxElements = 64 << 10
)

// maxTasks is the most tasks that threads divide the groups in.
const maxTasks = 256

// A Geometry is how the lanes of a tile lie in the memory that microkernels work
// on. The array's shape is (Outer, N, Inner), and its lanes run along N.
type Geometry uint8

const (
	// Rows is for Inner = 1. Each lane is a row, and a SIMD vector runs along it.
	Rows Geometry = iota

	// Columns is for a larger Inner. Each lane is a column, and a SIMD vector holds
	// one element from each of several lanes.
	Columns

	// Transposed is for short rows, which would leave vectors partly empty. They
	// are transposed in the cache, and so become columns.
	Transposed

	// Gathered is for a small Inner, which would do the same. The columns of several
	// outer indices are copied side by side.
	Gathered
)

// Sizes are a function's preferences, in elements.
type Sizes struct {
	Width int // of a SIMD vector; a power of two

	// The size that a tile should have, by its Geometry. Transposed and Gathered
	// tiles are copies. A RowTile of zero says that the function cannot take Rows.
	RowTile, ColumnTile, CopiedTile int

	MinRow         int // shorter rows are Transposed
	MinInner       int // columns with a smaller Inner are Gathered,
	MinMatrix      int // and so are those with a smaller N·Inner
	MinColumnLanes int // in a tile of Columns, however long they are

	// MaxLanes, if set, replaces the constant. It is for a function with no PerLane.
	MaxLanes int

	// A group of more than MaxTile elements is cut into blocks of RowBlock or
	// ColumnBlock. A MaxTile of zero keeps lanes whole.
	MaxTile, RowBlock, ColumnBlock int

	// Segment, if set, cuts each lane into segments of that length instead, which
	// then count as lanes of their own. It needs Pad, as the last may be short.
	Segment int

	// Fold lets a tile of few Columns be taken as a wider and shorter one: see [Loop].
	Fold bool

	// Pad makes each view whole vectors, for microkernels that cannot take part of one.
	Pad bool

	Cost float64 // about the nanoseconds that an element takes, which decides the threads
}

// A Plan cuts an array into tiles. The cuts depend on its shape alone, and never
// on the number of threads, so that the last bits of a result do not either.
type Plan struct {
	array.Layout // with any segments as lanes
	Geometry     Geometry

	Groups, GroupLanes int // how many groups there are, and the lanes in each but the last
	Blocks, BlockLen   int // the same of the blocks in a group, and their elements in each lane

	sizes *Sizes

	tasks       int  // that the groups are dealt out in
	wholeGroups bool // threads may not share the blocks of a group

	groupsPerOuter int // in Columns, the groups that share an outer index
	folds          int // in Columns, how often a tile is folded in two
	outerMultiple  int // a copied tile is padded to a multiple of this many outer indices

	segments, wholeN int // the segments in each of the array's own lanes, and their total length
}

// NewPlan returns the Plan for an array.
func NewPlan(l array.Layout, s *Sizes) (p Plan) {
	if l.Size() == 0 {
		l = array.Layout{Outer: l.Lanes(), Inner: 1}
	}
	p = Plan{Layout: l, Blocks: 1, sizes: s, segments: 1, wholeN: l.N}
	if s.Segment > 0 {
		p.segments = array.CeilDiv(l.N, s.Segment)
		p.Outer, p.N = l.Outer*p.segments, s.Segment
	}
	p.BlockLen = p.N

	switch {
	case p.Inner == 1 && (s.RowTile == 0 || p.Outer > 1 && 0 < p.N && p.N < s.MinRow):
		p.planCopies(Transposed, s.Width)
	case p.Inner == 1:
		p.planRows()
	case p.Outer > 1 && p.hasFewColumns():
		p.planCopies(Gathered, p.outersFillingVectors())
	default:
		p.planColumns()
	}
	p.tasks = min(p.Groups, maxTasks)
	return p
}

// lanesIn returns how many whole lanes fit in a tile of the given size.
func (p *Plan) lanesIn(size int) int {
	return min(size/max(p.N, 1), cmp.Or(p.sizes.MaxLanes, MaxLanes))
}

func (p *Plan) planRows() {
	p.Geometry, p.GroupLanes = Rows, min(max(p.lanesIn(p.sizes.RowTile), 1), MaxRows)
	p.Groups = array.CeilDiv(p.Outer, p.GroupLanes)
	p.cutIntoBlocks(p.sizes.RowBlock)
}

func (p *Plan) hasFewColumns() bool {
	s, fewestLanes := p.sizes, p.Inner*p.outersFillingVectors()
	smallInner := p.Inner < s.MinInner && p.N <= MaxElements/fewestLanes
	smallMatrix := fewestLanes <= MaxLanes/2 && p.N < s.MinMatrix/p.Inner
	return smallInner || smallMatrix
}

// outersFillingVectors returns the fewest outer indices whose lanes need no padding.
func (p *Plan) outersFillingVectors() int {
	outers := 1
	for p.sizes.Pad && outers*p.Inner%p.sizes.Width != 0 {
		outers *= 2
	}
	return outers
}

// planCopies makes each group all the lanes of some outer indices, as many as fit.
func (p *Plan) planCopies(g Geometry, outerMultiple int) {
	outers := max(p.lanesIn(p.sizes.CopiedTile)/p.Inner/outerMultiple, 1) * outerMultiple
	p.Geometry, p.outerMultiple = g, outerMultiple
	p.Groups, p.GroupLanes = array.CeilDiv(p.Outer, outers), outers*p.Inner
}

// planColumns divides the lanes of each outer index evenly among groups.
func (p *Plan) planColumns() {
	// A group takes whole cache lines from each row, unless it is to have fewer lanes than that.
	line := min(array.MaxWidth, p.sizes.MinColumnLanes)
	widest := max(p.lanesIn(p.sizes.ColumnTile)&^(line-1), p.sizes.MinColumnLanes)
	if p.Inner < min(2*widest, MaxLanes) {
		widest = p.Inner // one wide tile is better than two narrow ones
	}
	even := array.CeilDiv(p.Inner, array.CeilDiv(p.Inner, widest))
	p.Geometry, p.GroupLanes = Columns, min(array.RoundUp(even, line), p.Inner)
	p.groupsPerOuter = array.CeilDiv(p.Inner, p.GroupLanes)
	p.Groups = p.Outer * p.groupsPerOuter
	p.cutIntoBlocks(p.sizes.ColumnBlock)

	// Folding further would only lengthen the merge at the end of each microkernel.
	const maxFoldedLanes, minFoldedN = 160, 8
	for p.sizes.Fold && p.groupsPerOuter == 1 && p.Inner<<(p.folds+1) <= maxFoldedLanes && p.BlockLen>>(p.folds+1) >= minFoldedN {
		p.folds++
	}
}

func (p *Plan) cutIntoBlocks(blockSize int) {
	if limit := p.sizes.MaxTile; limit > 0 && p.N > limit/p.GroupLanes {
		p.BlockLen = blockSize / p.GroupLanes
		p.Blocks = (p.N-1)/p.BlockLen + 1
	}
}

// copied tells whether microkernels work on a rearranged copy of each tile.
func (p *Plan) copied() bool { return p.Geometry == Transposed || p.Geometry == Gathered }
