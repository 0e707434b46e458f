package op

import (
	"slices"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// loss is what cross-entropy shares with its derivatives. A lane's loss is
// −Σ k·LogSoftmax(x), where the coefficients k are its targets, smoothed,
// weighted and divided.
type loss struct {
	lanes
	options CrossEntropyOptions // without the Mask, which is an operand
}

func (l loss) kernels() *kernels { return exactness(l.options.Exact).kernels() }

// softmax returns the softmax over the classes.
func (l loss) softmax() tempered {
	return tempered{l.lanes, exactness(l.options.Exact), l.options.Temperature}
}

// operands takes the logits, the targets and the mask.
func (l loss) operands(in []dense.Array) (array.Input, softmax.Loss) {
	k := softmax.Loss{
		ClassWeights: l.options.ClassWeights,
		Ignore:       l.options.Ignore,
		Smoothing:    l.options.LabelSmoothing,
		Reduction:    softmax.Reduction(l.options.Reduction),
	}
	if dense.IsFloat(in[1].Dtype) {
		k.Probabilities = in[1].Kernel()
	} else {
		k.Classes = in[1].Ints()
	}
	x := l.input(in[0], in[2])
	x.Temperature = l.options.Temperature
	return x, k
}

// Resize serves a function of those operands whose first result has a number
// for each lane, or one for all. The classes cannot change.
func (l loss) Resize(r *graph.Resizing) {
	targets := r.In[0]
	if !slices.Equal(r.Was[1], r.Was[0]) {
		targets = l.perLane(r, r.Was[1], r.Was[0], r.In[0])
	}
	r.Require(slices.Equal(r.In[1], targets) && r.In[0][l.first] == r.Was[0][l.first])
	r.Broadcasts(2, r.In[0])
	r.Out[0] = l.perLane(r, r.Out[0], r.Was[0], r.In[0])
}

// throughCoefficients turns scale·g·v, a gradient in the coefficients of the logits x,
// into the gradient in probability targets. There is one g to a lane, or one for all.
func (l loss) throughCoefficients(c graph.Call, scale float64, x, g, v graph.Term) graph.Term {
	g = l.spread(c, g, x)
	if weights := l.options.ClassWeights; weights != nil {
		shape := dense.Pad(nil, len(x.Shape))
		shape[l.first] = len(weights)
		g = c.Mul(g, c.Constant(g, shape, weights...))
	}
	return l.options.Reduction.scaledMul(c, scale*(1-l.options.LabelSmoothing), v, g, l.first)
}

// crossEntropy takes the logits, the targets and a mask, and saves its gradient
// in the logits.
type crossEntropy struct{ loss }

func (f crossEntropy) of(b *graph.Builder, shape tensor.Shape, x, targets, mask graph.Term) graph.Term {
	out := []graph.Spec{{Dtype: computeDtype(x), Shape: shape}, savedLike(x)}
	return roundLoss(b, b.ApplyMulti(f, out, x, targets, mask).Result(0), x)
}

func (crossEntropy) Name() string { return "CrossEntropy" }

func (f crossEntropy) EvalAll(out, in []dense.Array) error {
	x, k := f.operands(in)
	if out[1].Present() {
		return f.kernels().crossEntropyAndGradient(out[0].Kernel(), out[1].Kernel(), x, k)
	}
	return f.kernels().crossEntropy(out[0].Kernel(), x, k)
}

func (f crossEntropy) Resize(r *graph.Resizing) {
	f.loss.Resize(r)
	r.Out[1] = r.In[0]
}

func (f crossEntropy) Gradients(c graph.Call) []graph.Term {
	x, mask := c.In[0], c.In[2]
	return c.Each(func(c graph.Call, i int) graph.Term {
		if i == 0 {
			return fromSaved(c, crossEntropyGradient{scaling{f.lanes}, f.loss}, x.Shape, c.Saved(1), c.Grad, c.In...)
		}
		return f.throughCoefficients(c, -1, x, c.Grad, f.softmax().logProbabilities(c.Builder, logits{x: x, mask: mask}))
	})
}

// crossEntropyGradient gives g·(softmax(x)·Σ k − k)/temperature.
type crossEntropyGradient struct {
	scaling
	loss loss
}

func (crossEntropyGradient) Name() string { return "CrossEntropyGradient" }

func (f crossEntropyGradient) Eval(dst dense.Array, in []dense.Array) error {
	return f.scale(f.loss.kernels(), dst, in)
}

func (f crossEntropyGradient) Gradient(c graph.Call, i int) graph.Term {
	if i == upstreamOperand {
		return f.gradientInUpstream(c, f)
	}
	x, targets, mask, g, v := c.In[xOperand], c.In[xOperand+1], c.In[xOperand+2], c.In[upstreamOperand], c.Grad
	t := f.loss.softmax()
	p := t.probabilities(c.Builder, logits{x: x, mask: mask})
	if i != xOperand {
		return f.loss.throughCoefficients(c, -t.inverse(), x, g, f.centered(c, p, c.Masked(v, mask)))
	}
	mass := c.ApplyAs(crossEntropyMass{f.loss}, graph.Spec{Dtype: g.Dtype, Shape: f.collapsed(x.Shape)}, x.Detached(), targets, mask)
	return c.ScaledMul(t.inverse(), t.jacobian(c, p, v), c.Mul(mass, f.spread(c, g, x)))
}

// crossEntropyMass gives each lane's Σ k.
type crossEntropyMass struct{ loss }

func (crossEntropyMass) Name() string { return "CrossEntropyMass" }

func (f crossEntropyMass) Eval(dst dense.Array, in []dense.Array) error {
	x, k := f.operands(in)
	return f.kernels().crossEntropyMass(dst.Kernel(), x, k)
}

func (f crossEntropyMass) Gradient(c graph.Call, _ int) graph.Term {
	x := c.In[0]
	return f.throughCoefficients(c, 1, x, c.Grad, c.Constant(x, x.Shape, 1))
}
