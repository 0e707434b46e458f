package attention

import (
	"bytes"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
)

// A scoreTile has a row for each of some keys. A score is −Inf where its key is
// hidden from its query.
type scoreTile[T array.Float] struct {
	tile[T]
	keys      keyBlock[T]
	anyHidden bool
}

// score returns Scale·q·kᵀ + bias, transposed, for a block of queries and that part
// of a block of keys which it sees. If it sees none, ok is false.
//
// The backward pass relies on getting the very bits that the forward pass did.
func (w *worker[T]) score(b *queryBlock[T], block keyBlock[T]) (s scoreTile[T], ok bool) {
	keys := w.keysSeen(b.queryRange, block.keyRange)
	if keys.len() == 0 {
		return s, false
	}
	var mask, bias tile[T]
	hiddenByMask, hiddenByBias := 0, 0
	if w.Mask.Present() && !w.maskShowsAll(b.queryRange, keys) {
		mask = w.loadBroadcast(b, &w.Mask, keys)
		hiddenByMask = w.countEqual(mask, 0)
	}
	if w.Bias.Present() {
		bias = w.loadBroadcast(b, &w.Bias, keys)
		hiddenByBias = w.countEqual(bias, negInf[T]())
	}
	if max(hiddenByMask, hiddenByBias) == keys.len()*b.columns {
		return s, false
	}

	s = scoreTile[T]{w.newTile(b, keys.len()), block.narrowed(keys), hiddenByMask+hiddenByBias > 0}
	if isDecoding[T](&w.Shape) {
		w.scoreAsDecodingDoes(b, &s)
	} else {
		w.Multiply(&gemm.Product[T]{
			M: keys.len(), N: b.columns, K: w.Width, Alpha: 1, MaxRun: maxRun(w.Width, 0),
			A: s.keys.k.AsA(), B: b.q.AsB(), C: s.Matrix,
		})
	}
	if w.Bias.Present() {
		w.addBias(s.tile, bias)
	}
	if hiddenByMask > 0 {
		w.applyMask(s.tile, mask)
	}
	if keys.first < w.keysInReach(b.queryRange.last).first || keys.end > w.keysInReach(b.queryRange.first).end {
		w.hideOutOfReach(b, s.tile, keys)
		s.anyHidden = true
	}
	return s, true
}

// maskShowsAll tells whether the queries share a row of the mask that hides none of the keys.
func (p *Problem) maskShowsAll(queries queryRange, keys keyRange) bool {
	row, stride := p.Mask.rowSharedBy(queries), p.Mask.Key
	return row >= 0 && bytes.IndexByte(p.Mask.Bytes()[row+keys.first*stride:row+(keys.end-1)*stride+1], 0) < 0
}

// loadBroadcast returns the tile of the mask or the bias that lies over some scores.
func (w *worker[T]) loadBroadcast(b *queryBlock[T], from *Broadcast, keys keyRange) tile[T] {
	t, starts := w.newTile(b, keys.len()), w.starts[:b.columns]
	for column, q := range b.queryOfColumn {
		starts[column] = from.start(q) + keys.first*from.Key
	}
	if from.Key == 0 {
		w.Gather(t.Matrix, from.Array, gemm.ScatteredRows[T]{Starts: starts, Length: 1})
		array.Repeat(t.Data, t.Stride)
	} else {
		w.Gather(t.Matrix, from.Array, gemm.ScatteredRows[T]{Starts: starts, Length: keys.len()})
	}
	return t
}

// hideOutOfReach hides from each query the keys that its position does not let it see.
func (w *worker[T]) hideOutOfReach(b *queryBlock[T], scores tile[T], keys keyRange) {
	first, end := w.newSlice(b.columns), w.newSlice(b.columns)
	for column, q := range b.queryOfColumn {
		reach := w.keysInReach(q)
		first[column], end[column] = T(reach.first-keys.first), T(reach.end-keys.first)
	}
	w.hideOutside(scores, first, end)
}

// multiplyOverKeys computes a product whose B is a tile like s, and is zero where s hides a key.
// A hidden key adds nothing to its query, whatever its row of A holds.
func (w *worker[T]) multiplyOverKeys(p *gemm.Product[T], b *queryBlock[T], s *scoreTile[T]) {
	if !s.anyHidden {
		w.Multiply(p)
		return
	}
	w.MultiplyMaskedB(p, func(key, column int) bool { return w.isHidden(b.queryOfColumn[column], s.keys.first+key) })
}

// multiplyOverQueries computes a product whose A is such a tile. A query adds nothing to
// a key that is hidden from it, whatever its row of B holds.
func (w *worker[T]) multiplyOverQueries(p *gemm.Product[T], b *queryBlock[T], s *scoreTile[T]) {
	if !s.anyHidden {
		w.Multiply(p)
		return
	}
	w.MultiplyMaskedA(p, func(key, column int) bool { return w.isHidden(b.queryOfColumn[column], s.keys.first+key) })
}
