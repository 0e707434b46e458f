package graph

import (
	"fmt"

	"gorgonia.org/gorgonia"
)

// SymDiff adds the gradient in every child to the graph, for gorgonia.Grad.
func (o *Operator) SymDiff(children gorgonia.Nodes, out, grad *gorgonia.Node) (gorgonia.Nodes, error) {
	wanted := o.DiffWRT(len(children))
	for child, n := range children {
		// A second gorgonia.Grad stops at every node that the first has been through.
		if o.inGradient && wanted[child] && n.Deriv() != nil {
			return nil, fmt.Errorf("%v: gorgonia.Grad cannot differentiate its own result; use autodiff.Grad and autodiff.SetGrad", o)
		}
	}
	if calledByGrad := out.Deriv() == grad; !calledByGrad {
		return o.Gradients(children, out, grad, wanted)
	}
	grads, err := o.addGradientNodes(children, out, grad, wanted)
	for child, n := range grads {
		markGradient(n, children[child])
	}
	return grads, err
}

// Gradients is SymDiff for the wanted children alone.
func (o *Operator) Gradients(children gorgonia.Nodes, out, grad *gorgonia.Node, wanted []bool) (gorgonia.Nodes, error) {
	grads, err := o.addGradientNodes(children, out, grad, wanted)
	for _, n := range grads {
		markReturned(n)
	}
	return grads, err
}

func (o *Operator) addGradientNodes(children gorgonia.Nodes, out, grad *gorgonia.Node, wanted []bool) (gorgonia.Nodes, error) {
	b := &Builder{graph: out.Graph(), anyNode: out, inGradient: true}
	c := Call{Builder: b, In: o.readableTerms(children), Out: Term{Dtype: o.out[0].Dtype, Shape: o.out[0].Shape, node: out}}
	c.Grad = c.TermLike("the gradient", grad, c.Out)
	for _, in := range o.in {
		c.wanted = append(c.wanted, in.RequiresGrad() && wanted[in.child])
	}
	tuple := c.In[0].tuple // only a tupleItem's gradient asks for the results
	c.results = func() Results { return Results{items: itemsOf(tuple, operatorOf(tuple).out)} }
	grads := make(gorgonia.Nodes, len(children))
	for i, t := range gradients(o.function, c) {
		if c.Wants(i) {
			grads[o.in[i].child] = t.node
		}
	}
	if c.err != nil {
		return nil, fmt.Errorf("%v: %w", o, c.err)
	}
	return grads, nil
}

// gradients returns the ones that c wants, with zeros for those that f leaves out.
func gradients(f MultiFunction, c Call) []Term {
	if c.err != nil {
		return nil
	}
	grads := f.Gradients(c)
	return c.Each(func(c Call, i int) Term {
		if i < len(grads) && grads[i].Present() {
			return c.Convert(grads[i], c.In[i].Dtype)
		}
		return c.Constant(c.In[i], c.In[i].Shape, 0)
	})
}
