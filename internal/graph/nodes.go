package graph

import (
	"reflect"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// This file asks of any node what Gorgonia has no method for.

// Children returns n's operands.
//
// It asks a subgraph of an empty graph, because n's own graph would search all
// its nodes, could answer from a stale cache, and would write to that cache
// while another goroutine may be running a machine.
func Children(n *gorgonia.Node) gorgonia.Nodes {
	alone := new(gorgonia.ExprGraph).Subgraph(n, n) // given one node, Subgraph walks all below it
	var children gorgonia.Nodes
	for it := alone.From(n.ID()); it.Next(); {
		children = append(children, it.Node().(*gorgonia.Node))
	}
	return children
}

// BuiltinName returns the name of op's type if that is one of Gorgonia's, which
// exports few of them, and otherwise "".
func BuiltinName(op gorgonia.Op) string {
	if op == nil {
		return ""
	}
	t := reflect.Indirect(reflect.ValueOf(op)).Type()
	if t.PkgPath() != reflect.TypeFor[gorgonia.Node]().PkgPath() {
		return ""
	}
	return t.Name()
}

// BuiltinField returns a field of one of Gorgonia's operators, to be read.
func BuiltinField(op gorgonia.Op, name string) reflect.Value {
	return reflect.Indirect(reflect.ValueOf(op)).FieldByName(name)
}

// operatorOf returns n's Operator, or nil if n is nil or is not one of our nodes.
func operatorOf(n *gorgonia.Node) *Operator {
	if n == nil {
		return nil
	}
	op := n.Op()
	if wrapped, ok := op.(withoutDoDiff); ok {
		op = wrapped.SDOp
	}
	o, _ := op.(*Operator)
	return o
}

// dtypeOf returns n's dtype and rank. A statement, such as Read, has neither.
func dtypeOf(n *gorgonia.Node) (dtype tensor.Dtype, rank int, ok bool) {
	of := n.Type()
	if t, ok := of.(gorgonia.TensorType); ok {
		of, rank = t.Of, t.Dims
	}
	dtype, ok = of.(tensor.Dtype)
	return dtype, rank, ok
}

func isConstant(n *gorgonia.Node) bool {
	_, ok := n.Op().(gorgonia.Valuer)
	return ok
}
