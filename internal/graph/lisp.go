package graph

import (
	"fmt"
	"slices"
	"sync"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// DoDiff adds to the gradient that each child holds, for LispMachine.
func (o *Operator) DoDiff(_ gorgonia.ExecutionContext, children gorgonia.Nodes, out *gorgonia.Node) error {
	if !slices.ContainsFunc(o.in, operand.RequiresGrad) || o.currentPlan().placeholder != nil {
		return nil
	}
	c, err := o.eagerCall(children, out)
	if err != nil {
		return err
	}
	for i, grad := range gradients(o.function, c) {
		if !c.Wants(i) || c.err != nil {
			continue
		}
		sum, err := gradientMemory(children[o.in[i].child], c.In[i].Spec())
		if err != nil {
			return err
		}
		dense.Add(sum, sum, grad.array.View(), 1)
	}
	return c.err
}

// eagerCall returns the Call whose Terms hold the nodes' present values.
func (o *Operator) eagerCall(children gorgonia.Nodes, out *gorgonia.Node) (Call, error) {
	values := make([]gorgonia.Value, len(children))
	for child, n := range children {
		values[child] = n.Value()
	}
	arrays, specs, err := o.operands(values, newWorkspace(&o.signature), true)
	if err != nil {
		return Call{}, fmt.Errorf("%v: %w", o, err)
	}
	value, err := dense.ViewOf(out.Value())
	if err != nil {
		return Call{}, err
	}
	grad, err := gradientMemory(out, specs[0])
	if err != nil {
		return Call{}, err
	}
	c := Call{Builder: &Builder{eager: true}, Out: eagerTerm(specs[0], value), Grad: eagerTerm(specs[0], grad)}
	for i, in := range o.in {
		c.In = append(c.In, Term{Dtype: in.Dtype, Shape: arrays[i].Shape, detached: in.detached, array: arrays[i]})
		c.wanted = append(c.wanted, in.RequiresGrad())
	}
	// Only a tupleItem's gradient asks for the results. None were saved, since
	// LispMachine gives no notice that it will go backward.
	c.results = sync.OnceValue(func() Results {
		tuple := o.children[o.in[0].tupleChild]
		specs, _ := tuple.resultSpecs(arrays[1:]) // it has run on these
		return c.ApplyMulti(tuple.function, specs, c.In[1:]...)
	})
	if lispOverwrites(specs[0]) { // so compute the result again
		if _, ok := o.function.(tupleItem); ok {
			c.Out.array = c.Saved(o.in[0].item).array
		} else {
			c.Out.array = c.apply(o.function, specs[0], c.In).array
		}
	}
	return c, nil
}

func eagerTerm(spec Spec, v dense.View) Term {
	array := v.Array()
	array.Shape = spec.Shape
	return Term{Dtype: spec.Dtype, Shape: spec.Shape, array: array}
}

// gradientMemory returns the memory of n's gradient. Only its size is checked,
// because Gorgonia's operators reshape gradients in place.
func gradientMemory(n *gorgonia.Node, like Spec) (dense.View, error) {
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

// lispOverwrites reports whether s is a tensor of one float. LispMachine may
// overwrite those on its way back, because package tensor multiplies them in place.
func lispOverwrites(s Spec) bool {
	return len(s.Shape) > 0 && s.Shape.TotalSize() == 1 && dense.IsFloat(s.Dtype)
}

// backedUp returns t with a tuple that holds a copy of it, which is read in its place.
func (b *Builder) backedUp(t Term) Term {
	original := []Term{{Dtype: t.Dtype, Shape: t.Shape, node: t.node}}
	t.tuple = b.addNode(tupleSignature(backup{}, []Spec{t.Spec()}, original), original)
	return t
}

// backup copies its operand. Under TapeMachine alone it has nothing to do.
type backup struct{}

func (backup) Name() string { return "Backup" }

func (backup) EvalAll(out, in []dense.Array) error {
	dense.Copy(out[0], in[0].View())
	return nil
}

func (backup) Resize(r *Resizing) { r.Out[0] = r.In[0] }

func (backup) Gradients(Call) []Term { return nil } // no tupleItem is made of it
