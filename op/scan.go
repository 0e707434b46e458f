package op

import (
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/kernel/scan"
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
	return b.Node(b.Apply(cumulative{a.lanes, o.Reverse}, t.Shape, t))
}

// cumulative takes x.
type cumulative struct {
	lanes
	reverse bool
}

func (cumulative) Name() string { return "LogCumSumExp" }

func (f cumulative) scanned(x dense.Array) scan.Input {
	return scan.Input{X: x.Kernel(), Layout: f.layout(x.Shape), Reverse: f.reverse}
}

func (f cumulative) Eval(dst dense.Array, in []dense.Array) error {
	scan.LogCumSumExp(dst.Kernel(), f.scanned(in[0]))
	return nil
}

// Resize serves the derivatives too: all operands have the result's shape.
func (cumulative) Resize(r *graph.Resizing) {
	for _, shape := range r.In {
		r.Require(slices.Equal(shape, r.In[0]))
	}
	r.Out[0] = r.In[0]
}

func (f cumulative) Gradient(c graph.Call, _ int) graph.Term { return f.jacobian(c, true, c.Grad) }

// jacobian multiplies v by the Jacobian J at c's x, or by its transpose.
func (f cumulative) jacobian(c graph.Call, transposed bool, v graph.Term) graph.Term {
	return c.Apply(scanJacobian{f, transposed}, c.In[0].Shape, c.In[0], v)
}

// hessian contracts the second derivative at c's x with u and v. If transposed,
// u weighs the results, and this is the gradient of uᵀ·J·v.
func (f cumulative) hessian(c graph.Call, transposed bool, u, v graph.Term) graph.Term {
	return c.Apply(scanHessian{f, transposed}, c.In[0].Shape, c.In[0], u, v)
}

// scanJacobian takes x and v to J·v or Jᵀ·v.
type scanJacobian struct {
	cumulative
	transposed bool
}

func (scanJacobian) Name() string { return "LogCumSumExpJacobian" }

func (f scanJacobian) Eval(dst dense.Array, in []dense.Array) error {
	multiply := scan.Tangent
	if f.transposed {
		multiply = scan.Backward
	}
	multiply(dst.Kernel(), in[1].Kernel(), f.scanned(in[0]))
	return nil
}

func (f scanJacobian) Gradient(c graph.Call, i int) graph.Term {
	switch {
	case i == 1:
		return f.jacobian(c, !f.transposed, c.Grad)
	case f.transposed:
		return f.hessian(c, true, c.In[1], c.Grad)
	}
	return f.hessian(c, true, c.Grad, c.In[1])
}

// scanHessian takes x, u and v. It has kernels of its own because its formula
// in terms of J cancels where one element dominates.
type scanHessian struct {
	cumulative
	transposed bool
}

func (scanHessian) Name() string { return "LogCumSumExpHessian" }

func (f scanHessian) Eval(dst dense.Array, in []dense.Array) error {
	contract := scan.Covariance
	if f.transposed {
		contract = scan.Curvature
	}
	contract(dst.Kernel(), in[1].Kernel(), in[2].Kernel(), f.scanned(in[0]))
	return nil
}

func (f scanHessian) Gradient(c graph.Call, i int) graph.Term {
	// Either way this is a gradient of gᵀ·(J(u·v) − Ju·Jv).
	g, u, v := c.Grad, c.In[1], c.In[2]
	if f.transposed {
		g, u = u, g
	}
	switch i {
	case 1:
		return f.hessian(c, !f.transposed, c.Grad, v)
	case 2:
		return f.hessian(c, true, g, u)
	}
	cross := func(u, v graph.Term) graph.Term { return f.hessian(c, true, c.Mul(g, f.jacobian(c, false, u)), v) }
	return c.Sub(f.hessian(c, true, g, c.Mul(u, v)), c.Add(cross(u, v), cross(v, u)))
}
