package op

import (
	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/dense"
	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/kernel"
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
}

// LogSumExp is [LogSumExp] with options. A negative sum gives NaN.
func (o LogSumExpOptions) LogSumExp(x *gorgonia.Node, axes ...int) (*gorgonia.Node, error) {
	b := &graph.Builder{Caller: "op.LogSumExp"}
	return b.Node(o.build(b, x, axes, false))
}

// Signed returns log |Σ weights·exp(x)| and the sign of the sum: −1, 0 or 1.
// The sign has no gradient.
func (o LogSumExpOptions) Signed(x *gorgonia.Node, axes ...int) (logAbs, sign *gorgonia.Node, err error) {
	b := &graph.Builder{Caller: "op.LogSumExpOptions.Signed"}
	both := o.build(b, x, axes, true)
	if b.Err() != nil {
		return nil, nil, b.Err()
	}
	logAbs, _ = b.Node(b.Part(both, 0))
	sign, err = b.Node(b.Part(both.Fixed(), 1))
	return logAbs, sign, err
}

func (o LogSumExpOptions) build(b *graph.Builder, n *gorgonia.Node, given []int, signed bool) graph.Term {
	x := b.Float("x", n)
	if len(given) == 0 {
		for axis := range x.Shape {
			given = append(given, axis)
		}
	}
	a := chooseAxes(b, x.Shape, given)
	var weights graph.Term
	if o.Weights != nil {
		weights = b.Term("Weights", o.Weights)
		requireDtype(b, "Weights", weights, x)
		requireBroadcast(b, "Weights", weights, x)
	}
	mask := maskOver(b, o.Mask, x)
	if b.Err() != nil {
		return graph.Term{}
	}
	shape := a.reduced(x.Shape, o.KeepDims)
	x, mask, weights = b.Permute(x, a.order), b.Permute(mask, a.order), b.Permute(weights, a.order)
	switch {
	case signed && !weights.Present():
		weights = b.Constant(x, nil, 1)
	case !weights.Present():
		return b.Apply(logSumExp{a.lanes}, shape, x, mask)
	}
	if signed {
		shape = graph.PairShape(shape)
	}
	return b.Apply(weighted{a.lanes, signed}, shape, x, mask, weights)
}

// logSumExp takes x and a mask.
type logSumExp struct{ lanes }

func (logSumExp) Name() string { return "LogSumExp" }

func (f logSumExp) Eval(dst dense.Array, in []dense.Array) error {
	kernel.LogSumExp(dst.Kernel(), f.input(in[0], in[1]))
	return nil
}

func (f logSumExp) Gradient(c graph.Call, _ int) graph.Term {
	return c.Apply(logSumExpGradient(f), c.In[0].Shape, c.In[0], c.In[1], c.Grad)
}

// logSumExpGradient takes x, a mask and g to g·softmax(x).
type logSumExpGradient struct{ lanes }

func (logSumExpGradient) Name() string { return "LogSumExpGradient" }

func (f logSumExpGradient) Eval(dst dense.Array, in []dense.Array) error {
	kernel.LogSumExpBackward(dst.Kernel(), in[2].Kernel(), f.input(in[0], in[1]))
	return nil
}

func (f logSumExpGradient) Gradient(c graph.Call, i int) graph.Term {
	x, mask, g, v := c.In[0], c.In[1], c.In[2], c.Grad
	plain := tempered{lanes: f.lanes}
	p := plain.probabilities(c.Builder, x, mask)
	if i == 0 {
		return c.Mul(plain.jacobian(c, p, v), f.spread(c, g, x))
	}
	return c.Reshape(f.sum(c, c.Mul(p, v)), g.Shape)
}
