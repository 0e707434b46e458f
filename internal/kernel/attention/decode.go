package attention

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// In decoding, a key head has one query or very few, and the time goes in reading
// the keys and values. Vectors then run along the keys, and a query's scores for a
// whole split are one row. So the softmax need not be online: it is all the scores,
// then their weights, then the sum of the values.

// A decoding is the queries of consecutive key heads, over the same keys. Its
// matrices have a row for each query, one key head's after another's.
type decoding[T array.Float] struct {
	first    keyHead
	keyHeads int
	keys     keyRange
	queries  []query

	weights, out gemm.Matrix[T]
}

// decode computes the queries of some key heads over the given keys, and stores
// their results in dst. It ends by prefetching nextKeys.
func (w *worker[T]) decode(dst results[T], first keyHead, keyHeads int, keys keyRange, nextKeys array.Array) {
	perHead := w.queriesPerKeyHead()
	d := &decoding[T]{first: first, keyHeads: keyHeads, queries: scratch.Take[query](&w.Arena, keyHeads*perHead)}
	for i := range d.queries {
		d.queries[i] = w.queryOf(keyHead{first.sequence, first.index + i/perHead}, i%perHead)
	}
	d.keys = w.keysSeen(queryRange{d.queries[0], d.queries[len(d.queries)-1]}, keys)
	if d.keys.len() == 0 {
		for _, q := range d.queries {
			clear(dst.out[w.rowOf(q)*w.ValueWidth:][:w.ValueWidth])
			dst.setStats(w.rowOf(q), -maxFinite[T](), 0)
		}
		return
	}

	d.weights, d.out = w.NewMatrix(len(d.queries), d.keys.len()), w.NewMatrix(len(d.queries), w.ValueWidth)
	w.scoreRows(d)
	factors := w.newSlice(len(d.queries))
	for i, q := range d.queries {
		rowMax, rowSum := w.softmaxRow(d.weights.Row(i, array.RoundUp(d.keys.len(), w.VectorWidth())), q, d.keys)
		dst.setStats(w.rowOf(q), rowMax, rowSum)
		factors[i] = reciprocal(rowSum)
	}
	w.sumValues(d, nextKeys, false)
	if !w.AllFinite(d.out, len(d.queries), w.ValueWidth) {
		w.sumValuesAgain(d, factors)
	}
	for i, q := range d.queries {
		w.AddRows(dst.out[w.rowOf(q)*w.ValueWidth:][:w.ValueWidth], 0, factors[i], d.out.From(i, 0).AsB(), 1)
	}
}

// A step is a few keys of one key head, or their values.
type step struct {
	keys     keyRange
	firstRow int // of the key head's queries, in a decoding's matrices
	rows     gemm.Stored
	next     array.Array // what to prefetch meanwhile
}

// eachStep goes through K or V in the order of memory: a few keys of each key head, and
// then the next few. Each step prefetches its share of those next few, as one run of
// memory, so that even a packed cache is fetched in sequence. The last ones prefetch after.
func (w *worker[T]) eachStep(d *decoding[T], data array.Array, width int, after array.Array, visit func(step)) {
	rowBytes, perHead := width*array.KindOf[T]().Size(), w.queriesPerKeyHead()
	size := min(stepBytesPerHead, maxStepBytes/d.keyHeads) / rowBytes
	size = min(max(size&^(minStepKeys-1), minStepKeys), maxStepKeys)
	for keys := (keyRange{end: d.keys.first}); keys.end < d.keys.end; {
		next := after
		if keys = (keyRange{keys.end, d.keys.end}); keys.len() >= size+minStepKeys {
			keys.end = keys.first + size
			next = w.keyRows(data, width, d.first, keys.end).Array
		}
		rows, share := w.keyRows(data, width, d.first, keys.first), keys.len()*width
		for head := range d.keyHeads {
			s := step{keys, head * perHead, rows.From(0, head*width), array.Array{}}
			if head*share < next.Len() {
				s.next = next.Slice(head*share, next.Len()-head*share)
			}
			visit(s)
		}
	}
}

// scoreRows sets the weights to Scale·q·kᵀ.
func (w *worker[T]) scoreRows(d *decoding[T]) {
	q := w.NewMatrix(len(d.queries), w.Width)
	for i, query := range d.queries {
		w.AddRows(q.Row(i, w.Width), 0, w.scales[0], w.queryRows(query.sequence).From(w.rowOf(query), 0), 1)
	}
	p := gemm.Product[T]{M: w.queriesPerKeyHead(), K: w.Width, Alpha: 1, Method: gemm.Streamed}
	values := w.keyRows(w.V, w.ValueWidth, d.first, d.keys.first).Array
	w.eachStep(d, w.K, w.Width, values, func(s step) {
		p.N, p.A, p.B, p.Next = s.keys.len(), q.From(s.firstRow, 0).AsA(), s.rows.T(), s.next
		p.C = d.weights.From(s.firstRow, s.keys.first-d.keys.first)
		w.Multiply(&p)
	})
}

