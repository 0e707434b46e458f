package op

import (
	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/dense"
	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/kernel"
)

// LogCumSumExp returns the running [LogSumExp] along one axis, by default the
// last: element i of a lane covers elements 0 to i.
func LogCumSumExp(x *gorgonia.Node, axis ...int) (*gorgonia.Node, error) {
	return LogCumSumExpOptions{}.LogCumSumExp(x, axis...)
}

// LogCumSumExpOptions are the options of [LogCumSumExp].
type LogCumSumExpOptions struct {
	// Reverse makes element i cover elements i to the last.
	Reverse bool
}

// LogCumSumExp is [LogCumSumExp] with options.
func (o LogCumSumExpOptions) LogCumSumExp(x *gorgonia.Node, axis ...int) (*gorgonia.Node, error) {
	b := &graph.Builder{Caller: "op.LogCumSumExp"}
	t := b.Float("x", x)
	a := chooseAxis(b, t.Shape, axis)
	return b.Node(b.Apply(scan{a.lanes, o.Reverse}, t.Shape, t))
}

// scan takes x.
type scan struct {
	lanes
	reverse bool
}

func (scan) Name() string { return "LogCumSumExp" }

func (f scan) Eval(dst dense.Array, in []dense.Array) error {
	kernel.LogCumSumExp(dst.Kernel(), f.input(in[0], dense.Array{}), f.reverse)
	return nil
}

func (f scan) Gradient(c graph.Call, _ int) graph.Term { return f.jacobian(c, true, c.Grad) }

// jacobian multiplies v by the Jacobian at c's x, or by its transpose.
func (f scan) jacobian(c graph.Call, transposed bool, v graph.Term) graph.Term {
	return c.Apply(scanJacobian{f, transposed}, c.In[0].Shape, c.In[0], v)
}

// scanJacobian takes x and v to J·v or Jᵀ·v.
type scanJacobian struct {
	scan       scan
	transposed bool
}

func (scanJacobian) Name() string { return "LogCumSumExpJacobian" }

func (f scanJacobian) Eval(dst dense.Array, in []dense.Array) error {
	multiply := kernel.LogCumSumExpTangent
	if f.transposed {
		multiply = kernel.LogCumSumExpBackward
	}
	multiply(dst.Kernel(), in[1].Kernel(), f.scan.input(in[0], dense.Array{}), f.scan.reverse)
	return nil
}

func (f scanJacobian) Gradient(c graph.Call, i int) graph.Term {
	if i == 1 {
		return f.scan.jacobian(c, !f.transposed, c.Grad)
	}
	// Either way this is the gradient of gᵀ·J·v: v·(Jᵀg) − Jᵀ(g·(Jv)).
	g, v := c.Grad, c.In[1]
	if f.transposed {
		g, v = v, g
	}
	tangent := f.scan.jacobian(c, false, v)
	return c.Sub(c.Mul(v, f.scan.jacobian(c, true, g)), f.scan.jacobian(c, true, c.Mul(g, tangent)))
}
