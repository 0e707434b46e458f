package op

import (
	"slices"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// savedLike describes an array of x's shape that is saved for a gradient. Half
// precision is saved in float32, so that the gradient is rounded to it only once.
func savedLike(x graph.Term) graph.Spec { return graph.Spec{Dtype: computeDtype(x), Shape: x.Shape} }

// The operands of a gradient that is made from a saved array. After these come
// the rest of the forward function's.
const (
	savedOperand = iota
	upstreamOperand
	xOperand
)

// fromSaved applies such a gradient, f. The forward function's operands, x
// first, are there only for f's own gradient. The result has the dtype of x.
func fromSaved(c graph.Call, f graph.Function, shape tensor.Shape, saved, g graph.Term, forward ...graph.Term) graph.Term {
	in := []graph.Term{saved, g}
	for _, t := range forward {
		in = append(in, t.ShapeOnly())
	}
	return c.ApplyAs(f, graph.Spec{Dtype: forward[0].Dtype, Shape: shape}, in...)
}

// scaling is the arithmetic of a gradient that was saved for an upstream
// gradient of ones. The true one, g, has a number for each lane or one for all.
type scaling struct{ lanes }

func (scaling) InPlace() {}

func (s scaling) Eval(dst dense.Array, in []dense.Array) error {
	return s.scale(&fastKernels, dst, in)
}

func (s scaling) scale(k *kernels, dst dense.Array, in []dense.Array) error {
	k.scaleLanes(dst.Kernel(), in[upstreamOperand].Kernel(), s.input(in[savedOperand], dense.Array{}))
	return nil
}

func (s scaling) Resize(r *graph.Resizing) {
	r.Require(slices.Equal(r.In[upstreamOperand], s.perLane(r, r.Was[upstreamOperand], r.Was[xOperand], r.In[xOperand])))
	r.Out[0] = r.In[xOperand]
}

// gradientInUpstream returns the gradient in g of f, which embeds s.
func (s scaling) gradientInUpstream(c graph.Call, f graph.Function) graph.Term {
	g, forward := c.In[upstreamOperand], c.In[xOperand:]
	forOnes := fromSaved(c, f, forward[0].Shape, c.In[savedOperand], c.Constant(g, g.Shape, 1), forward...)
	products := c.Mul(c.Convert(c.Grad, g.Dtype), forOnes)
	if len(g.Shape) == 0 {
		return c.SumTo(products, nil)
	}
	return c.Reshape(s.sum(c, products), g.Shape)
}

// perLane returns what shape, which has a number for each lane or one for all,
// becomes when the input is resized.
func (l lanes) perLane(r *graph.Resizing, shape, was, now tensor.Shape) tensor.Shape {
	switch len(shape) {
	case 0:
		return shape
	case len(was):
		return r.Follow(shape, l.collapsed(was), l.collapsed(now))
	}
	return r.Follow(shape, slices.Concat(was[:l.first], was[l.end:]), slices.Concat(now[:l.first], now[l.end:]))
}
