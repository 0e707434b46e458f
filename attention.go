package maxshift

import (
	"cmp"
	"fmt"
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/attention"
)

// An Attention is the shape and options of softmax(Scale·q·kᵀ + Bias)·v, which
// it computes without ever holding the scores. The operands are row-major:
//
//	q    (Batch, Heads, Queries, Width)
//	k    (Batch, KeyHeads, Capacity, Width)
//	v    (Batch, KeyHeads, Capacity, ValueWidth)
//	dst  (Batch, Heads, Queries, ValueWidth)
//
// Special cases are:
//
//	a query that sees no key gives zeros, and passes no gradient
//	a key that a query does not see has no effect on it, whatever it or its value holds
type Attention[T Float] struct {
	// Batch and Heads are 1 unless set, and KeyHeads is Heads. KeyHeads divides
	// Heads, and query head h uses key head h/(Heads/KeyHeads).
	Batch, Heads, KeyHeads int

	Queries, Keys int

	// Width is that of a query or a key, and of a value unless ValueWidth is set.
	Width, ValueWidth int

	// Capacity, if set, makes k and v a cache with room for that many keys.
	// Only the first Keys are read.
	Capacity int

	// Packed exchanges the two middle axes of every operand, so that the heads
	// of one position lie side by side, as a projection leaves them.
	Packed bool

	// Causal lets query i see only the keys j ≤ i + Keys − Queries, so the last
	// query sees them all.
	Causal bool

	// Scale is 1/√Width unless set.
	Scale float64

	// Mask, if set, is false where a query does not see a key. So is a Bias of −Inf.
	Mask []bool
	Bias []T

	// MaskShape and BiasShape are (Batch, Heads, Queries, Keys) unless set. An
	// axis of length 1 repeats.
	MaskShape, BiasShape [4]int
}

// Forward sets dst to the attention of q to k and v. It allocates nothing.
//
// If stats is not nil, it has 2·Batch·Heads·Queries elements, and gets what
// [Attention.Backward] needs. Neither it nor dst may overlap anything else.
func (a Attention[T]) Forward(dst, stats, q, k, v []T) {
	p := a.problem(q, k, v)
	results := [...]operand[T]{{"dst", dst}, {"stats", stats}}
	results[0].checkSize(p.Batch, p.Heads, p.Queries, p.ValueWidth)
	if stats != nil {
		results[1].checkSize(p.Batch, p.Heads, p.Queries, 2)
	}
	checkApart(results[:], []operand[T]{{"q", q}, {"k", k}, {"v", v}, {"Bias", a.Bias}})
	attention.Forward(dst, stats, &p)
}

// AttentionGradients are laid out as their operands. Those that are nil are not computed.
type AttentionGradients[T Float] struct{ Q, K, V, Bias []T }

// Backward sets dst to the gradients, given grad, the gradient in the result.
// Out and stats are what [Attention.Forward] stored for the same operands.
// It allocates nothing, and leaves the part of a cache beyond Keys as it is.
func (a Attention[T]) Backward(dst AttentionGradients[T], grad, out, stats, q, k, v []T) {
	p := a.problem(q, k, v)
	results := [...]operand[T]{{"dst.Q", dst.Q}, {"dst.K", dst.K}, {"dst.V", dst.V}, {"dst.Bias", dst.Bias}}
	operands := [...]operand[T]{{"q", q}, {"k", k}, {"v", v}, {"Bias", a.Bias}, {"grad", grad}, {"out", out}, {"stats", stats}}
	for i, gradient := range results {
		if gradient.data != nil {
			gradient.checkLike(operands[i])
		}
	}
	operands[4].checkSize(p.Batch, p.Heads, p.Queries, p.ValueWidth)
	operands[5].checkSize(p.Batch, p.Heads, p.Queries, p.ValueWidth)
	operands[6].checkSize(p.Batch, p.Heads, p.Queries, 2)
	checkApart(results[:], operands[:])
	attention.Backward(attention.Gradients[T](dst), grad, out, stats, &p)
}

// shape returns a's sizes with the defaults filled in, or panics.
func (a Attention[T]) shape() attention.Shape {
	s := attention.Shape{
		Batch: cmp.Or(a.Batch, 1), Heads: cmp.Or(a.Heads, 1), KeyHeads: cmp.Or(a.KeyHeads, a.Heads, 1),
		Queries: a.Queries, Keys: a.Keys, Capacity: cmp.Or(a.Capacity, a.Keys),
		Width: a.Width, ValueWidth: cmp.Or(a.ValueWidth, a.Width), Packed: a.Packed,
	}
	switch {
	case min(s.Batch, s.Heads, s.KeyHeads, s.Queries, s.Keys, s.Capacity, s.Width, s.ValueWidth) < 0:
		panic(fmt.Sprintf("maxshift: attention %+v has a negative dimension", s))
	case s.Width == 0:
		panic("maxshift: attention has no Width")
	case s.Heads%s.KeyHeads != 0:
		panic(fmt.Sprintf("maxshift: %d KeyHeads do not divide %d Heads", s.KeyHeads, s.Heads))
	case s.Keys > s.Capacity:
		panic(fmt.Sprintf("maxshift: %d Keys exceed the Capacity of %d", s.Keys, s.Capacity))
	}
	return s
}

// problem checks the operands.
func (a Attention[T]) problem(q, k, v []T) attention.Problem[T] {
	p := attention.Problem[T]{Shape: a.shape(), Q: q, K: k, V: v, Causal: a.Causal, Scale: attention.ScaleFor(a.Scale, a.Width)}
	if math.IsNaN(p.Scale) || math.IsInf(float64(T(p.Scale)), 0) {
		panic(fmt.Sprintf("maxshift: Scale is %v; want a finite number", a.Scale))
	}
	operand[T]{"q", q}.checkSize(p.Batch, p.Heads, p.Queries, p.Width)
	operand[T]{"k", k}.checkSize(p.Batch, p.KeyHeads, p.Capacity, p.Width)
	operand[T]{"v", v}.checkSize(p.Batch, p.KeyHeads, p.Capacity, p.ValueWidth)
	scores := [4]int{p.Batch, p.Heads, p.Queries, p.Keys}
	if a.Mask != nil {
		p.Mask = overlay("Mask", array.Bools(a.Mask), a.MaskShape, scores)
	}
	if a.Bias != nil {
		p.Bias = overlay("Bias", array.Floats(a.Bias), a.BiasShape, scores)
	}
	return p
}
