package op

import (
	"math"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// Log returns the natural logarithm of p. If p came from [Softmax], it is the
// [LogSoftmax] with the same operand, axes and options, which stays finite
// where p has rounded to zero. p itself is unchanged, and may go unused.
//
// Write it for gorgonia.Log wherever you write Softmax for gorgonia.SoftMax.
func Log(p *gorgonia.Node) (*gorgonia.Node, error) {
	b := &graph.Builder{Caller: "op.Log"}
	t := b.Float("p", p)
	origin := b.Origin(t)
	f, ok := origin.Function.(softmaxOp)
	if !ok {
		return b.Node(b.Apply(logarithm{}, t.Shape, t))
	}
	b.AllowUnused(t)
	return b.Node(b.Permute(f.logProbabilities(b, logitsIn(origin.In)), origin.Order))
}

type logarithm struct{}

func (logarithm) Name() string { return "Log" }

func (logarithm) Eval(dst dense.Array, in []dense.Array) error {
	dense.Combine(dst.View(), in[0].View(), in[0].View(), func(p, _ []float64) {
		for i, v := range p {
			p[i] = math.Log(v)
		}
	})
	return nil
}

func (logarithm) Resize(r *graph.Resizing) { r.Out[0] = r.In[0] }

func (logarithm) Gradient(c graph.Call, _ int) graph.Term {
	return c.Apply(quotient{}, c.Out.Shape, c.Grad, c.In[0])
}

// quotient takes g and p, of one shape, to g/p. That is zero where g is.
type quotient struct{ graph.Elementwise }

func (quotient) Name() string { return "LogGradient" }

func (quotient) Eval(dst dense.Array, in []dense.Array) error {
	dense.Combine(dst.View(), in[0].BroadcastTo(dst.Shape), in[1].BroadcastTo(dst.Shape), func(g, p []float64) {
		for i, v := range p {
			if g[i] != 0 {
				g[i] /= v
			}
		}
	})
	return nil
}

func (f quotient) Gradient(c graph.Call, i int) graph.Term {
	v := c.Grad
	if i == 1 {
		v = c.ScaledMul(-1, v, c.Out)
	}
	return c.Apply(f, c.Out.Shape, v, c.In[1])
}
