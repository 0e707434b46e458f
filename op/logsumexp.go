package op

import (
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// LogSumExp returns log Σ exp(x) along axes, by default all of them.
//
// Special cases are:
//
//	entries of −Inf are left out, and a lane with no others gives −Inf
//	a lane with +Inf gives +Inf
//	a lane with a NaN gives NaN
func LogSumExp(x *gorgonia.Node, axes ...int) (*gorgonia.Node, error) {
	return LogSumExpOptions{}.LogSumExp(x, axes...)
}

// LogSumExpOptions are the options of [LogSumExp].
type LogSumExpOptions struct {
	// Mask is true or non-zero where an entry counts, and broadcasts to the
	// shape of x. Any other entry has no effect, whatever it holds.
	Mask *gorgonia.Node

	// Weights multiply the exponentials. They have the dtype of x, broadcast
	// to its shape, may be zero or negative, and have a gradient. An entry
	// of zero weight has no effect, whatever it holds.
	Weights *gorgonia.Node

	// KeepDims leaves the summed axes in the result, with length one.
	KeepDims bool

	// Exact rounds the result correctly. It and its derivatives are then the
	// same bits on every processor, in any batch and on any number of threads.
	// It cannot be combined with Weights or Signed.
	Exact bool

	// Bias is added to x. The two have one dtype, broadcast against each other,
	// and both have a gradient. The axes, Mask and Weights then refer to the shape
	// of their sum. That sum is never stored, forward or backward, unless there
	// are Weights, or the result is Exact or Signed.
	Bias *gorgonia.Node
}

// LogSumExp is [LogSumExp] with options. A negative sum gives NaN.
func (o LogSumExpOptions) LogSumExp(x *gorgonia.Node, axes ...int) (*gorgonia.Node, error) {
	b := &graph.Builder{Caller: "op.LogSumExp"}
	log, _ := o.build(b, x, axes, false)
	return b.Node(log)
}

// Signed returns log |Σ weights·exp(x)| and the sign of the sum: −1, 0 or 1.
// The sign has no gradient.
func (o LogSumExpOptions) Signed(x *gorgonia.Node, axes ...int) (logAbs, sign *gorgonia.Node, err error) {
	b := &graph.Builder{Caller: "op.LogSumExpOptions.Signed"}
	logTerm, signTerm := o.build(b, x, axes, true)
	b.AllowUnused(signTerm)
	logAbs, _ = b.Node(logTerm)
	sign, err = b.Node(signTerm)
	return logAbs, sign, err
}

func (o LogSumExpOptions) build(b *graph.Builder, n *gorgonia.Node, given []int, signed bool) (log, sign graph.Term) {
	in := newLogits(b, n, o.Mask, o.Bias)
	x := in.sum()
	if len(given) == 0 {
		for axis := range x.Shape {
			given = append(given, axis)
		}
	}
	a := chooseAxes(b, x.Shape, given)
	if o.Exact && (o.Weights != nil || signed) {
		b.Failf("Exact cannot be combined with Weights or Signed; for positive weights, add their logarithms to x")
	}
	var weights graph.Term
	if o.Weights != nil {
		weights = b.Term("Weights", o.Weights)
		requireDtype(b, "Weights", weights, x)
		requireBroadcast(b, "Weights", weights, x)
	}
	if b.Err() != nil {
		return log, sign
	}
	shape := a.reduced(x.Shape, o.KeepDims)
	in, weights = in.permute(b, a.order), b.Permute(weights, a.order)
	if in.bias.Present() && !weights.Present() && !signed && !o.Exact {
		return b.ApplyMulti(biasedLogSumExp{a.lanes}, []graph.Spec{{Dtype: x.Dtype, Shape: shape}}, in.operands()...).Result(0), sign
	}
	switch in = in.withSumStored(b); {
	case signed && !weights.Present():
		weights = b.Constant(in.x, nil, 1)
	case !weights.Present():
		return logSumExp{a.lanes, exactness(o.Exact)}.of(b, shape, in.x, in.mask), sign
	}
	results := weighted{a.lanes, signed}.of(b, shape, in.x, in.mask, weights)
	return results.Result(weightedLog), results.DetachedResult(weightedSign)
}

// logSumExp takes x and a mask, and saves its gradient.
type logSumExp struct {
	lanes
	exactness
}

func (f logSumExp) of(b *graph.Builder, shape tensor.Shape, x, mask graph.Term) graph.Term {
	return b.ApplyMulti(f, []graph.Spec{{Dtype: x.Dtype, Shape: shape}, savedLike(x)}, x, mask).Result(0)
}

func (logSumExp) Name() string { return "LogSumExp" }

func (f logSumExp) EvalAll(out, in []dense.Array) error {
	if x := f.input(in[0], in[1]); out[1].Present() {
		f.kernels().logSumExpAndGradient(out[0].Kernel(), out[1].Kernel(), x)
	} else {
		f.kernels().logSumExp(out[0].Kernel(), x)
	}
	return nil
}

func (f logSumExp) Resize(r *graph.Resizing) {
	r.Broadcasts(1, r.In[0])
	r.Out[0], r.Out[1] = f.perLane(r, r.Out[0], r.Was[0], r.In[0]), r.In[0]
}

func (f logSumExp) Gradients(c graph.Call) []graph.Term {
	return []graph.Term{fromSaved(c, logSumExpGradient{scaling{f.lanes}, f.exactness}, c.In[0].Shape, c.Saved(1), c.Grad, c.In...)}
}

// logSumExpGradient gives g·softmax(x).
type logSumExpGradient struct {
	scaling
	exactness
}

func (logSumExpGradient) Name() string { return "LogSumExpGradient" }

func (f logSumExpGradient) Eval(dst dense.Array, in []dense.Array) error {
	return f.scale(f.kernels(), dst, in)
}

func (f logSumExpGradient) Gradient(c graph.Call, i int) graph.Term {
	g, x, mask, v := c.In[upstreamOperand], c.In[xOperand], c.In[xOperand+1], c.Grad
	plain := tempered{lanes: f.lanes, exactness: f.exactness}
	p := plain.probabilities(c.Builder, logits{x: x, mask: mask})
	if i == xOperand {
		return c.Mul(plain.jacobian(c, p, v), f.spread(c, g, x))
	}
	return c.Reshape(f.sum(c, c.Mul(p, v)), g.Shape)
}
