package tile

import (
	"cmp"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// A Plan cuts an array of shape (Outer, N, Inner) into pieces that fit the cache:
//
//	lane   one vector along N, such as a row of a matrix
//	group  some consecutive lanes
//	block  a stretch of N, if the lanes of a group are too long to take whole
//	tile   one block of one group, which is what a microkernel works on
//	task   some consecutive groups, which one thread takes
//
// The function, such as softmax, says in its Sizes what tiles suit it.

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
// on.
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

	// Gathered is for a small Inner, which would also leave vectors partly empty. The
	// columns of several outer indices are copied side by side.
	Gathered
)

// Sizes are a function's preferences, in elements.
type Sizes struct {
	Width int // of a SIMD vector; a power of two

	// The size that a tile should have, by its Geometry. Transposed and Gathered
	// tiles are copies. A RowTile of zero says that the function cannot take Rows.
	RowTile, ColumnTile, CopiedTile int

	MinRow         int // shorter rows are Transposed
	MinInner       int // columns with a smaller Inner are Gathered
	MinMatrix      int // columns with a smaller N·Inner are Gathered too
	MinColumnLanes int // a tile of Columns has at least this many lanes, however long they are

	// MaxLanes, if set, replaces the constant. That is the size of the arrays in which a
	// function keeps a number for each lane, so only a function that keeps none may set it.
	MaxLanes int

	// A group of more than MaxTile elements is cut into blocks of RowBlock or
	// ColumnBlock. A MaxTile of zero keeps lanes whole.
	MaxTile, RowBlock, ColumnBlock int

	// Segment is for scans. If set, it cuts each lane into segments of that length, which
	// unlike blocks are planned as lanes of their own. It needs Pad, as the last may be short.
	Segment int

	// Fold lets microkernels read several contiguous rows of few Columns as one long
	// row, to fill their vectors. They combine the rows' partial results at the end.
	Fold bool

	// Pad fills each tile up to whole vectors, for microkernels that cannot take part of one.
	Pad bool

	Cost float64 // about the nanoseconds that an element takes, which decides the threads
}

// A Plan is the cuts for one array. They depend on its shape alone, and never
// on the number of threads, so that the last bits of a result do not either.
type Plan struct {
	array.Layout // with any segments as lanes
	Geometry     Geometry

	Groups, GroupLanes int // the number of groups, and the lanes in each but the last
	Blocks, BlockLen   int // the number of blocks in a group, and the length of each but the last

	sizes *Sizes

	tasks       int  // the number of tasks
	wholeGroups bool // threads may not share the blocks of a group; PrepareSums sets this

	groupsPerOuter int // in Columns, the groups that share an outer index
	folds          int // in Columns, microkernels read 2^folds rows as one
	outerMultiple  int // a copied tile is padded to a multiple of this many outer indices

	segments, wholeN int // the segments in each of the array's own lanes, and their total length
}

// NewPlan returns the Plan for an array.
func NewPlan(l array.Layout, s *Sizes) (p Plan) {
	if l.Size() == 0 { // empty lanes still have a result each, and are simplest as rows
		l = array.Layout{Outer: l.Lanes(), Inner: 1}
	}
	p = Plan{Layout: l, Blocks: 1, sizes: s, segments: 1, wholeN: l.N}
	if s.Segment > 0 {
		p.segments = array.CeilDiv(l.N, s.Segment)
		p.Outer, p.N = l.Outer*p.segments, s.Segment
	}
	p.BlockLen = p.N

	switch {
	case p.Inner == 1 && (s.RowTile == 0 || p.hasShortRows()):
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

func (p *Plan) hasShortRows() bool { return p.Outer > 1 && 0 < p.N && p.N < p.sizes.MinRow }

// hasFewColumns also makes sure that a copy fits a tile and, for a small matrix, can hold two or more.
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
	const float32sPerCacheLine = 16
	line := min(float32sPerCacheLine, p.sizes.MinColumnLanes)
	widest := max(p.lanesIn(p.sizes.ColumnTile)&^(line-1), p.sizes.MinColumnLanes)
	if p.Inner < min(2*widest, MaxLanes) {
		widest = p.Inner // one wide tile is better than two narrow ones
	}
	even := array.CeilDiv(p.Inner, array.CeilDiv(p.Inner, widest))
	p.Geometry, p.GroupLanes = Columns, min(array.RoundUp(even, line), p.Inner)
	p.groupsPerOuter = array.CeilDiv(p.Inner, p.GroupLanes)
	p.Groups = p.Outer * p.groupsPerOuter
	p.cutIntoBlocks(p.sizes.ColumnBlock)

	// Folding further would only leave more partial results to combine.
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
