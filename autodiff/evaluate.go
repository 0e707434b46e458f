package autodiff

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// An evaluator computes a function's outputs near its inputs' values.
type evaluator struct {
	copies  map[*gorgonia.Node]*gorgonia.Node
	machine gorgonia.VM
	outputs []gorgonia.Value
}

func newEvaluator(f function) (*evaluator, error) {
	f, copies, err := f.clone()
	if err != nil {
		return nil, err
	}
	e := &evaluator{copies: copies, outputs: make([]gorgonia.Value, len(f.outputs))}
	for i, y := range f.outputs {
		gorgonia.Read(y, &e.outputs[i])
	}
	e.machine = gorgonia.NewTapeMachine(f.outputs[0].Graph())
	first, _, err := e.evaluateWith(nil, 0, 0)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(first, math.IsNaN); i >= 0 {
		return nil, fmt.Errorf("element %d of the function's value is NaN", i)
	}
	second, _, err := e.evaluateWith(nil, 0, 0)
	if err == nil && !slices.Equal(first, second) {
		err = errors.New("two runs on the same inputs differ; take dropout and random nodes out of the graph")
	}
	return e, err
}

// evaluateWith returns the outputs, end to end, with element i of the input x
// as near to target as its dtype allows, and the value that the element had.
func (e *evaluator) evaluateWith(x *gorgonia.Node, i int, target float64) (outputs []float64, at float64, err error) {
	// Every input is bound afresh, as Gorgonia's operators can overwrite one.
	for original, input := range e.copies {
		if !original.IsVar() {
			continue
		}
		value, err := bindCopy(input, original)
		if err != nil {
			return nil, 0, err
		}
		if original == x {
			view, err := dense.ViewOf(value)
			if err != nil {
				return nil, 0, err
			}
			at = view.Set(i, target)
		}
	}
	clear(e.outputs)
	e.machine.Reset()
	if err := e.machine.RunAll(); err != nil {
		return nil, 0, err
	}
	for _, value := range e.outputs {
		view, err := dense.ViewOf(value)
		if err != nil {
			return nil, 0, err
		}
		outputs = append(outputs, view.Float64s()...)
	}
	return outputs, at, nil
}

// tapeWithSetGrad is a third Machine, which tests this package's own rules.
const tapeWithSetGrad Machine = -1

// analytic returns machine's gradient of upstream·outputs in each variable.
func (f function) analytic(machine Machine, upstream []float64) ([][]float64, error) {
	f, _, err := f.clone()
	if err != nil {
		return nil, err
	}
	cost, err := dot(f.outputs, upstream)
	if err != nil {
		return nil, err
	}
	// gorgonia.Grad refuses a variable whose gradient is plainly zero.
	nodes := dependencies(cost)
	reached := slices.DeleteFunc(slices.Clone(f.variables), func(x *gorgonia.Node) bool {
		return machine != Lisp && !varying(nodes, gorgonia.Nodes{x})[cost]
	})
	if machine == Tape {
		graph.SeparateConstants(cost.Graph())
	}
	if err := runBackward(machine, cost, reached); err != nil {
		return nil, err
	}
	grads := make([][]float64, len(f.variables))
	for i, x := range f.variables {
		grads[i] = make([]float64, x.Shape().TotalSize())
		if !slices.Contains(reached, x) {
			continue
		}
		value, err := x.Grad()
		if err != nil {
			return nil, err
		}
		view, err := dense.ViewOf(value)
		if err != nil {
			return nil, err
		}
		if view.Shape.TotalSize() != len(grads[i]) {
			return nil, fmt.Errorf("%w: that of %v has shape %v", ErrMismatch, x, view.Shape)
		}
		grads[i] = view.Float64s()
	}
	return grads, nil
}

// dot returns the sum of weights times the elements of nodes, end to end.
func dot(nodes gorgonia.Nodes, weights []float64) (*gorgonia.Node, error) {
	b := new(graph.Builder)
	var total graph.Term
	for _, n := range nodes {
		t := b.Convert(b.Term("y", n), nodes[0].Dtype())
		size := t.Shape.TotalSize()
		t = b.SumTo(b.Mul(t, b.Constant(t, t.Shape, weights[:size]...)), nil)
		if weights = weights[size:]; total.Present() {
			t = b.Add(total, t)
		}
		total = t
	}
	return b.Node(total)
}

func runBackward(machine Machine, cost *gorgonia.Node, wrt gorgonia.Nodes) error {
	var vm gorgonia.VM
	switch {
	case len(wrt) == 0:
		return nil
	case machine == Lisp:
		vm = gorgonia.NewLispMachine(cost.Graph(), gorgonia.WithManualGradient()) // an unused input is a root
	default:
		differentiate := gorgonia.Grad
		if machine == tapeWithSetGrad {
			differentiate = SetGrad
		}
		if _, err := differentiate(cost, wrt...); err != nil {
			return err
		}
		if err := validate(cost.Graph().AllNodes()); err != nil {
			return fmt.Errorf("%w from gorgonia.Grad: %w", ErrMismatch, err)
		}
		vm = gorgonia.NewTapeMachine(cost.Graph())
	}
	defer vm.Close()
	return vm.RunAll()
}
