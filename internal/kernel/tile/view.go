package tile

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// Float is a type that tiles are computed in.
type Float = array.Float

// A View is a tile's elements as a matrix whose rows are Stride apart. A lane is a
// row if the Geometry is Rows, and otherwise a column.
type View[E Float | bool] struct {
	Data   []E
	Stride int
}

// A Lane is one lane of a View.
type Lane[T Float] struct {
	data []T
	step int
}

// At returns element j.
func (l Lane[T]) At(j int) *T { return &l.data[j*l.step] }

// PerLane has a number for each lane of a tile. Its size is not a power of two,
// which would put the same lane of several in one set of the cache.
type PerLane[T Float] [MaxLanes + array.MaxWidth]T

// A Loop is the part of a microkernel's arguments that the generated loop over a
// tile uses. It must be their first field. Go aligns so large an allocation to a
// page, and so the vectors here and in the fields that follow are aligned too.
type Loop struct {
	RowResults [MaxRows][8]vector // each row's accumulators, before they are merged
	Broadcasts [2]vector          // numbers of the current row, for which there is no register
	Spill      vector

	Lanes, N int

	// Too few columns would leave vectors partly empty. If their rows are contiguous,
	// the loop takes 2^Folds rows as one. That makes FoldedN rows of Span elements,
	// and a last one of LeftOver.
	Folds, FoldedN, Span, LeftOver int

	Columns bool
	_       [64 - 7*8]byte
}

// A vector has room for one of any instruction set.
type vector [64]byte

// Cover sets l to the size of a tile.
func (l *Loop) Cover(t *Tile) {
	folds := t.Plan.folds
	l.Lanes, l.N, l.Columns = t.Lanes, t.N, t.Plan.Geometry != Rows
	l.Folds, l.FoldedN, l.Span, l.LeftOver = folds, t.N>>folds, t.Lanes<<folds, t.Lanes*(t.N&(1<<folds-1))
}

// LaneOf returns lane k of a view whose lanes are columns, or else rows.
func LaneOf[T Float](v View[T], k int, columns bool) Lane[T] {
	if columns {
		return Lane[T]{v.Data[k:], v.Stride}
	}
	return Lane[T]{v.Data[k*v.Stride:], 1}
}

// A savedView is one that Packer.Once has built for the current tile.
type savedView struct {
	name   string
	of     array.Array
	data   array.Array
	stride int
}

func (t *Tile) forgetViews() {
	clear(t.views) // as they may point to the caller's memory
	t.views = t.views[:0]
}
