package op

import (
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/kernel/logaddexp"
)

// LogAddExp returns log(exp(x) + exp(y)), with the special cases of
// [LogSumExp]. The two have one dtype, and broadcast against each other.
func LogAddExp(x, y *gorgonia.Node) (*gorgonia.Node, error) {
	b := &graph.Builder{Caller: "op.LogAddExp"}
	first, second := b.Float("x", x), b.Float("y", y)
	requireDtype(b, "y", second, first)
	shape, ok := dense.BroadcastShapes(first.Shape, second.Shape)
	if !ok {
		b.Failf("shapes %v and %v do not broadcast", first.Shape, second.Shape)
	}
	shares := graph.Spec{Dtype: tensor.Float32, Shape: graph.PairShape(shape)}
	if first.Dtype == tensor.Float64 {
		shares.Dtype = tensor.Float64
	}
	out := []graph.Spec{{Dtype: first.Dtype, Shape: shape}, shares}
	return b.Node(b.ApplyMulti(logAddExp{}, out, first, second).Result(0))
}

// logAddExp takes x and y to their log-sum-exp and, for the gradient, the share
// of each in it.
type logAddExp struct{}

func (logAddExp) Name() string { return "LogAddExp" }

func (logAddExp) EvalAll(out, in []dense.Array) error {
	sum, shares := out[0], out[1]
	x, y := in[0].Broadcast(sum.Shape), in[1].Broadcast(sum.Shape)
	if shares.Present() {
		logaddexp.AndShares(sum.Kernel(), shares.Part(0).Kernel(), shares.Part(1).Kernel(), x, y)
	} else {
		logaddexp.LogAddExp(sum.Kernel(), x, y)
	}
	return nil
}

func (logAddExp) Resize(r *graph.Resizing) {
	graph.Elementwise{}.Resize(r)
	r.Out[1] = graph.PairShape(r.Out[0])
}

func (logAddExp) Gradients(c graph.Call) []graph.Term {
	shares := c.Saved(1)
	return c.Each(func(c graph.Call, i int) graph.Term {
		return c.SumTo(timesShare{i}.apply(c, c.Grad, shares, c.In[0], c.In[1]), c.In[i].Shape)
	})
}

// timesShare takes g and the shares to g times one operand's share. It takes x
// and y too, only to pass them their gradients.
type timesShare struct{ operand int }

func (f timesShare) apply(c graph.Call, g, shares, x, y graph.Term) graph.Term {
	return c.Apply(f, g.Shape, g, shares, x.ShapeOnly(), y.ShapeOnly())
}

func (timesShare) Name() string { return "LogAddExpGradient" }

func (f timesShare) Eval(dst dense.Array, in []dense.Array) error {
	logaddexp.Gradient(dst.Kernel(), in[0].Kernel(), in[1].Part(f.operand).Kernel())
	return nil
}

func (timesShare) Resize(r *graph.Resizing) {
	r.Require(slices.Equal(r.In[0], r.In[1][1:]))
	r.Out[0] = r.In[0]
}

func (f timesShare) Gradient(c graph.Call, i int) graph.Term {
	g, shares, x, y := c.In[0], c.In[1], c.In[2], c.In[3]
	scaled := f.apply(c, c.Grad, shares, x, y)
	if i == 0 {
		return scaled
	}
	// A share's derivative is the product of both shares, negated for the other operand.
	sign := -1.0
	if i-2 == f.operand {
		sign = 1
	}
	return c.SumTo(timesShare{1 - f.operand}.apply(c, c.ScaledMul(sign, scaled, g), shares, x, y), c.In[i].Shape)
}
