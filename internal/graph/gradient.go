package graph

import (
	"fmt"
	"sync"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

func (o *Operator) symbolicGradients(children gorgonia.Nodes, out, grad *gorgonia.Node, wanted []bool) (gorgonia.Nodes, error) {
	if out != o.usage.node {
		o.usage.noteClone()
		for _, child := range children {
			usageOf(child).noteClone()
		}
	}
	b := &Builder{graph: out.Graph(), anchor: out, inGradient: true}
	c := Call{Builder: b, In: o.terms(children), Out: Term{Dtype: o.out[0].Dtype, Shape: o.out[0].Shape, node: out}}
	c.Grad = c.TermLike("the gradient", grad, c.Out)
	for _, in := range o.in {
		c.wanted = append(c.wanted, in.RequiresGrad() && wanted[in.child])
	}
	store := c.In[0].store
	c.results = func() Results { return Results{parts: partsOf(store, store.Op().(*Operator).out)} }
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

// gradients returns the ones that c wants, with zeros for those that e leaves out.
func gradients(e MultiFunction, c Call) []Term {
	if c.err != nil {
		return nil
	}
	grads := e.Gradients(c)
	return c.Each(func(c Call, i int) Term {
		if i < len(grads) && grads[i].Present() {
			return grads[i]
		}
		return c.Constant(c.In[i], c.In[i].Shape, 0)
	})
}

// TermLike returns n, which is a gradient or a tangent of like, in like's shape.
func (b *Builder) TermLike(role string, n *gorgonia.Node, like Term) Term {
	t := b.Term(role, n)
	if t.Present() && (t.Dtype != like.Dtype || !dense.EqualSqueezed(t.Shape, like.Shape)) {
		b.Failf("%s is %v of shape %v; want %v of shape %v%s", role, t.Dtype, t.Shape, like.Dtype, like.Shape, t.DtypeHint())
	}
	return b.Reshape(t, like.Shape)
}

func (o *Operator) addGradients(children gorgonia.Nodes, out *gorgonia.Node) error {
	c, err := o.eagerCall(children, out)
	if err != nil {
		return err
	}
	for i, grad := range gradients(o.function, c) {
		if !c.Wants(i) || c.err != nil {
			continue
		}
		sum, err := heldGradient(children[o.in[i].child], c.In[i].Spec())
		if err != nil {
			return err
		}
		dense.Add(sum, sum, grad.array.View(), 1)
	}
	return c.err
}

func (o *Operator) eagerCall(children gorgonia.Nodes, out *gorgonia.Node) (Call, error) {
	values := make([]gorgonia.Value, len(children))
	for child, n := range children {
		values[child] = n.Value()
	}
	arrays, specs, err := o.operands(values, new(workspace), true)
	if err != nil {
		return Call{}, fmt.Errorf("%v: %w", o, err)
	}
	value, err := dense.ViewOf(out.Value())
	if err != nil {
		return Call{}, err
	}
	grad, err := heldGradient(out, specs[0])
	if err != nil {
		return Call{}, err
	}
	c := Call{Builder: &Builder{eager: true}, Out: holding(specs[0], value), Grad: holding(specs[0], grad)}
	for i, in := range o.in {
		c.In = append(c.In, Term{Dtype: in.Dtype, Shape: arrays[i].Shape, fixed: in.fixed, part: in.part, array: arrays[i]})
		c.wanted = append(c.wanted, in.RequiresGrad())
	}
	// LispMachine gives no notice that it will go backward, so nothing was kept.
	c.results = sync.OnceValue(func() Results {
		e := children[o.in[0].storeChild].Op().(*Operator)
		specs, _ := e.resultsFor(arrays[1:]) // it has run on these
		return c.ApplyMulti(e.function, specs, c.In[1:]...)
	})
	if isLone(specs[0]) {
		if _, ok := o.function.(selection); ok {
			c.Out.array = c.Saved(o.in[0].part).array
		} else {
			c.Out.array = c.apply(o.function, specs[0], c.In).array
		}
	}
	return c, nil
}

func holding(spec Spec, v dense.View) Term {
	array := v.Array()
	array.Shape = spec.Shape
	return Term{Dtype: spec.Dtype, Shape: spec.Shape, array: array}
}

// heldGradient returns the memory of n's gradient. Only its size is checked,
// because Gorgonia's operators reshape gradients in place.
func heldGradient(n *gorgonia.Node, like Spec) (dense.View, error) {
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
