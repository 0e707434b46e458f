package op

import (
	"slices"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// weighted takes x, a mask and w to log Σ w·exp(x) or, if signed, to
// log |Σ w·exp(x)| and the sign. It saves the gradients in w and in x, which
// are r = exp(x)/Σ w·exp(x) and q = w·r, both in the shape of x.
type weighted struct {
	lanes
	signed bool
}

// The results of weighted.
const (
	weightedLog = iota
	weightedSign
	weightedQ
	weightedR
)

func (f weighted) of(b *graph.Builder, shape tensor.Shape, x, mask, w graph.Term) graph.Results {
	out := []graph.Spec{weightedLog: {Dtype: x.Dtype, Shape: shape}, weightedR: {}}
	if f.signed {
		out[weightedSign] = out[weightedLog]
	}
	if x.RequiresGrad() {
		out[weightedQ] = savedLike(x)
	}
	if w.RequiresGrad() {
		out[weightedR] = savedLike(x)
	}
	return b.ApplyMulti(f, out, x, mask, w)
}

func (weighted) Name() string { return "WeightedLogSumExp" }

func (f weighted) EvalAll(out, in []dense.Array) error {
	log, sign, q, r := out[weightedLog].Kernel(), out[weightedSign].Kernel(), out[weightedQ].Kernel(), out[weightedR].Kernel()
	x, w := f.input(in[0], in[1]), in[2].Broadcast(in[0].Shape)
	if q.Present() || r.Present() {
		softmax.WeightedLogSumExpAndGradients(log, sign, q, r, x, w)
	} else {
		softmax.WeightedLogSumExp(log, sign, x, w)
	}
	return nil
}

func (f weighted) Resize(r *graph.Resizing) {
	r.Broadcasts(1, r.In[0])
	r.Broadcasts(2, r.In[0])
	shape := f.perLane(r, r.Out[weightedLog], r.Was[0], r.In[0])
	r.Out = []tensor.Shape{weightedLog: shape, weightedSign: shape, weightedQ: r.In[0], weightedR: r.In[0]}
}

func (f weighted) Gradients(c graph.Call) []graph.Term {
	operands := weightedOperands{c.In[0], c.In[2], c.Saved(weightedQ), c.Saved(weightedR)}
	return c.Each(func(c graph.Call, i int) graph.Term {
		gradient := weightedGradient{scaling: scaling{f.lanes}, inWeights: i == 2}
		gradient.summed = gradient.inWeights && f.isOneLane(operands.w.Shape, operands.x.Shape)
		return c.SumTo(gradient.of(c, c.Grad, operands), c.In[i].Shape)
	})
}

// isOneLane reports whether shape is that of a lane of x, and x has others.
func (l lanes) isOneLane(shape, x tensor.Shape) bool {
	lane := slices.Concat(dense.Pad(x[l.first:l.end], l.end), dense.Pad(nil, len(x)-l.end))
	return slices.Equal(dense.Pad(shape, len(x)), lane) && !slices.Equal(lane, x)
}

type weightedOperands struct{ x, w, q, r graph.Term }

// weightedGradient gives g·r if inWeights, and otherwise g·q. If summed, it
// adds up the lanes, for weights that they all share.
type weightedGradient struct {
	scaling
	inWeights, summed bool
}

func (f weightedGradient) of(c graph.Call, g graph.Term, in weightedOperands) graph.Term {
	saved, shape := in.q, in.x.Shape
	if f.inWeights {
		saved = in.r
	}
	if f.summed {
		shape = in.w.Shape
	}
	return fromSaved(c, f, shape, saved, g, in.x, in.w, in.q, in.r)
}

func (weightedGradient) Name() string { return "WeightedLogSumExpGradient" }

func (f weightedGradient) Eval(dst dense.Array, in []dense.Array) error {
	if !f.summed {
		return f.scaling.Eval(dst, in)
	}
	softmax.SumScaledLanes(dst.Kernel(), in[upstreamOperand].Kernel(), f.input(in[savedOperand], dense.Array{}))
	return nil
}

func (f weightedGradient) Resize(r *graph.Resizing) {
	f.scaling.Resize(r)
	if f.summed {
		r.Out[0] = r.In[xOperand+1]
		r.Require(r.Out[0].TotalSize() == f.layout(r.In[xOperand]).N)
	}
}

func (f weightedGradient) Gradient(c graph.Call, i int) graph.Term {
	forward := c.In[xOperand:]
	in := weightedOperands{forward[0], forward[1], forward[2], forward[3]}
	g, v := c.In[upstreamOperand], c.Grad
	f.summed = false // v is broadcast instead
	mean := f.sum(c, c.Mul(v, f.of(c, c.Constant(g, g.Shape, 1), in)))
	if i == upstreamOperand {
		return c.Reshape(mean, g.Shape)
	}
	// The quotient rule: the denominator's part first, then the numerator's,
	// which for r is free of w.
	first := weightedGradient{scaling: f.scaling, inWeights: i != xOperand}.of(c, g, in)
	grad := c.ScaledMul(-1, first, mean)
	switch {
	case !f.inWeights:
		grad = c.Add(grad, c.Mul(v, first))
	case i == xOperand:
		grad = c.Add(grad, c.Mul(v, f.of(c, g, in)))
	}
	return c.SumTo(grad, c.In[i].Shape)
}
