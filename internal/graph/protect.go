package graph

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
)

// aliases.go protects what our nodes read. This file protects our results for
// the nodes of Gorgonia's that read them, when a TapeMachine is made.

// refusals are the reasons why a TapeMachine must not run some of our nodes.
type refusals struct {
	training bool // the machine's mode
	byNode   map[*gorgonia.Node]error

	// In a clone, the Operators that came with the original do not ask this index.
	// So its own Operators all report a refusal of any of those.
	inherited error
}

// protectResults makes Reshape copy those of our results that need it. It
// returns an error if the machine must not run our node n.
func (x *index) protectResults(n *gorgonia.Node, training bool) error {
	x.lock()
	defer x.unlock()
	if x.refusals == nil || x.refusals.training != training {
		x.refusals = &refusals{training: training, byNode: make(map[*gorgonia.Node]error)}
		for _, result := range x.graph.AllNodes() {
			x.protectResult(result)
		}
	}
	return cmp.Or(x.collision, x.refusals.byNode[n], x.refusals.inherited)
}

func (x *index) protectResult(n *gorgonia.Node) {
	o, set := operatorOf(n), x.aliases[n]
	if o == nil || set == nil || len(set.nodes) == 1 || len(set.written) == 0 {
		return
	}
	var copyOnReshape bool
	var err error
	if n.IsScalar() {
		copyOnReshape, err = x.protectScalar(n, set)
	} else {
		copyOnReshape, err = slices.ContainsFunc(set.nodes, isReshape), x.checkSameValue(set, x.refusals.training)
	}
	if copyOnReshape {
		o.updateUsage(func(u *usage) { u.copyOnReshape = true })
	}
	if x.refusals.byNode[n] = err; err != nil && o.node != n {
		x.refusals.inherited = fmt.Errorf("%s: %w", n.Name(), err)
	}
}

// checkSameValue looks among the nodes that all have the very value of our
// result, for one that Gorgonia reads after it has overwritten another.
func (x *index) checkSameValue(set *aliasSet, training bool) error {
	same := gorgonia.Nodes{set.nodes[0]}
	for _, n := range set.nodes[1:] {
		if returnsOperand(n, training) && slices.Contains(same, Children(n)[0]) {
			same = append(same, n)
		}
	}
	for _, written := range same {
		writer := overwriter(written, x.readers[written])
		for _, read := range same {
			if writer != nil && slices.ContainsFunc(x.readers[read], func(reader *gorgonia.Node) bool {
				return reader.ID() > writer.ID() && operatorOf(reader) == nil && BuiltinName(reader.Op()) != "sizeOp"
			}) {
				return fmt.Errorf("this result is read after %s has overwritten it, because %s returns its operand's memory; "+
					"add 0 to it before Dropout or a Concat of one node", writer.Name(), same[1].Name())
			}
		}
	}
	return nil
}

// protectScalar reports whether Reshape must copy the scalar n. The value that it
// copies is a tensor of rank 0, which scalar arithmetic refuses, so that is a last resort.
func (x *index) protectScalar(n *gorgonia.Node, set *aliasSet) (copyOnReshape bool, err error) {
	var written, readTooLate, inArithmetic bool
	readers, reshapes := x.readers[n], 0
	for _, alias := range set.written {
		// A machine over a subgraph may leave out the keepAlive nodes.
		if writer := overwriter(alias, slices.DeleteFunc(slices.Clone(x.readers[alias]), isKeepAlive)); writer != nil {
			written, readTooLate = true, readTooLate || readers[len(readers)-1].ID() > writer.ID()
		}
	}
	for _, reader := range readers {
		if isReshape(reader) {
			reshapes++
		} else if operatorOf(reader) == nil && reader.IsScalar() {
			inArithmetic = true
		}
	}
	if readTooLate && inArithmetic {
		return false, errors.New("this scalar is read after Gorgonia has overwritten it, by working in place on its Reshape; " +
			"compute it with KeepDims, or add 0 to it before reshaping")
	}
	return !inArithmetic && (readTooLate || written && reshapes > 1), nil
}

// overwriter returns the last of n's readers if that overwrites n, or else nil.
func overwriter(n *gorgonia.Node, readers gorgonia.Nodes) *gorgonia.Node {
	if len(readers) == 0 {
		return nil
	}
	if last := readers[len(readers)-1]; inPlaceOperand(last, Children(last)) == n && last.Dtype() == n.Dtype() {
		return last
	}
	return nil
}

func isKeepAlive(n *gorgonia.Node) bool {
	o := operatorOf(n)
	if o == nil {
		return false
	}
	_, ok := o.function.(keepAlive)
	return ok
}
