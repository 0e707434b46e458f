package attention

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
)

// The backward pass makes each tile of weights again, from the row maximum that the
// forward pass stored. With dOut for the gradient in the result, divided by the row sum:
//
//	delta   = dOut·out, for each query
//	dv     += weights·dOut
//	dScores = weights ⊙ (v·dOut − delta)
//	dk     += dScores·(Scale·q)
//	dq     += Scale·dScoresᵀ·k
//	dBias  += dScores
//
// Dividing dOut, once, spares dividing each weight.

// A backwardBlock is a block of queries, and their share in the gradients.
type backwardBlock[T array.Float] struct {
	queryBlock[T]
	rowMax, delta   []T
	dOut            tile[T]
	qRows, dOutRows gemm.Matrix[T] // the transposes of q and dOut

	dq    tile[T] // without the Scale
	hasDQ bool    // until some key is seen, dq holds nothing

	allDeltasFinite bool
	dominant        blockDominantKeys[T]
}

// propagate adds to the gradients what passes between the given keys and a key head's
// queries from first up to end. If overwriteDQ is set, it stores their dq instead of adding to it.
func (b *backward[T]) propagate(w *worker[T], h keyHead, first, end int, keys keyRange, overwriteDQ bool) {
	defer w.Arena.Free()
	size := queriesPerBlock[T](w.Problem, h.sequence, backwardBlockBytes/array.KindOf[T]().Size())
	blocks := resized(&w.backwardBlocks, array.CeilDiv(end-first, size))
	keys = w.keysSeen(w.queryRangeOf(h, first, end), keys)
	for i := range blocks {
		block := &blocks[i]
		block.queryBlock = w.newQueryBlock(h, first+i*size, min(first+(i+1)*size, end))
		if w.keysSeen(block.queryRange, keys).len() > 0 {
			b.load(w, block)
		}
	}
	w.eachKeyBlock(h, keys, func(keyBlock keyBlock[T]) {
		for i := range blocks {
			b.addKeyBlock(w, &blocks[i], keyBlock)
		}
	})
	for i := range blocks {
		b.storeDQ(w, &blocks[i], overwriteDQ)
	}
	clear(blocks)
}

// load readies a block for its first keys.
func (b *backward[T]) load(w *worker[T], block *backwardBlock[T]) {
	queries, sequence := &block.queryBlock, block.head.sequence
	stats := sequenceOf(&b.Shape, b.stats, 2, sequence)
	block.rowMax, block.delta = w.newSlice(block.columns), w.newSlice(block.columns)
	rowSums, factors := w.newSlice(block.columns), w.newSlice(block.columns)
	for column, row := range block.rowOfColumn {
		block.rowMax[column], rowSums[column] = stats[2*row], stats[2*row+1]
		if factors[column] = reciprocal(rowSums[column]); math.IsNaN(float64(rowSums[column])) {
			block.rowMax[column] = -maxFinite[T]() // it may be NaN too, and hidden keys must still get no weight
		}
	}
	w.loadQueries(queries)
	block.dOut = w.load(queries, array.Floats(sequenceOf(&b.Shape, b.grad, b.ValueWidth, sequence)), b.ValueWidth, factors)
	block.qRows, block.dOutRows = w.transposed(queries, block.q, nil), w.transposed(queries, block.dOut, nil)
	block.dq = w.newTile(queries, b.Width)

	mark := w.Arena.Mark()
	out := w.load(queries, array.Floats(sequenceOf(&b.Shape, b.out, b.ValueWidth, sequence)), b.ValueWidth, nil)
	w.dotColumns(block.delta, out, block.dOut)
	w.Arena.FreeTo(mark)
	block.allDeltasFinite = w.AllFinite(gemm.Matrix[T]{Data: block.delta}, 1, block.columns)
	block.dominant = w.findDominantKeys(rowSums, block.delta)
}

