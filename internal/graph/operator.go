package graph

import (
	"fmt"
	"slices"
	"sync/atomic"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// An Operator is a MultiFunction with the types and shapes of one application.
type Operator struct {
	signature
	usage   usage
	plan    atomic.Pointer[plan]
	buffers buffers
}

var (
	_ gorgonia.SDOp        = (*Operator)(nil)
	_ gorgonia.ADOp        = (*Operator)(nil)
	_ gorgonia.TrainModeOp = (*Operator)(nil)
)

// Copy returns an equal Operator with buffers of its own.
func (o *Operator) Copy() *Operator { return &Operator{signature: o.signature, usage: o.usage.clone()} }

// enrol records that o has become the node n, which reads in.
func (o *Operator) enrol(n *gorgonia.Node, in []Term) {
	o.usage.node = n
	if o.function == MultiFunction(backup{}) {
		o.usage.original = in[0].node
	}
	for _, t := range in {
		usageOf(t.node).addReader(&o.usage, 0)
		if !t.unread {
			usageOf(t.store).addReader(&o.usage, t.part)
		}
	}
}

// ReturnsPtr is false: the result never shares memory with a node's value. Only
// TapeMachine's compiler asks, and only that machine works in place.
func (o *Operator) ReturnsPtr() bool {
	o.usage.noteTape()
	return false
}

// SetTraining is called once by each machine, when it is made. By then the
// graph is complete, so o can see what the graph needs of it.
func (o *Operator) SetTraining(bool) error {
	o.buffers.machines.Add(1)
	o.plan.Store(o.usage.plan(&o.signature))
	return nil
}

func (o *Operator) currentPlan() *plan {
	if p := o.plan.Load(); p != nil {
		return p
	}
	return fullPlan(o.out)
}

// Do evaluates the Function.
func (o *Operator) Do(values ...gorgonia.Value) (gorgonia.Value, error) {
	value, err := o.do(values)
	if err != nil {
		return nil, fmt.Errorf("%v: %w", o, err)
	}
	return value, nil
}

func (o *Operator) do(values []gorgonia.Value) (gorgonia.Value, error) {
	p := o.currentPlan()
	if p.err != nil {
		return nil, p.err
	}
	if p.idle() {
		return newStore(nil), nil
	}
	memory := o.buffers.acquire()
	defer o.buffers.release(memory)
	in, specs, err := o.operands(values, memory, false)
	if err != nil {
		return nil, err
	}
	results, out := make([]result, len(specs)), make([]dense.Array, len(specs))
	for k, spec := range specs {
		if !p.wanted[k] {
			continue
		}
		if first := o.in[0].stored(values); p.inPlace && o.in[0].child == none && first.spare && first.fits(spec) {
			results[k] = first
		} else {
			results[k] = memory.result(k, spec)
		}
		results[k].spare = p.spare[k]
		out[k] = results[k].array
	}
	if err := o.function.EvalAll(out, in); err != nil {
		return nil, err
	}
	if o.hidden {
		return newStore(results), nil
	}
	return dense.Publish(results[0].value, p.shielded)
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
	if out != o.usage.node || out.Deriv() != grad {
		return o.Gradients(children, out, grad, wanted)
	}
	// gorgonia.Grad asks for every child's, and then records the ones it uses.
	grads, err := o.symbolicGradients(children, out, grad, wanted)
	for child, n := range grads {
		usageOf(n).pinIfDifferentiated(children[child])
	}
	return grads, err
}

// Gradients is SymDiff for the wanted children alone.
func (o *Operator) Gradients(children gorgonia.Nodes, out, grad *gorgonia.Node, wanted []bool) (gorgonia.Nodes, error) {
	grads, err := o.symbolicGradients(children, out, grad, wanted)
	for _, n := range grads {
		usageOf(n).pin()
	}
	return grads, err
}

// DoDiff adds to the gradient that each child holds, for LispMachine.
func (o *Operator) DoDiff(_ gorgonia.ExecutionContext, children gorgonia.Nodes, out *gorgonia.Node) error {
	if !slices.Contains(o.DiffWRT(0), true) || o.currentPlan().idle() {
		return nil
	}
	return o.addGradients(children, out)
}
