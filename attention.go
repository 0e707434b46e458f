package maxshift

import (
	"cmp"

	"github.com/maxshift-go/maxshift/internal/argument"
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
// A sequence's result, and its gradients in q, k and v, have the same bits in any
// batch, whatever the other sequences' Lengths, and on any number of threads.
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

	// Causal lets a query see only the keys up to its position. In a sequence of n
	// keys, query i is at position i + n − Queries, so the last query sees them all.
	Causal bool

	// Scale is 1/√Width unless set.
	Scale float64

	// Mask, if set, is false where a query does not see a key. So is a Bias of −Inf.
	Mask []bool
	Bias []T

	// MaskShape and BiasShape are (Batch, Heads, Queries, Keys) unless set. An
	// axis of length 1 repeats.
	MaskShape, BiasShape [4]int

	// Lengths, if set, has the number of keys n in each sequence of the Batch, from 0
	// to Keys. Otherwise n is Keys. The keys beyond a length are not read.
	Lengths []int

	// Window, if set, lets a query see only the keys that are less than Window from
	// its position. Keys that are in no query's window are not read.
	Window int
}

// Forward sets dst to the attention of q to k and v. It allocates nothing.
//
// If stats is not nil, it has 2·Batch·Heads·Queries elements, and gets what
// [Attention.Backward] needs. Neither it nor dst may overlap anything else.
func (a Attention[T]) Forward(dst, stats, q, k, v []T) {
	p := a.problem(array.Floats(q), array.Floats(k), array.Floats(v))
	results := [...]operand[T]{{"dst", dst}, {"stats", stats}}
	results[0].checkSize(p.Batch, p.Heads, p.Queries, p.ValueWidth)
	if stats != nil {
		results[1].checkSize(p.Batch, p.Heads, p.Queries, 2)
	}
	checkApart(results[:], []operand[T]{{"q", q}, {"k", k}, {"v", v}, {"Bias", a.Bias}})
	attention.Forward(dst, stats, &p)
}

// AttentionHalf is [Attention.Forward], without stats, for keys and values in half
// precision. The result has the bits that it would have if they were float32, but
// decoding reads half as much memory.
func AttentionHalf[H Half](a Attention[float32], dst, q []float32, k, v []H) {
	p := a.problem(array.Floats(q), argument.Halves(k), argument.Halves(v))
	result := operand[float32]{"dst", dst}
	result.checkSize(p.Batch, p.Heads, p.Queries, p.ValueWidth)
	checkApart([]operand[float32]{result}, []operand[float32]{{"q", q}, {"Bias", a.Bias}})
	attention.Forward(dst, nil, &p)
}

// AttentionGradients are laid out as their operands. Those that are nil are not computed.
type AttentionGradients[T Float] struct{ Q, K, V, Bias []T }

// Backward sets dst to the gradients, given grad, the gradient in the result.
// Out and stats are what [Attention.Forward] stored for the same operands.
// It allocates nothing. The gradient in a key that no query sees is zero, but the
// part of a cache beyond Keys is left as it is.
func (a Attention[T]) Backward(dst AttentionGradients[T], grad, out, stats, q, k, v []T) {
	p := a.problem(array.Floats(q), array.Floats(k), array.Floats(v))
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

// problem fills in the defaults and checks the operands, or panics.
func (a *Attention[T]) problem(q, k, v array.Array) attention.Problem {
	p := attention.Problem{
		Shape: attention.Shape{
			Batch: cmp.Or(a.Batch, 1), Heads: cmp.Or(a.Heads, 1), KeyHeads: cmp.Or(a.KeyHeads, a.Heads, 1),
			Queries: a.Queries, Keys: a.Keys, Capacity: cmp.Or(a.Capacity, a.Keys),
			Width: a.Width, ValueWidth: cmp.Or(a.ValueWidth, a.Width), Packed: a.Packed,
		},
		Q: q, K: k, V: v, Lengths: a.Lengths, Causal: a.Causal, Window: a.Window, Scale: a.Scale,
	}
	if err := p.Check(array.KindOf[T]()); err != nil {
		panic("maxshift: " + err.Error())
	}
	checkShape("q", q.Len(), [4]int{p.Batch, p.Heads, p.Queries, p.Width})
	checkShape("k", k.Len(), [4]int{p.Batch, p.KeyHeads, p.Capacity, p.Width})
	checkShape("v", v.Len(), [4]int{p.Batch, p.KeyHeads, p.Capacity, p.ValueWidth})
	scores := [4]int{p.Batch, p.Heads, p.Queries, p.Keys}
	if a.Mask != nil {
		p.Mask = broadcast("Mask", array.Bools(a.Mask), a.MaskShape, scores)
	}
	if a.Bias != nil {
		p.Bias = broadcast("Bias", array.Floats(a.Bias), a.BiasShape, scores)
	}
	return p
}