// addKeyBlock adds to the gradients what passes between a block of queries and one of keys.
func (b *backward[T]) addKeyBlock(w *worker[T], block *backwardBlock[T], keyBlock keyBlock[T]) {
	defer w.Arena.FreeTo(w.Arena.Mark())
	queries := &block.queryBlock
	scores, seesAny := w.score(queries, keyBlock)
	if !seesAny {
		return
	}
	keys := scores.keys
	addToKeys := func(gradient []T, width int, t tile[T], rows gemm.Matrix[T]) {
		if len(gradient) > 0 {
			w.multiplyOverQueries(&gemm.Product[T]{
				M: keys.len(), N: width, K: block.queries, Alpha: 1, Beta: 1,
				A: t.AsA(), B: rows.AsB(), C: b.gradientRows(gradient, width, block.head, keys.first),
				MaxRun: maxRun(block.queries, b.queriesPerKeyHead()), PrefetchC: true,
			}, queries, &scores)
		}
	}

	weights := w.exp(scores.tile, block.rowMax)
	addToKeys(b.dst.V, b.ValueWidth, weights, block.dOutRows)

	dScores := w.newTile(queries, keys.len())
	w.Multiply(&gemm.Product[T]{
		M: keys.len(), N: block.columns, K: b.ValueWidth, Alpha: 1, A: keys.v.AsA(), B: block.dOut.AsB(), C: dScores.Matrix,
	})
	w.softmaxGradient(dScores, weights, block.delta)
	if !block.allDeltasFinite {
		w.countUnderflowedKeys(block, dScores, weights, keys.keyRange)
	}
	b.withholdDominantKeys(w, block, dScores, weights, keys.keyRange)
	addToKeys(b.dst.K, b.Width, dScores, block.qRows)

	if len(b.dst.Q) > 0 {
		product := gemm.Product[T]{
			M: b.Width, N: block.columns, K: keys.len(), Alpha: 1,
			A: keys.k.AsA().T(), B: dScores.AsB(), C: block.dq.Matrix,
			MaxRun: maxRun(keys.len(), b.length(block.head.sequence)),
		}
		if block.hasDQ {
			product.Beta = 1
		}
		w.multiplyOverKeys(&product, queries, &scores)
		block.hasDQ = true
	}
	if len(b.dst.Bias) > 0 {
		b.addToBias(w, queries, dScores, keys.keyRange)
	}
}

// countUnderflowedKeys mends dScores where a delta is not finite. The microkernel takes
// a weight of zero for a hidden key, but for a key that is seen, zero times that delta is NaN.
func (w *worker[T]) countUnderflowedKeys(block *backwardBlock[T], dScores, weights tile[T], keys keyRange) {
	for column, q := range block.queryOfColumn {
		product := 0 * block.delta[column]
		for i := 0; i < keys.len() && product != 0; i++ {
			if weights.From(i, column).Data[0] == 0 && !w.isHidden(q, keys.first+i) {
				dScores.From(i, column).Data[0] = product
			}
		}
	}
}

// addToBias adds up the queries that share a row of the bias before it adds them to that row.
func (b *backward[T]) addToBias(w *worker[T], block *queryBlock[T], dScores tile[T], keys keyRange) {
	rows := w.transposed(block, dScores, nil)
	for first, end := 0, 0; first < block.queries; first = end {
		start := b.Bias.start(block.queryOfColumn[first])
		for end < block.queries && b.Bias.start(block.queryOfColumn[end]) == start {
			end++
		}
		w.AddRows(b.dst.Bias[start+keys.first:][:keys.len()], 1, 1, rows.From(first, 0).AsB(), end-first)
	}
}

// storeDQ applies the Scale to a block's dq, and stores it or adds it to what is there.
func (b *backward[T]) storeDQ(w *worker[T], block *backwardBlock[T], overwrite bool) {
	dq := gemm.Matrix[T]{Data: sequenceOf(&b.Shape, b.dst.Q, b.Width, block.head.sequence), Stride: b.Width}
	switch dqRows := block.rowOfColumn[:block.queries]; {
	case block.hasDQ && overwrite:
		w.Scatter(dq.Data, w.rowsOf(&block.queryBlock, b.Width, w.scales[:]), block.dq.Matrix)
	case block.hasDQ:
		rows := w.transposed(&block.queryBlock, block.dq, nil)
		for i, row := range dqRows {
			w.AddRows(dq.Row(row, b.Width), 1, w.scales[0], rows.From(i, 0).AsB(), 1)
		}
	case overwrite && len(dq.Data) > 0:
		for _, row := range dqRows {
			clear(dq.Row(row, b.Width))
		}
	}
}

// gradientRows is keyRows for the gradient in K or V.
func (b *backward[T]) gradientRows(gradient []T, width int, h keyHead, key int) gemm.Matrix[T] {
	rows := b.keyRows(array.Floats(gradient), width, h, key)
	return gemm.Matrix[T]{Data: array.Elements[T](rows.Array), Stride: rows.Stride}
}
