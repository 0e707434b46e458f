package graph

import (
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// Results are those of one application of a MultiFunction.
//
// In a graph it runs in a node whose value is a tuple, and which has no
// gradient. A result that does have one is a further node, a tupleItem.
type Results struct {
	builder  *Builder
	function MultiFunction
	in       []Term
	items    []Term
}

// ApplyMulti applies f to in. An eager Builder computes every result that out
// describes, and a graph those that are read.
func (b *Builder) ApplyMulti(f MultiFunction, out []Spec, in ...Term) Results {
	r := Results{b, f, b.prepare(out, in), itemsOf(nil, out)}
	switch {
	case b.err != nil:
	case b.eager:
		for k, array := range b.compute(f, out, in) {
			r.items[k].array = array
		}
	default:
		r.items = itemsOf(b.addNode(tupleSignature(f, out, r.in), r.in), out)
	}
	return r
}

func itemsOf(tuple *gorgonia.Node, out []Spec) []Term {
	items := make([]Term, len(out))
	for k, spec := range out {
		items[k] = Term{Dtype: spec.Dtype, Shape: spec.Shape, detached: true, tuple: tuple, item: k}
	}
	return items
}

// Saved returns result k as an operand for other Functions. It has no node and
// no gradient, and Gorgonia never sees it.
func (r Results) Saved(k int) Term { return r.items[k] }

// Result returns result k, with its gradient. It is absent if its Spec is.
func (r Results) Result(k int) Term {
	b, item := r.builder, r.items[k]
	if b.eager || !item.Present() {
		return item
	}
	operatorOf(item.tuple).updateUsage(func(u *usage) { u.items[k].hasNode = true })
	in := []Term{item}
	for _, t := range r.in {
		in = append(in, t.ShapeOnly())
	}
	return b.apply(tupleItem{r.function}, item.Spec(), in)
}

// DetachedResult is Result for one that has no gradient.
func (r Results) DetachedResult(k int) Term {
	r.in = nil
	return r.Result(k)
}

// A tupleItem returns its first operand, an item of a tuple, and as a rule needs
// no copy to do so. Its other operands are the MultiFunction's, so that it can
// pass them their gradients.
type tupleItem struct{ of MultiFunction }

func (f tupleItem) Name() string { return f.of.Name() }

func (tupleItem) EvalAll(out, in []dense.Array) error {
	if !out[0].Overlaps(in[0]) {
		dense.Copy(out[0], in[0].View())
	}
	return nil
}

func (tupleItem) Resize(r *Resizing) { r.Out[0] = r.In[0] }

func (f tupleItem) Gradients(c Call) []Term {
	c.In, c.wanted = c.In[1:], c.wanted[1:]
	return append([]Term{{}}, f.of.Gradients(c)...)
}

// A tuple is the value of a node that has several results, or none. To Gorgonia,
// which may watch, clone or print it, it is a tensor of one zero.
type tuple struct {
	*tensor.Dense
	items        []dense.Array // absent where nothing reads them
	overwritable []bool
}

var oneZero = tensor.New(tensor.Of(tensor.Float64), tensor.WithShape(1))

func newTuple() *tuple { return &tuple{Dense: oneZero} }

// noResults is embedded by a MultiFunction that exists only to be a parent of
// its operands. Its node has nothing to compute, and so never runs.
type noResults struct{}

func (noResults) EvalAll(_, _ []dense.Array) error { return nil }
func (noResults) Gradients(Call) []Term            { return nil }

// AllowUnused lets t go unused. LispMachine takes every root of a graph for a
// cost, so t gets a parent that passes it no gradient.
func (b *Builder) AllowUnused(t Term) { b.ApplyMulti(unused{}, nil, t.Detached().ShapeOnly()) }

type unused struct{ noResults }

func (unused) Name() string { return "Unused" }
