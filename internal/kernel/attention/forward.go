package attention

import (
	"math/bits"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
)

// The forward pass is the online softmax. Each query goes through its keys a
// block at a time, and keeps three things about the scores that it has met:
//
//	rowMax  the largest
//	rowSum  Σ exp(score − rowMax)
//	out     Σ exp(score − rowMax)·value
//
// When a block raises rowMax, the two sums are rescaled to the new one. At the end
// the result is out/rowSum. The exponentials are called weights.
//
// A tile is a small matrix that is stored transposed, with a column for each query.
// A SIMD vector then holds several queries, and no step has to reduce across a vector.
// So rowMax and rowSum, which have FlashAttention's names, belong to a tile's columns.
// The columns are padded to whole vectors, by repeating the last query.
//
// A key head is one head of the keys and values. In grouped-query attention several
// query heads share it, and their queries are taken together as one longer list.
//
// A worker is one thread's view of the operands, with its microkernels and its
// scratch memory. Forward, in split.go, divides the queries among the workers.

// A forwardBlock is a block of queries and their running sums.
type forwardBlock[T array.Float] struct {
	queryBlock[T]

	// These have an element or a column for each query.
	rowMax []T
	rowSum compensatedSums[T]
	out    tile[T]
	hasOut bool // until some key is seen, out holds nothing

	// weightScale is nil, unless out has overflowed. See prepareRetryIfOverflowed.
	weightScale []T
}

// attend computes attention over the given keys of one key head, and stores it in dst.
// Of the queries that use that key head, it takes those from first up to end.
func (w *worker[T]) attend(dst results[T], h keyHead, first, end int, keys keyRange) {
	size := queriesPerBlock[T](w.Problem, h.sequence, w.StripWidth()) // the matrix product's NR
	blocks := resized(&w.forwardBlocks, array.CeilDiv(end-first, size))
	for i := range blocks {
		b := &blocks[i]
		b.queryBlock = w.newQueryBlock(h, first+i*size, min(first+(i+1)*size, end))
		w.loadQueries(&b.queryBlock)
		b.out = w.newTile(&b.queryBlock, w.ValueWidth)
	}

	// Keys that none of these queries sees are never read.
	keys = w.keysSeen(w.queryRangeOf(h, first, end), keys)
	w.onlineSoftmax(blocks, keys)
	for i := range blocks {
		if w.prepareRetryIfOverflowed(&blocks[i], keys) {
			w.onlineSoftmax(blocks[i:i+1], keys)
		}
		w.storeResults(dst, &blocks[i])
	}
	clear(blocks) // so that an idle worker keeps no memory alive
}

// onlineSoftmax takes some blocks of queries through the keys, from the start. They
// take turns at each block of keys, while that is in the cache.
func (w *worker[T]) onlineSoftmax(blocks []forwardBlock[T], keys keyRange) {
	for i := range blocks {
		b := &blocks[i]
		// The row maximum is kept finite, so that −Inf minus it is not NaN.
		b.rowMax, b.rowSum, b.hasOut = w.newFilled(b.columns, -maxFinite[T]()), w.newSums(b.columns), false
	}
	w.eachKeyBlock(blocks[0].head, keys, func(block keyBlock[T]) {
		for i := range blocks {
			w.addKeyBlock(&blocks[i], block)
		}
	})
}

// addKeyBlock is one step of the online softmax.
func (w *worker[T]) addKeyBlock(b *forwardBlock[T], block keyBlock[T]) {
	defer w.Arena.FreeTo(w.Arena.Mark()) // this step's scratch memory

	// scores = Scale·k·qᵀ + bias, and −Inf where a query does not see a key
	scores, seesAny := w.score(&b.queryBlock, block)
	if !seesAny {
		return
	}

	// rowMax = max(rowMax, scores), and rescale = exp(old rowMax − rowMax)
	rescale := w.newSlice(b.columns)
	w.updateRowMax(b.rowMax, rescale, scores.tile)

	// weights = exp(scores − rowMax), and rowSum = rescale·rowSum + Σ weights
	weights := w.expAndUpdateRowSum(scores.tile, b.rowMax, rescale, b.rowSum)
	if b.weightScale != nil {
		scaleColumns(weights, b.weightScale)
	}

	// out = rescale·out + vᵀ·weights
	values, keyCount := scores.keys.v, w.length(b.head.sequence)
	product := gemm.Product[T]{
		M: w.ValueWidth, N: b.columns, K: weights.rows, Alpha: 1,
		A: values.AsA().T(), B: weights.AsB(), C: b.out.Matrix,
		MaxRun: maxRun(weights.rows, keyCount), // the most terms in one sum, which limits the rounding error
	}
	if b.hasOut {
		product.ColumnBetas = rescale
	}
	w.multiplyOverKeys(&product, &b.queryBlock, &scores) // a masked key adds nothing, even if its value is NaN
	b.hasOut = true
}

// storeResults stores out/rowSum for each query, and rowMax and rowSum if the backward pass wants them.
func (w *worker[T]) storeResults(dst results[T], b *forwardBlock[T]) {
	if !b.hasOut {
		clear(b.out.Data)
	}
	factors := w.newSlice(b.columns)
	for column, row := range b.rowOfColumn {
		rowSum := b.rowSum.at(column)
		if factors[column] = reciprocal(rowSum); b.weightScale != nil {
			factors[column] /= b.weightScale[column]
		}
		dst.setStats(row, b.rowMax[column], rowSum)
	}
	// Each column, times its factor, goes to its query's row of the result.
	w.Scatter(dst.out, w.rowsOf(&b.queryBlock, w.ValueWidth, factors), b.out.Matrix)
}

// reciprocal is zero for the row sum of a query that sees no key, whose result is then zero.
func reciprocal[T array.Float](rowSum T) T {
	if rowSum == 0 {
		return 0
	}
	return 1 / rowSum
}

// prepareRetryIfOverflowed tells whether the block must be summed again. The result is a
// mean of the values, but out is their sum, which can overflow where the mean does
// not. So each query whose out is not finite gets a scale for its weights.
func (w *worker[T]) prepareRetryIfOverflowed(b *forwardBlock[T], keys keyRange) bool {
	if !b.hasOut || w.AllFinite(b.out.Matrix, b.out.rows, b.columns) {
		return false
	}
	b.weightScale = w.newFilled(b.columns, 1)
	for column := range b.columns {
		if !w.AllFinite(b.out.From(0, column), b.out.rows, 1) {
			b.weightScale[column] = safeWeightScale[T](keys)
		}
	}
	return true
}

// safeWeightScale returns a scale under which the keys' weights add up to less than
// a half. It is a power of two, so it changes no rounding.
func safeWeightScale[T array.Float](keys keyRange) T {
	return 1 / T(uint64(2)<<bits.Len(uint(keys.len())))
}

func scaleColumns[T array.Float](t tile[T], scales []T) {
	for i := range t.rows {
		row := t.Row(i, t.columns)
		for column := range row {
			row[column] *= scales[column]
		}
	}
}
