package graph

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/dense"
)

// DiffWRT reports which children have a gradient.
func (o *Operator) DiffWRT(int) []bool {
	has := make([]bool, len(o.present))
	for child, i := range o.present {
		has[child] = !o.in[i].fixed
	}
	return has
}

// SymDiff adds the gradient of every child to the graph, for gorgonia.Grad.
func (o *Operator) SymDiff(children gorgonia.Nodes, out, grad *gorgonia.Node) (gorgonia.Nodes, error) {
	wanted := o.DiffWRT(len(children))
	for child, n := range children {
		// A second gorgonia.Grad stops at every node that the first has been through.
		if o.inGradient && wanted[child] && n.Deriv() != nil {
			return nil, fmt.Errorf("%v: gorgonia.Grad cannot differentiate its own result; use autodiff.Grad and autodiff.SetGrad", o)
		}
	}
	return o.Gradients(children, out, grad, wanted)
}

// Gradients is SymDiff for the wanted children alone.
func (o *Operator) Gradients(children gorgonia.Nodes, out, grad *gorgonia.Node, wanted []bool) (gorgonia.Nodes, error) {
	c := Call{Builder: &Builder{graph: out.Graph(), inGradient: true}, In: slices.Clone(o.in), Out: o.out}
	for child, i := range o.present {
		c.In[i].node = children[child]
	}
	c.Out.node = out
	c.Grad = c.Conform("the gradient", grad, c.Out)
	grads := make(gorgonia.Nodes, len(children))
	for child, i := range o.present {
		if wanted[child] && c.err == nil {
			grads[child] = o.function.Gradient(c, i).node
		}
	}
	if c.err != nil {
		return nil, fmt.Errorf("%v: %w", o, c.err)
	}
	return grads, nil
}

// Conform returns n, which is a gradient or a tangent of like, in like's shape.
func (b *Builder) Conform(role string, n *gorgonia.Node, like Term) Term {
	t := b.Term(role, n)
	if t.Present() && (t.Dtype != like.Dtype || !dense.Alike(t.Shape, like.Shape)) {
		b.Failf("%s is %v of shape %v; want %v of shape %v", role, t.Dtype, t.Shape, like.Dtype, like.Shape)
	}
	return b.Reshape(t, like.Shape)
}

// DoDiff adds to the gradient that each child holds, for LispMachine.
func (o *Operator) DoDiff(_ gorgonia.ExecutionContext, children gorgonia.Nodes, out *gorgonia.Node) error {
	c, err := o.eagerCall(children, out)
	if err != nil {
		return err
	}
	for child, i := range o.present {
		if o.in[i].fixed {
			continue
		}
		sum, err := heldGradient(children[child], o.in[i])
		if err != nil {
			return err
		}
		grad := o.function.Gradient(c, i)
		if c.err != nil {
			return c.err
		}
		dense.Add(sum, sum, grad.array.View(), 1)
	}
	return nil
}

func (o *Operator) eagerCall(children gorgonia.Nodes, out *gorgonia.Node) (Call, error) {
	values := make([]gorgonia.Value, len(children))
	for child, n := range children {
		values[child] = n.Value()
	}
	views, err := o.views(values)
	if err != nil {
		return Call{}, err
	}
	result, err := dense.ViewOf(out.Value())
	if err != nil {
		return Call{}, err
	}
	grad, err := heldGradient(out, o.out)
	if err != nil {
		return Call{}, err
	}
	c := Call{&Builder{eager: true}, slices.Clone(o.in), o.out.holding(result), o.out.holding(grad)}
	for child, i := range o.present {
		c.In[i] = o.in[i].holding(views[child])
	}
	return c, nil
}

func (t Term) holding(v dense.View) Term {
	t.array = v.Array()
	t.array.Shape = t.Shape
	return t
}

// heldGradient returns the memory of n's gradient. Only its size is checked,
// because Gorgonia's operators reshape gradients in place.
func heldGradient(n *gorgonia.Node, like Term) (dense.View, error) {
	value, err := n.Grad()
	if err != nil {
		return dense.View{}, err
	}
	v, err := dense.ViewOf(value)
	if err == nil && (v.Dtype != like.Dtype || v.Shape.TotalSize() != like.Shape.TotalSize()) {
		err = fmt.Errorf("the gradient of %v is %v of shape %v; want %v of shape %v", n, v.Dtype, v.Shape, like.Dtype, like.Shape)
	}
	return v, err
}
