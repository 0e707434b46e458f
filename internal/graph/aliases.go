package graph

import (
	"slices"

	"gorgonia.org/gorgonia"
)

// TapeMachine runs the nodes in the order in which they were made, and lets an
// operator such as Add overwrite an operand that no later node uses. It does not
// know that two nodes can be aliases, with their values in the same memory.

// IsAlias reports whether n's value can lie in the memory of its first operand.
func IsAlias(n *gorgonia.Node) bool { return isAlias(n, Children(n)) }

func isAlias(n *gorgonia.Node, children gorgonia.Nodes) bool {
	switch BuiltinName(n.Op()) {
	case "reshapeOp", "dropoutOp", "Iop", "yoloOp":
		return true
	case "concatOp":
		return len(children) == 1
	case "byIndicesOp":
		return children[0].Shape().TotalSize() == 1
	case "":
		// An operator from elsewhere promises a copy by returning false here.
		return len(children) > 0 && n.Op().ReturnsPtr()
	}
	return false
}

func isReshape(n *gorgonia.Node) bool { return BuiltinName(n.Op()) == "reshapeOp" }

// returnsOperand reports whether the alias n is sure to have its operand's very value.
func returnsOperand(n *gorgonia.Node, training bool) bool {
	switch BuiltinName(n.Op()) {
	case "concatOp", "Iop":
		return true
	case "dropoutOp":
		return !training || BuiltinField(n.Op(), "probability").Float() == 0
	}
	return false
}

// inPlaceOperand returns the one of n's children that n overwrites if it is that
// child's last reader, or nil. These are the conditions of Gorgonia's register
// allocator, under which inputs and constants are in use to the end.
func inPlaceOperand(n *gorgonia.Node, children gorgonia.Nodes) *gorgonia.Node {
	op := n.Op()
	if _, ok := op.(gorgonia.UsePreallocDoer); !ok || !op.ReturnsPtr() || op.CallsExtern() {
		return nil
	}
	if i := op.OverwritesInput(); i >= 0 && i < len(children) && !children[i].IsVar() && !isConstant(children[i]) {
		return children[i]
	}
	return nil
}

// An aliasSet is the nodes whose values can lie in one piece of memory.
type aliasSet struct {
	nodes      gorgonia.Nodes // the first is the one that the memory comes from
	written    gorgonia.Nodes // those that are some node's inPlaceOperand
	lastWriter int64          // the ID of the latest such node
}

func (x *index) aliasSetOf(n *gorgonia.Node) *aliasSet {
	if x.aliases[n] == nil {
		x.aliases[n] = &aliasSet{nodes: gorgonia.Nodes{n}}
	}
	return x.aliases[n]
}

func (x *index) addAliases(n *gorgonia.Node, children gorgonia.Nodes) {
	if isAlias(n, children) {
		set := x.aliasSetOf(children[0])
		set.nodes, x.aliases[n] = append(set.nodes, n), set
	}
	if operand := inPlaceOperand(n, children); operand != nil {
		set := x.aliasSetOf(operand)
		if set.lastWriter = n.ID(); !slices.Contains(set.written, operand) {
			set.written = append(set.written, operand)
		}
	}
}

// keepAlive is a use of nodes that does nothing with them.
type keepAlive struct {
	noResults
	after int64 // the ID of a node, which keeps this one from merging with any made before that
}

func (keepAlive) Name() string { return "KeepAlive" }

// keepAliasesAlive protects the operands of the node that is about to be added.
// If any has an alias that an earlier node could overwrite, it adds and returns a
// later use of that alias. A node that is added afterwards runs too late to harm.
func (x *index) keepAliasesAlive(in []Term) *gorgonia.Node {
	written, lastWriter := x.writtenAliases(in)
	if len(written) == 0 {
		return nil
	}
	return x.keepAlive(written, lastWriter)
}

// keepAlive returns a use of nodes that runs later than the node with the ID after.
func (x *index) keepAlive(nodes gorgonia.Nodes, after int64) *gorgonia.Node {
	uses := make([]Term, len(nodes))
	for i, n := range nodes {
		uses[i] = Term{Dtype: n.Dtype(), Shape: n.Shape(), node: n}.Detached().ShapeOnly()
	}
	return x.nodeFor(tupleSignature(keepAlive{after: after}, nil, uses), nodes)
}

func (x *index) writtenAliases(in []Term) (written gorgonia.Nodes, lastWriter int64) {
	x.lock()
	defer x.unlock()
	for _, t := range in {
		set := x.aliases[t.node]
		if set == nil || t.shapeOnly {
			continue
		}
		for _, n := range set.written {
			if n != t.node {
				written, lastWriter = append(written, n), max(lastWriter, set.lastWriter)
			}
		}
	}
	return written, lastWriter
}
