package gemm

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// Widen returns the first rows and columns of src, which is not transposed, in the
// type T. That is src itself if it has the type, and otherwise a copy in the Arena.
func (w *Worker[T]) Widen(src Stored, rows, columns int) Matrix[T] {
	if src.Kind() == array.KindOf[T]() {
		return memoryOf[T](src)
	}
	wide := w.NewMatrix(rows, columns)
	w.Copy(wide, src, rows, columns)
	return wide
}

// Copy copies the first rows and columns of src, which is not transposed, to dst.
// It may hold bools too, of which true becomes 1.
func (w *Worker[T]) Copy(dst Matrix[T], src Stored, rows, columns int) {
	if rows == 0 || columns == 0 {
		return
	}
	src.check(rows, columns)
	dst.check(rows, columns)
	args := &w.args
	args.m, args.bStride = rows, src.Stride
	kernel := w.readersOf(src.Kind()).widen
	if kernel == nil || columns < w.width {
		args.n, args.b, args.c = columns, src.Bytes(), dst
		widen(args, src.Kind())
		return
	}
	w.inWholeVectors(columns, func(first, n int) {
		args.n, args.b, args.c = n, src.Bytes()[first*src.Kind().Size():], dst.From(0, first)
		kernel(args)
	})
}

// inWholeVectors covers n elements, which fill at least one vector, with whole ones. It
// calls do with the start and length of a run of them, and then of a last one that overlaps it.
func (s *Sizes) inWholeVectors(n int, do func(first, n int)) {
	whole := n &^ (s.width - 1)
	if do(0, whole); whole < n {
		do(n-s.width, s.width)
	}
}

// MaxScatteredRows is the most rows that are gathered or scattered at once.
const MaxScatteredRows = 64

// ScatteredRows lie anywhere in an array. They are moved to and from the columns of a tile.
//
// The microkernels transpose whole squares. So the Starts fill whole vectors, if
// need be by repeating the last, and the tile has room for Length rounded up likewise.
type ScatteredRows[T array.Float] struct {
	Starts  []int
	Length  int
	Factors []T // one for each row, which multiplies it on the way; absent for ones
}

// setRows checks the rows against an array of the given length, and gives them to the microkernel.
func (w *Worker[T]) setRows(tile Matrix[T], rows *ScatteredRows[T], length int) {
	n := len(rows.Starts)
	if n%w.width != 0 || slices.Max(rows.Starts)+rows.Length > length {
		panic("gemm: the scattered rows are not whole vectors within their array")
	}
	tile.check(array.RoundUp(rows.Length, w.width), n)
	args := &w.args
	args.starts, args.n, args.k, args.c, args.factors = rows.Starts, n, rows.Length, tile, w.ones[:n]
	if rows.Factors != nil {
		args.factors = rows.Factors[:n]
	}
}

// Gather makes the rows of src the columns of tile. They may be of any kind that Copy takes.
func (w *Worker[T]) Gather(tile Matrix[T], src array.Array, rows ScatteredRows[T]) {
	if rows.Length == 0 {
		return
	}
	w.setRows(tile, &rows, src.Len())
	args, kernel := &w.args, w.readersOf(src.Kind()).gather
	switch args.b = src.Bytes(); {
	case src.Kind() == array.KindOf[T]():
		kernel(args)
	case kernel == nil || rows.Length < w.width:
		gather(args, src.Kind())
	default:
		w.inWholeVectors(rows.Length, func(first, n int) {
			args.k, args.b, args.c = n, src.Bytes()[first*src.Kind().Size():], tile.From(first, 0)
			kernel(args)
		})
	}
}

// Scatter makes the columns of tile the rows of dst.
func (w *Worker[T]) Scatter(dst []T, rows ScatteredRows[T], tile Matrix[T]) {
	if rows.Length == 0 {
		return
	}
	w.setRows(tile, &rows, len(dst))
	w.args.b = array.Floats(dst).Bytes()
	w.scatter(&w.args)
}

// EvenStarts returns the Starts of rows that are a stride apart. They last until its next call.
func (w *Worker[T]) EvenStarts(rows, stride int) []int {
	starts := w.starts[:array.RoundUp(rows, w.width)]
	for i := range starts {
		starts[i] = min(i, rows-1) * stride
	}
	return starts
}

// Transpose stores in dst the transpose of the first rows and columns of src, which is
// not transposed. Each row is multiplied by its factor, if there are any. Both sizes
// of dst, and the factors, have room for whole vectors.
func (w *Worker[T]) Transpose(dst Matrix[T], src Stored, rows, columns int, factors []T) {
	for i := 0; i < rows; i += MaxScatteredRows {
		some := ScatteredRows[T]{Starts: w.EvenStarts(min(MaxScatteredRows, rows-i), src.Stride), Length: columns}
		if factors != nil {
			some.Factors = factors[i:]
		}
		w.Gather(dst.From(0, i), src.From(i, 0).Array, some)
	}
}
