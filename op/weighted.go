package op

import (
	"github.com/maxshift-go/maxshift/internal/dense"
	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/kernel"
)

// weighted takes x, a mask and w to log Σ w·exp(x) or, if signed, to the pair
// of log |Σ w·exp(x)| and the sign.
type weighted struct {
	lanes
	signed bool
}

func (weighted) Name() string { return "WeightedLogSumExp" }

func (f weighted) Eval(dst dense.Array, in []dense.Array) error {
	var sign dense.Array
	if f.signed {
		dst, sign = dst.Part(0), dst.Part(1)
	}
	kernel.WeightedLogSumExp(dst.Kernel(), sign.Kernel(), f.input(in[0], in[1]), in[2].Broadcast(in[0].Shape))
	return nil
}

func (f weighted) Gradient(c graph.Call, i int) graph.Term {
	g := c.Grad
	if f.signed {
		g = c.Part(g, 0)
	}
	return c.SumTo(weightedGradient{f.lanes, i == 2}.of(c, g), c.In[i].Shape)
}

// weightedGradient takes x, a mask, w and g to g·r if inWeights, and otherwise
// to g·q, where r = exp(x)/Σ w·exp(x) and q = w·r. Both have the shape of x.
type weightedGradient struct {
	lanes
	inWeights bool
}

// of applies f to the x, mask and w of c.
func (f weightedGradient) of(c graph.Call, g graph.Term) graph.Term {
	return c.Apply(f, c.In[0].Shape, c.In[0], c.In[1], c.In[2], g)
}

func (weightedGradient) Name() string { return "WeightedLogSumExpGradient" }

func (f weightedGradient) Eval(dst dense.Array, in []dense.Array) error {
	dx, dw := dst.Kernel(), kernel.Array{}
	if f.inWeights {
		dx, dw = dw, dx
	}
	kernel.WeightedLogSumExpBackward(dx, dw, in[3].Kernel(), f.input(in[0], in[1]), in[2].Broadcast(in[0].Shape))
	return nil
}

func (f weightedGradient) Gradient(c graph.Call, i int) graph.Term {
	g, v := c.In[3], c.Grad
	mean := f.sum(c, c.Mul(v, f.of(c, c.Constant(g, g.Shape, 1))))
	if i == 3 {
		return c.Reshape(mean, g.Shape)
	}
	// The quotient rule: the denominator's part first, then the numerator's,
	// which for r is free of w.
	first := weightedGradient{f.lanes, i == 2}.of(c, g)
	grad := c.ScaledMul(-1, first, mean)
	switch {
	case !f.inWeights:
		grad = c.Add(grad, c.Mul(v, first))
	case i == 0:
		grad = c.Add(grad, c.Mul(v, c.Out))
	}
	return c.SumTo(grad, c.In[i].Shape)
}
