// Package attention computes softmax(scale·q·kᵀ + bias)·v and its gradients, a
// tile of scores at a time.
//
// The queries of all heads that share a key head form a unit, and are its rows.
// A panel of rows lies across the lanes of the vectors, so the steps between the
// products never reduce a vector, and keys and values are read where they lie.
// A unit with too few rows for that runs its vectors along the keys instead.
//
// Every cut that affects rounding depends on the shapes alone, and so do the results.
package attention

import (
	"cmp"
	"math"
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
)

// The block sizes.
const (
	tileKeys          = 96  // in a tile of scores
	blockRows         = 256 // whose panels share a tile of keys while it is in the cache
	gradientLaneBytes = 256 // across a panel in the backward pass, where lanes are also a depth
	shortKeys         = 256 // see panelLanes

	fewRows      = 12  // see few
	spanKeys     = 768 // in a piece of the forward pass, if rows alone give too few
	dotKeys      = 32  // that a few rows take in turn, for their scores
	valueKeys    = 128 // and for their results
	minPartKeys  = 256 // in a piece of the backward pass
	enoughPieces = 16

	minRun, longSum = 32, 128 // see runOf
)

// runOf returns the run that halves a product's depth, which is part of a sum of
// total terms. Sums make most of the error, but a long one is in many parts already.
func runOf(depth, total int) int {
	if total > longSum {
		return 0
	}
	return max(array.CeilDiv(depth, 2), minRun)
}

// A Shape is the sizes of the operands. Queries and results are (Batch, Heads,
// Queries, width), and keys and values (Batch, KeyHeads, Capacity, width).
type Shape struct {
	Batch, Heads, KeyHeads  int // KeyHeads divides Heads
	Queries, Keys, Capacity int
	Width, ValueWidth       int

	Packed bool // the two middle axes are exchanged
}

func (s *Shape) units() int   { return s.Batch * s.KeyHeads }
func (s *Shape) group() int   { return s.Heads / s.KeyHeads }
func (s *Shape) rows() int    { return s.group() * s.Queries }
func (s *Shape) allRows() int { return s.Batch * s.Heads * s.Queries }

// number returns the place of a query among those in memory.
func (s *Shape) number(batch, head, query int) int {
	if s.Packed {
		return (batch*s.Queries+query)*s.Heads + head
	}
	return (batch*s.Heads+head)*s.Queries + query
}

// threads returns how many are worth having for some products. A few rows take
// as long as it takes to read the keys.
func (s *Shape) threads(products int) int {
	const perNanosecond = 32
	work := float64(s.units()) * float64(max(s.rows(), 8)) * float64(s.Keys) * float64(products*(s.Width+s.ValueWidth+8)/2)
	return parallel.Threads(int(min(work/perNanosecond, 1<<30)))
}

// keysOf returns a unit's rows of keys, values or their gradients, from the given one on.
func keysOf[T array.Float](s *Shape, data []T, width, unit, key int) gemm.Matrix[T] {
	if s.Packed {
		return gemm.Matrix[T]{Data: data, Stride: s.KeyHeads * width}.From(unit/s.KeyHeads*s.Capacity+key, unit%s.KeyHeads*width)
	}
	return gemm.Matrix[T]{Data: data, Stride: width}.From(unit*s.Capacity+key, 0)
}

// An Overlay is a mask or a bias, laid over the scores by its strides. That of
// Key is 0 or 1. A mask hides a key with a zero, and a bias with −Inf.
type Overlay struct {
	array.Array
	Batch, Head, Query, Key int

	Batches []int // if set, where each batch starts, in place of Batch
}

func (o *Overlay) start(batch int) int {
	if o.Batches != nil {
		return o.Batches[batch]
	}
	return batch * o.Batch
}

// sharedByBatches tells whether several batches lie on the same elements.
func (o *Overlay) sharedByBatches() bool {
	if len(o.Batches) > 0 {
		return slices.Contains(o.Batches[1:], 0)
	}
	return o.Batch == 0
}

// A Problem is the operands of attention, whose lengths have been checked. The widths are positive.
type Problem[T array.Float] struct {
	Shape
	Q, K, V    []T
	Mask, Bias Overlay // the bias has elements of type T
	Causal     bool
	Scale      float64
}

// ScaleFor returns the given scale or, if that is zero, the usual one for a width.
func ScaleFor(given float64, width int) float64 {
	return cmp.Or(given, 1/math.Sqrt(float64(width)))
}

// horizon returns the first key that Causal hides from a query. It may be negative.
func (p *Problem[T]) horizon(query int) int {
	if p.Causal {
		return query + p.Keys - p.Queries + 1
	}
	return p.Keys
}

// A span is the keys from first up to end.
type span struct{ first, end int }

func (s span) len() int { return max(s.end-s.first, 0) }

// head returns at most n of the keys of s, from first on.
func (s span) head(first, n int) span { return span{first, min(first+n, s.end)} }
