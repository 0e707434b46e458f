package op

import (
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	fused "github.com/maxshift-go/maxshift/internal/kernel/attention"
)

// Attention returns Softmax(q·kᵀ/√D)·v, without ever holding the scores.
//
// For q (…, H, Lq, D), k (…, G, Lk, D) and v (…, G, Lk, Dv) the result is
// (…, H, Lq, Dv). G divides H, and query head h uses key head h/(H/G).
// Matrices are one head. It has a gradient, but no higher derivatives.
//
// A sequence's result, and its gradients in q, k and v, have the same bits in any
// batch, whatever the other sequences' Lengths, and on any number of threads.
//
// Gorgonia merges unnamed inputs of one shape into one node, so name q, k and v
// if they are inputs.
//
// Special cases are:
//
//	a query that sees no key gives zeros, and passes no gradient
//	a key that a query does not see has no effect on it, whatever it or its value holds
func Attention(q, k, v *gorgonia.Node) (*gorgonia.Node, error) {
	return AttentionOptions{}.Attention(q, k, v)
}

// AttentionOptions are the options of [Attention].
type AttentionOptions struct {
	// Mask is true or non-zero where a query sees a key. It broadcasts to
	// (…, H, Lq, Lk).
	Mask *gorgonia.Node

	// Bias is added to the scaled scores. It has the dtype of q, broadcasts as
	// Mask does, and has a gradient. Where it is −Inf, it is a mask.
	Bias *gorgonia.Node

	// Causal lets a query see only the keys up to its position. In a sequence of n
	// keys, query i is at position i + n − Lq, so the last query sees them all.
	Causal bool

	// Scale multiplies q·kᵀ. Zero means 1/√D.
	Scale float64

	// Heads, if set, is H, and the heads are packed as a projection leaves them:
	// q (…, Lq, H·D), k (…, Lk, G·D) and v (…, Lk, G·Dv) give (…, Lq, H·Dv).
	Heads int

	// Lengths, if set, has the number of keys n in each sequence, from 0 to Lk. It is
	// integers, in the shape of the axes (…). Otherwise n is Lk. The keys beyond a
	// length are not read.
	Lengths *gorgonia.Node

	// Window, if set, lets a query see only the keys that are less than Window from
	// its position. Keys that are in no query's window are not read.
	Window int
}

// Attention is [Attention] with options.
func (o AttentionOptions) Attention(q, k, v *gorgonia.Node) (*gorgonia.Node, error) {
	b := &graph.Builder{Caller: "op.Attention"}
	queries, keys, values := b.Float("q", q), b.Float("k", k), b.Float("v", v)
	if b.Err() != nil {
		return nil, b.Err()
	}
	requireDtype(b, "k", keys, queries)
	requireDtype(b, "v", values, queries)
	f := attention{causal: o.Causal, window: o.Window, scale: o.Scale, heads: o.Heads, kind: array.Float32}
	dtype := computeDtype(queries)
	if dtype == tensor.Float64 {
		f.kind = array.Float64
	}
	shapes, err := f.shapes(queries.Shape, keys.Shape, values.Shape)
	if err != nil {
		b.Failf("%w", err)
		return nil, b.Err()
	}
	scores := graph.Term{Dtype: queries.Dtype, Shape: shapes.scores}
	var bias graph.Term
	if o.Bias != nil {
		if bias = b.Term("Bias", o.Bias); bias.Present() {
			requireDtype(b, "Bias", bias, scores)
			requireBroadcast(b, "Bias", bias, scores)
		}
	}
	in := []graph.Term{queries, keys, values, bias, maskOver(b, o.Mask, scores), lengthsOf(b, o.Lengths, shapes.batch)}
	in = withGradientsInFloat32(b, in, attentionMask)
	out := b.ApplyMulti(f, []graph.Spec{{Dtype: dtype, Shape: shapes.result}, {Dtype: dtype, Shape: shapes.stats}}, in...)
	return b.Node(b.Convert(out.Result(0), queries.Dtype))
}

// lengthsOf returns the optional lengths of a batch of sequences.
func lengthsOf(b *graph.Builder, n *gorgonia.Node, batch tensor.Shape) graph.Term {
	if n == nil {
		return graph.Term{}
	}
	lengths := b.Term("Lengths", n)
	if lengths.Present() && (!dense.IsInteger(lengths.Dtype) || !dense.EqualSqueezed(lengths.Shape, batch)) {
		b.Failf("Lengths are %v of shape %v; want an integer for each sequence, in shape %v%s", lengths.Dtype, lengths.Shape, batch, lengths.DtypeHint())
	}
	return b.Convert(lengths, tensor.Int)
}

// The operands of attention and, after those, of its gradient.
const (
	attentionQ = iota
	attentionK
	attentionV
	attentionBias
	attentionMask
	attentionLengths
	attentionOut
	attentionStats
	attentionUpstream
)

// attention gives the result, and keeps the stats of each query.
type attention struct {
	causal bool
	window int
	scale  float64
	heads  int        // if packed
	kind   array.Kind // that is computed in
}

func (attention) Name() string { return "Attention" }

func (f attention) EvalAll(out, in []dense.Array) error {
	if f.kind == array.Float32 {
		return attend[float32](f, out, in)
	}
	return attend[float64](f, out, in)
}

func attend[T array.Float](f attention, out, in []dense.Array) error {
	p, err := f.problem(in)
	if err == nil {
		fused.Forward(dense.Floats[T](out[0]), dense.Floats[T](out[1]), p)
	}
	return err
}

func (f attention) Resize(r *graph.Resizing) {
	shapes := f.resized(r)
	r.Out[0], r.Out[1] = shapes.result, shapes.stats
}

func (f attention) Gradients(c graph.Call) []graph.Term {
	return allGradients(c, attentionGradient{f}, attentionOut, attentionMask, c.Out, c.Saved(1), c.Grad)
}

// attentionGradient gives the gradients in q, k, v and the bias.
type attentionGradient struct{ forward attention }

func (attentionGradient) Name() string { return "AttentionGradient" }

func (f attentionGradient) EvalAll(out, in []dense.Array) error {
	if f.forward.kind == array.Float32 {
		return attendBackward[float32](f.forward, out, in)
	}
	return attendBackward[float64](f.forward, out, in)
}

func attendBackward[T array.Float](f attention, out, in []dense.Array) error {
	p, err := f.problem(in)
	if floats := dense.Floats[T]; err == nil {
		dst := fused.Gradients[T]{Q: floats(out[attentionQ]), K: floats(out[attentionK]), V: floats(out[attentionV]), Bias: floats(out[attentionBias])}
		fused.Backward(dst, floats(in[attentionUpstream]), floats(in[attentionOut]), floats(in[attentionStats]), p)
	}
	return err
}

func (f attentionGradient) Resize(r *graph.Resizing) {
	r.Require(slices.Equal(r.In[attentionUpstream], f.forward.resized(r).result))
	copy(r.Out, r.In)
}

func (attentionGradient) Gradients(c graph.Call) []graph.Term {
	c.Failf("op.Attention has no forward mode and no second derivative; for those, write it unfused, with op.Softmax between two products")
	return nil
}
