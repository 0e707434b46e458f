package autodiff_test

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
)

// cloning says when a program's graph is replaced by its clone, if it is.
type cloning string

const (
	beforeGradient cloning = "before the gradient"
	beforeRun      cloning = "before the run"
)

// compiling says how a program's graph is compiled by hand, if it is.
type compiling string

const (
	wholeGraph  compiling = "by Compile"
	outputsOnly compiling = "by CompileFunction"
)

var (
	clonings   = []cloning{"", "", beforeGradient, beforeRun}
	compilings = []compiling{"", "", wholeGraph, outputsOnly}
)

// compile returns the options for a TapeMachine that computes outputs.
func (p program) compile(inputs, outputs gorgonia.Nodes) ([]gorgonia.VMOpt, error) {
	g, options := inputs[0].Graph(), []gorgonia.VMOpt{gorgonia.EvalMode()}
	switch p.compiling {
	case wholeGraph:
		compiled, registers, err := gorgonia.Compile(g)
		return append(options, gorgonia.WithPrecompiled(compiled, registers)), err
	case outputsOnly:
		compiled, registers, err := gorgonia.CompileFunction(g, inputs, outputs)
		return append(options, gorgonia.WithPrecompiled(compiled, registers)), err
	}
	return options, nil
}

// runTape runs a TapeMachine on other values and then on p's, so that anything
// left over from one run would show in the next. It returns the inputs of the
// graph that ran.
func (p program) runTape(inputs, outputs gorgonia.Nodes) (gorgonia.Nodes, error) {
	if p.cloning == beforeRun {
		copies := graphtest.Clone(slices.Concat(inputs, outputs)...)
		inputs, outputs = copies[:len(inputs)], copies[len(inputs):]
	}
	options, err := p.compile(inputs, outputs)
	if err != nil {
		return nil, err
	}
	machine := gorgonia.NewTapeMachine(inputs[0].Graph(), options...)
	defer machine.Close()
	for _, factor := range []float64{0.9, 1} {
		for i, x := range p.inputs {
			if err := gorgonia.Let(inputs[i], valueOf(p.dtype, x.each(scaled(factor)))); err != nil {
				return nil, err
			}
		}
		machine.Reset()
		if err := machine.RunAll(); err != nil {
			return nil, err
		}
	}
	for i, x := range p.inputs {
		if !slices.Equal(graphtest.Floats(inputs[i].Value()), x.reals()) {
			return nil, fmt.Errorf("input %d was overwritten", i)
		}
	}
	return inputs, nil
}

// runLisp runs a LispMachine, after compiling a program that it has no use for.
// It returns the inputs of the graph that ran, and the value of the cost.
func (p program) runLisp(inputs gorgonia.Nodes, cost node) (gorgonia.Nodes, gorgonia.Value, error) {
	if p.cloning == beforeRun {
		copies := graphtest.Clone(append(inputs, cost)...)
		inputs, cost = copies[:len(inputs)], copies[len(inputs)]
	}
	if _, err := p.compile(inputs, gorgonia.Nodes{cost}); err != nil {
		return nil, nil, err
	}
	// A rewrite leaves nodes behind, and LispMachine takes each for a cost.
	machine := gorgonia.NewLispMachine(cost.Graph().ExactSubgraphRoots(cost), gorgonia.EvalMode())
	defer machine.Close()
	err := machine.RunAll()
	return inputs, cost.Value(), err
}