// scoreAsDecodingDoes fills a tile with the bits that scoreRows gives, for the backward pass.
func (w *worker[T]) scoreAsDecodingDoes(b *queryBlock[T], s *scoreTile[T]) {
	rows := w.NewMatrix(b.queries, s.rows)
	w.Multiply(&gemm.Product[T]{
		M: b.queries, N: s.rows, K: w.Width, Alpha: 1, Method: gemm.Streamed,
		A: w.transposed(b, b.q, nil).AsA(), B: s.keys.k.AsB().T(), C: rows,
	})
	w.Transpose(s.Matrix, rows.AsB(), b.queries, s.rows, nil)
}

// softmaxRow turns a query's scores into weights, after it has added the bias and
// hidden the keys that the query does not see. The row has room for whole vectors.
func (w *worker[T]) softmaxRow(row []T, q query, keys keyRange) (rowMax, rowSum T) {
	defer w.Arena.FreeTo(w.Arena.Mark())
	scores := w.rowAsTile(row)
	if w.Bias.Present() {
		w.addBias(scores, w.loadBroadcastRow(&w.Bias, q, keys))
	}
	if w.Mask.Present() && !w.maskShowsAll(queryRange{q, q}, keys) {
		w.applyMask(scores, w.loadBroadcastRow(&w.Mask, q, keys))
	}
	reach := w.keysInReach(q).intersect(keys)
	array.Fill(row[:min(reach.first-keys.first, len(row))], negInf[T]())
	array.Fill(row[max(reach.end-keys.first, 0):], negInf[T]())

	maxima, rescale, sums := w.newFilled(scores.columns, -maxFinite[T]()), w.newSlice(scores.columns), w.newSums(scores.columns)
	w.updateRowMax(maxima, rescale, scores)
	rowMax = slices.Max(maxima)
	array.Fill(maxima, rowMax)
	w.expAndUpdateRowSum(scores, maxima, rescale, sums)
	total := 0.0
	for column := range scores.columns {
		total += float64(sums.at(column))
	}
	return rowMax, T(total)
}

// rowAsTile folds a row of whole vectors into a tile that is one vector wide.
func (w *worker[T]) rowAsTile(row []T) tile[T] {
	width := w.VectorWidth()
	return tile[T]{gemm.Matrix[T]{Data: row, Stride: width}, len(row) / width, width}
}

// loadBroadcastRow returns a query's row of the mask or the bias, as rowAsTile does.
func (w *worker[T]) loadBroadcastRow(from *Broadcast, q query, keys keyRange) tile[T] {
	row := w.newSlice(array.RoundUp(keys.len(), w.VectorWidth()))
	if from.Key == 0 {
		array.Fill(row, T(from.At(from.start(q))))
	} else {
		clear(row[keys.len():])
		w.Copy(gemm.Matrix[T]{Data: row}, gemm.Stored{Array: from.Array}.From(0, from.start(q)+keys.first), 1, keys.len())
	}
	return w.rowAsTile(row)
}

// sumValues sets out to weights·v. Unless skipHidden is set, a hidden value that is not finite spoils it.
func (w *worker[T]) sumValues(d *decoding[T], nextKeys array.Array, skipHidden bool) {
	p := gemm.Product[T]{M: w.queriesPerKeyHead(), N: w.ValueWidth, Alpha: 1, Method: gemm.Streamed}
	w.eachStep(d, w.V, w.ValueWidth, nextKeys, func(s step) {
		p.K, p.A, p.B, p.Next = s.keys.len(), d.weights.From(s.firstRow, s.keys.first-d.keys.first).AsA(), s.rows, s.next
		if p.C = d.out.From(s.firstRow, 0); s.keys.first > d.keys.first {
			p.Beta = 1
		}
		if skipHidden {
			w.MultiplyMaskedA(&p, func(i, key int) bool { return w.isHidden(d.queries[s.firstRow+i], s.keys.first+key) })
		} else {
			w.Multiply(&p)
		}
	})
}

// sumValuesAgain mends an out that is not finite, if that is for a hidden value's
// sake or by overflow. A query's factor makes up for any scale on its weights.
func (w *worker[T]) sumValuesAgain(d *decoding[T], factors []T) {
	w.sumValues(d, array.Array{}, true)
	scale, anyScaled := safeWeightScale[T](d.keys), false
	for i := range d.queries {
		if !w.AllFinite(d.out.From(i, 0), 1, w.ValueWidth) {
			w.AddRows(d.weights.Row(i, d.keys.len()), 0, scale, d.weights.From(i, 0).AsB(), 1)
			factors[i], anyScaled = factors[i]/scale, true
		}
	}
	if anyScaled {
		w.sumValues(d, array.Array{}, true)
	}
}
