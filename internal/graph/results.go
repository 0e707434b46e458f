package graph

import (
	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// Results are those of one MultiFunction.
//
// A node has one value, so in a graph the MultiFunction runs in a hidden node
// whose value is a store of arrays. That node has no gradient. Each result that
// does is a selection: a node that takes its array from the store, without a
// copy, and has the MultiFunction's operands as children of its own.
type Results struct {
	builder *Builder
	of      MultiFunction
	in      []Term
	parts   []Term
}

// ApplyMulti applies e to in. An eager Builder computes every result that out
// describes, and a graph those that are read.
func (b *Builder) ApplyMulti(e MultiFunction, out []Spec, in ...Term) Results {
	r := Results{b, e, b.prepare(out, in), partsOf(nil, out)}
	switch {
	case b.err != nil:
	case b.eager:
		for k, array := range b.compute(e, out, in) {
			r.parts[k].array = array
		}
	default:
		r.parts = partsOf(b.addNode(newSignature(e, out, r.in, true), r.in), out)
	}
	return r
}

func partsOf(store *gorgonia.Node, out []Spec) []Term {
	parts := make([]Term, len(out))
	for k, spec := range out {
		parts[k] = Term{Dtype: spec.Dtype, Shape: spec.Shape, fixed: true, store: store, part: k}
	}
	return parts
}

// Saved returns result k as an operand for other Functions. It has no node and
// no gradient, and Gorgonia never sees it.
func (r Results) Saved(k int) Term { return r.parts[k] }

// Result returns result k, with its gradient. It is absent if its Spec is.
func (r Results) Result(k int) Term {
	b, part := r.builder, r.parts[k]
	if b.eager || !part.Present() {
		return part
	}
	in := []Term{part}
	for _, t := range r.in {
		in = append(in, t.ShapeOnly())
	}
	return b.apply(selection{r.of}, part.Spec(), in)
}

// DetachedResult is Result for one that has no gradient.
func (r Results) DetachedResult(k int) Term {
	r.in = nil
	return r.Result(k)
}

// A selection takes a part of a store and, unread, the MultiFunction's operands.
type selection struct{ of MultiFunction }

func (s selection) Name() string { return s.of.Name() }

func (selection) EvalAll(out, in []dense.Array) error {
	if !out[0].Overlaps(in[0]) {
		dense.Copy(out[0], in[0].View())
	}
	return nil
}

func (selection) Resize(r *Resizing) { r.Out[0] = r.In[0] }

func (s selection) Gradients(c Call) []Term {
	c.Index, c.In, c.wanted = c.In[0].part, c.In[1:], c.wanted[1:]
	return append([]Term{{}}, s.of.Gradients(c)...)
}

// backup copies its operand, for readers that Gorgonia might otherwise give an
// overwritten value. In most graphs it has nothing to do.
type backup struct{}

func (backup) Name() string { return "Backup" }

func (backup) EvalAll(out, in []dense.Array) error {
	dense.Copy(out[0], in[0].View())
	return nil
}

func (backup) Resize(r *Resizing) { r.Out[0] = r.In[0] }

func (backup) Gradients(Call) []Term { return nil } // it is never selected

// AllowUnused lets t go unused. LispMachine takes every root of a graph for a cost,
// so t gets a parent: a hidden scalar that does nothing.
func (b *Builder) AllowUnused(t Term) { b.ApplyMulti(excuse{}, nil, t.Detached().ShapeOnly()) }

type excuse struct{}

func (excuse) Name() string                     { return "Unused" }
func (excuse) EvalAll(_, _ []dense.Array) error { return nil }
func (excuse) Gradients(Call) []Term            { return nil }
