package graph

import (
	"fmt"
	"sync/atomic"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// An Operator is the gorgonia.Op of one of our nodes, and of that node's clones.
type Operator struct {
	signature
	salt int // see hash.go

	node     *gorgonia.Node // in the graph where the Operator was made
	index    *index         // of that graph
	children []*Operator    // those of the node's children, or nil where a child is not ours

	usage     usage
	plan      atomic.Pointer[plan]      // nil when usage has changed
	workspace atomic.Pointer[workspace] // of the last run, if the next may reuse it
}

var (
	_ gorgonia.SDOp        = (*Operator)(nil)
	_ gorgonia.ADOp        = (*Operator)(nil)
	_ gorgonia.TrainModeOp = (*Operator)(nil)
)

func newOperator(s signature, children gorgonia.Nodes, x *index) *Operator {
	o := &Operator{signature: s, index: x, usage: usage{items: make([]itemUsage, len(s.out))}}
	for _, child := range children {
		o.children = append(o.children, operatorOf(child))
	}
	return o
}

// Do computes the node's value from those of its children.
func (o *Operator) Do(values ...gorgonia.Value) (gorgonia.Value, error) {
	value, err := o.do(values)
	if err != nil {
		return nil, fmt.Errorf("%v: %w", o, err)
	}
	return value, nil
}

func (o *Operator) do(values []gorgonia.Value) (gorgonia.Value, error) {
	p := o.currentPlan()
	switch {
	case p.err != nil:
		return nil, p.err
	case p.placeholder != nil:
		return p.placeholder, nil
	}
	w := o.takeWorkspace(p)
	defer o.returnWorkspace(w, p)
	in, specs, err := o.operands(values, w, false)
	if err != nil {
		return nil, err
	}
	for k, spec := range specs {
		if p.computed[k] {
			w.out[k] = o.memoryFor(k, spec, values, w, p)
		}
	}
	switch err := o.function.EvalAll(w.out, in); {
	case err != nil:
		return nil, err
	case o.isTuple:
		w.tuple.items, w.tuple.overwritable = w.out, p.overwritable
		return &w.tuple, nil
	case p.copyOnReshape:
		return w.out[0].CopyOnReshapeValue(), nil
	}
	return w.out[0].Value(), nil
}

// A value of up to this many elements, such as a loss, is cheap to allocate. It
// gets new memory on every run, and so stays valid for a user who keeps it.
const smallValue = 512

// memoryFor returns where result k is to be computed.
func (o *Operator) memoryFor(k int, spec Spec, values []gorgonia.Value, w *workspace, p *plan) dense.Array {
	if !o.isTuple && spec.Shape.TotalSize() <= smallValue {
		return dense.New(spec.Dtype, spec.Shape)
	}
	if p.inPlace {
		if first, overwritable := o.in[0].fromTuple(values); overwritable && spec.describes(first) {
			return first
		}
	}
	return reused(&w.results[k], spec)
}
