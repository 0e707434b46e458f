package attention

import (
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

// args are the arguments of every microkernel. The worker's method of the same name
// says what each does, and sets those that it uses.
type args[T array.Float] struct {
	x, y                  []T // tiles of one shape
	rows, columns, stride int

	// These have an element for each column.
	rowMax, rescale, sum, sumError []T
	delta, count, first, end       []T
	weight                         []T

	value T
}

// kernels are the microkernels of one type on one instruction set.
type kernels[T array.Float] struct {
	updateRowMax, exp, expAndUpdateRowSum       func(*args[T])
	dotColumns, softmaxGradient, withholdWeight func(*args[T])
	countEqual, addBias, applyMask, hideOutside func(*args[T])
}

var (
	singles = isa.NewTable(func(k *kernels[float32], set isa.ISA) {
		*k = portableKernels[float32]()
		install32(k, set)
	})
	doubles = isa.NewTable(func(k *kernels[float64], set isa.ISA) {
		*k = portableKernels[float64]()
		install64(k, set)
	})
)

// activeKernels converts between types of one layout, since T may be a defined type.
func activeKernels[T array.Float]() *kernels[T] {
	if array.KindOf[T]() == array.Float32 {
		return (*kernels[T])(unsafe.Pointer(singles.Active()))
	}
	return (*kernels[T])(unsafe.Pointer(doubles.Active()))
}

// compensatedSums are a sum for each column, and its rounding error.
type compensatedSums[T array.Float] struct{ sum, err []T }

func (w *worker[T]) newSums(columns int) compensatedSums[T] {
	both := w.newSlice(2 * columns)
	clear(both)
	return compensatedSums[T]{both[:columns], both[columns:]}
}

func (s compensatedSums[T]) at(column int) T { return s.sum[column] + s.err[column] }

// run runs a microkernel on a tile, and on a second one if it takes two.
func (w *worker[T]) run(kernel func(*args[T]), x tile[T], y []T) {
	a := &w.args
	a.x, a.y, a.rows, a.columns, a.stride = x.Data, y, x.rows, x.columns, x.Stride
	kernel(a)
}

// updateRowMax raises rowMax to the largest score of each column, though not beyond the
// finite numbers, and sets rescale to exp(old rowMax − rowMax). It may pass over a NaN,
// which shows in its weight anyway.
func (w *worker[T]) updateRowMax(rowMax, rescale []T, scores tile[T]) {
	w.args.rowMax, w.args.rescale = rowMax, rescale
	w.run(w.kernels.updateRowMax, scores, nil)
}

// exp turns the scores into exp(score − rowMax), in place, and returns them. That is
// exactly 1 for a score of rowMax or more.
func (w *worker[T]) exp(scores tile[T], rowMax []T) (weights tile[T]) {
	w.args.rowMax = rowMax
	w.run(w.kernels.exp, scores, nil)
	return scores
}

// expAndUpdateRowSum is exp, and also sets rowSum to rescale·rowSum + Σ weights.
func (w *worker[T]) expAndUpdateRowSum(scores tile[T], rowMax, rescale []T, rowSum compensatedSums[T]) (weights tile[T]) {
	w.args.rowMax, w.args.rescale, w.args.sum, w.args.sumError = rowMax, rescale, rowSum.sum, rowSum.err
	w.run(w.kernels.expAndUpdateRowSum, scores, nil)
	return scores
}

// dotColumns sets delta to the dot product of each column of x with that of y.
func (w *worker[T]) dotColumns(delta []T, x, y tile[T]) {
	w.args.delta = delta
	w.run(w.kernels.dotColumns, x, y.Data)
}

// softmaxGradient turns d, the gradient in the weights, into weights ⊙ (d − delta).
// That is zero where the weight is, whatever d holds.
func (w *worker[T]) softmaxGradient(d, weights tile[T], delta []T) {
	w.args.delta = delta
	w.run(w.kernels.softmaxGradient, d, weights.Data)
}

// withholdWeight sets d to zero at the row, if any, where a column's weight is the given
// one. It stores the sum of the column that remains, and the number of rows from that row on.
func (w *worker[T]) withholdWeight(d, weights tile[T], weight, sum, rowsFromEnd []T) {
	w.args.weight, w.args.sum, w.args.count, w.args.value = weight, sum, rowsFromEnd, T(d.rows)
	w.run(w.kernels.withholdWeight, d, weights.Data)
}

// countEqual returns how many elements of t have the given value.
func (w *worker[T]) countEqual(t tile[T], value T) int {
	w.args.value, w.args.count = value, w.newSlice(t.columns)
	w.run(w.kernels.countEqual, t, nil)
	total := 0
	for _, count := range w.args.count {
		total += int(count)
	}
	return total
}

// addBias adds the bias to the scores. Its −Inf prevails over any score.
func (w *worker[T]) addBias(scores, bias tile[T]) { w.run(w.kernels.addBias, scores, bias.Data) }

// applyMask sets the scores to −Inf where the mask is zero.
func (w *worker[T]) applyMask(scores, mask tile[T]) { w.run(w.kernels.applyMask, scores, mask.Data) }

// hideOutside sets the scores of each column to −Inf, except in the rows from first up to end.
func (w *worker[T]) hideOutside(scores tile[T], first, end []T) {
	w.args.first, w.args.end = first, end
	w.run(w.kernels.hideOutside, scores, nil)
}
