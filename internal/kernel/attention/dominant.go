package attention

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// A key is dominant if it has nearly all of a query's weight. The result is then
// nearly its value, so v·dOut − delta cancels, and its score's gradient is noise.
// But the gradients in a query's scores add up to zero. So that key is left out of
// the matrix products, and gets minus the sum of the others' once they are all known.

// maxDominantRowSum is the row sum of a query whose largest weight, which is
// always 1, is seven eighths of the whole.
const maxDominantRowSum = 8.0 / 7

// dominantKeys has an element for each query, key head by key head.
type dominantKeys[T array.Float] struct {
	key       []int // of use only where sumOthers is not zero
	sumOthers []T   // of the gradients in the other scores, or zero if no key is dominant
}

func newDominantKeys[T array.Float](arena *scratch.Arena, s *Shape) dominantKeys[T] {
	n := s.Batch * s.queriesPerSequence()
	d := dominantKeys[T]{scratch.Take[int](arena, n), scratch.Take[T](arena, n)}
	clear(d.sumOthers)
	return d
}

// of returns the part for a key head's queries.
func (d dominantKeys[T]) of(s *Shape, h keyHead) dominantKeys[T] {
	n := s.queriesPerKeyHead()
	first := (h.sequence*s.KeyHeads + h.index) * n
	return dominantKeys[T]{d.key[first:][:n], d.sumOthers[first:][:n]}
}

// blockDominantKeys tells which queries of a block have a dominant key.
type blockDominantKeys[T array.Float] struct {
	weight []T // for each column, 1 if it has one, and else a weight that no key has
	found  bool
}

func (w *worker[T]) findDominantKeys(rowSums, delta []T) blockDominantKeys[T] {
	d := blockDominantKeys[T]{weight: w.newFilled(len(rowSums), -1)}
	for column, rowSum := range rowSums {
		if rowSum > 0 && rowSum < maxDominantRowSum && delta[column]*0 == 0 {
			d.weight[column], d.found = 1, true
		}
	}
	return d
}

// withholdDominantKeys sets dScores to zero at any dominant key among the given ones, and records the rest.
func (b *backward[T]) withholdDominantKeys(w *worker[T], block *backwardBlock[T], dScores, weights tile[T], keys keyRange) {
	if !block.dominant.found {
		return
	}
	sums, rowsFromEnd := w.newSlice(block.columns), w.newSlice(block.columns)
	w.withholdWeight(dScores, weights, block.dominant.weight, sums, rowsFromEnd)
	d := b.dominant.of(&b.Shape, block.head)
	for column, weight := range block.dominant.weight[:block.queries] {
		if weight == 1 {
			d.sumOthers[block.first+column] += sums[column]
		}
		if rowsFromEnd[column] > 0 {
			d.key[block.first+column] = keys.end - int(rowsFromEnd[column])
		}
	}
}

// addDominantKeys adds to the gradients the terms that were withheld, for the dominant keys among the given ones.
func (b *backward[T]) addDominantKeys(w *worker[T], h keyHead, keys keyRange) {
	d := b.dominant.of(&b.Shape, h)
	dq := sequenceOf(&b.Shape, b.dst.Q, b.Width, h.sequence)
	for i, sumOthers := range d.sumOthers {
		key := d.key[i]
		if sumOthers == 0 || !keys.contains(key) {
			continue
		}
		q, dScore := b.queryOf(h, i), -sumOthers
		if len(dq) > 0 {
			w.AddRows(dq[b.rowOf(q)*b.Width:][:b.Width], 1, dScore*w.scales[0], b.keyRows(b.K, b.Width, h, key), 1)
		}
		if len(b.dst.K) > 0 {
			dk := b.gradientRows(b.dst.K, b.Width, h, key).Row(0, b.Width)
			w.AddRows(dk, 1, dScore*w.scales[0], b.queryRows(h.sequence).From(b.rowOf(q), 0), 1)
		}
		if len(b.dst.Bias) > 0 {
			b.dst.Bias[b.Bias.start(q)+key] += dScore
		}
	}
}
