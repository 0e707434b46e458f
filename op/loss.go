package op

import (
	"github.com/maxshift-go/maxshift/internal/dense"
	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/kernel"
)

// loss is what cross-entropy shares with its derivatives, which all take the
// logits and the targets first. A lane's loss is −Σ k·LogSoftmax(x), where the
// coefficients k are its targets, smoothed, weighted and divided.
type loss struct {
	lanes
	options CrossEntropyOptions
}

func (l loss) operands(in []dense.Array) (kernel.Input, kernel.Loss) {
	k := kernel.Loss{
		ClassWeights: l.options.ClassWeights,
		Ignore:       l.options.Ignore,
		Smoothing:    l.options.LabelSmoothing,
		Reduction:    kernel.Reduction(l.options.Reduction),
	}
	if dense.IsFloat(in[1].Dtype) {
		k.Probabilities = in[1].Kernel()
	} else {
		k.Classes = in[1].Ints()
	}
	return l.input(in[0], dense.Array{}), k
}

// throughCoefficients turns g·v, a gradient in the coefficients, into the
// gradient in probability targets. There is one g to a lane, or one for all.
func (l loss) throughCoefficients(c graph.Call, sign float64, g, v graph.Term) graph.Term {
	x := c.In[0]
	scale := sign * (1 - l.options.LabelSmoothing)
	if layout := l.layout(x.Shape); l.options.Reduction == Mean {
		scale /= float64(max(layout.Outer*layout.Inner, 1))
	}
	g = l.spread(c, g, x)
	if weights := l.options.ClassWeights; weights != nil {
		shape := dense.Pad(nil, len(x.Shape))
		shape[l.first] = len(weights)
		g = c.Mul(g, c.Constant(g, shape, weights...))
	}
	return c.ScaledMul(scale, v, g)
}

type crossEntropy struct{ loss }

func (crossEntropy) Name() string { return "CrossEntropy" }

func (f crossEntropy) Eval(dst dense.Array, in []dense.Array) error {
	x, k := f.operands(in)
	return kernel.CrossEntropy(dst.Kernel(), x, k)
}

func (f crossEntropy) Gradient(c graph.Call, i int) graph.Term {
	x, targets := c.In[0], c.In[1]
	if i == 0 {
		return c.Apply(crossEntropyGradient(f), x.Shape, x, targets, c.Grad)
	}
	return f.throughCoefficients(c, -1, c.Grad, c.Apply(logSoftmax{tempered{lanes: f.lanes}}, x.Shape, x, graph.Term{}))
}

// crossEntropyGradient also takes g, and gives g·(softmax(x)·Σ k − k).
type crossEntropyGradient struct{ loss }

func (crossEntropyGradient) Name() string { return "CrossEntropyGradient" }

func (f crossEntropyGradient) Eval(dst dense.Array, in []dense.Array) error {
	x, k := f.operands(in)
	return kernel.CrossEntropyBackward(dst.Kernel(), in[2].Kernel(), x, k)
}

func (f crossEntropyGradient) Gradient(c graph.Call, i int) graph.Term {
	x, targets, g, v := c.In[0], c.In[1], c.In[2], c.Grad
	if i == 2 {
		products := c.Mul(v, c.Apply(f, x.Shape, x, targets, c.Constant(g, g.Shape, 1)))
		if len(g.Shape) == 0 {
			return c.SumTo(products, nil)
		}
		return c.Reshape(f.sum(c, products), g.Shape)
	}
	plain := tempered{lanes: f.lanes}
	p := plain.probabilities(c.Builder, x, graph.Term{})
	if i == 1 {
		return f.throughCoefficients(c, -1, g, f.centered(c, p, v))
	}
	mass := c.Apply(crossEntropyMass(f), f.collapsed(x.Shape), x.Fixed(), targets)
	return c.Mul(plain.jacobian(c, p, v), c.Mul(mass, f.spread(c, g, x)))
}

// crossEntropyMass gives each lane's Σ k.
type crossEntropyMass struct{ loss }

func (crossEntropyMass) Name() string { return "CrossEntropyMass" }

func (f crossEntropyMass) Eval(dst dense.Array, in []dense.Array) error {
	x, k := f.operands(in)
	return kernel.CrossEntropyMass(dst.Kernel(), x.Layout, k)
}

func (f crossEntropyMass) Gradient(c graph.Call, _ int) graph.Term {
	return f.throughCoefficients(c, 1, c.Grad, c.Constant(c.Grad, c.In[0].Shape, 1))
}
