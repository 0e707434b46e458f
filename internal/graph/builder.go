// Package graph turns a [Function] into a Gorgonia operator.
//
// A Function states its gradient once, as further Functions applied through a
// [Builder]. For TapeMachine the Builder adds nodes to the graph, which can be
// differentiated in their turn; for LispMachine it computes each step at once.
package graph

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/dense"
)

// A Function is a struct of options, without pointers. Every field counts
// towards the hash by which Gorgonia merges nodes.
type Function interface {
	// Name labels the Function's nodes.
	Name() string
	// Eval overwrites dst, which shares no memory with in.
	Eval(dst dense.Array, in []dense.Array) error
	// Gradient returns the gradient in input i, with that input's shape.
	Gradient(c Call, i int) Term
}

// A Call is one application of a Function, met on the way back.
type Call struct {
	*Builder
	In        []Term
	Out, Grad Term // the result, and the gradient in it
}

// A Term is a node or, in an eager Builder, an array. The zero Term stands for
// an operand that is absent.
type Term struct {
	Dtype tensor.Dtype
	Shape tensor.Shape
	fixed bool
	node  *gorgonia.Node
	array dense.Array
}

// Present reports whether t is other than the zero Term.
func (t Term) Present() bool { return t.Dtype.Type != nil }

// Fixed returns t as an operand that gets no gradient.
func (t Term) Fixed() Term {
	t.fixed = true
	return t
}

// A Builder applies Functions. After an error it does nothing, so a whole
// formula needs one check. Unless eager, it adds nodes to a graph.
type Builder struct {
	// Caller, if set, goes before the message of an error.
	Caller string

	eager      bool
	inGradient bool // the nodes being added are part of a gradient
	graph      *gorgonia.ExprGraph
	err        error
}

// Failf records an error, unless there is one already.
func (b *Builder) Failf(format string, args ...any) {
	if b.err != nil {
		return
	}
	if b.Caller != "" {
		format = b.Caller + ": " + format
	}
	b.err = fmt.Errorf(format, args...)
}

// Err returns the first error.
func (b *Builder) Err() error { return b.err }

// Node returns t's node, or the first error.
func (b *Builder) Node(t Term) (*gorgonia.Node, error) {
	if b.err != nil {
		return nil, b.err
	}
	return t.node, nil
}

// Term returns n as a Term. Errors call it role.
func (b *Builder) Term(role string, n *gorgonia.Node) Term {
	if n == nil {
		b.Failf("%s is nil", role)
		return Term{}
	}
	of, rank := n.Type(), 0
	if t, ok := of.(gorgonia.TensorType); ok {
		of, rank = t.Of, t.Dims
	}
	dtype, ok := of.(tensor.Dtype)
	_, constant := n.Op().(gorgonia.Valuer)
	switch {
	case !ok:
		b.Failf("%s has no dtype: it is a statement, not a value", role)
	case n.Op() == nil && rank > 0 && len(n.Shape()) == 0:
		b.Failf("%s (%v) has no shape; give it one with gorgonia.WithShape", role, n)
	case !validShape(n.Shape()):
		b.Failf("%s has shape %v, which no tensor can have", role, n.Shape())
	case b.graph == nil:
		b.graph = n.Graph()
	case !constant && n.Graph() != b.graph:
		b.Failf("%s (%v) belongs to another graph", role, n)
	}
	if b.err != nil {
		return Term{}
	}
	return Term{Dtype: dtype, Shape: n.Shape(), fixed: constant || !dense.IsFloat(dtype), node: n}
}

// Float is Term for a node that must be of a floating-point type.
func (b *Builder) Float(role string, n *gorgonia.Node) Term {
	t := b.Term(role, n)
	if !dense.IsFloat(t.Dtype) && t.Present() {
		b.Failf("%s has dtype %v; want float64, float32, Float16 or BFloat16", role, t.Dtype)
	}
	return t
}

// validShape reports whether the size of shape in bytes is a natural int.
func validShape(shape tensor.Shape) bool {
	room := int(^uint(0)>>1) / 8
	for _, length := range shape {
		if length < 0 || length > room {
			return false
		}
		room /= max(length, 1)
	}
	return true
}

// Apply returns f of in, a result of the given shape and of in[0]'s dtype.
func (b *Builder) Apply(f Function, shape tensor.Shape, in ...Term) Term {
	return b.applyAs(f, in[0].Dtype, shape, in...)
}

func (b *Builder) applyAs(f Function, dtype tensor.Dtype, shape tensor.Shape, in ...Term) Term {
	out := Term{Dtype: dtype, Shape: shape, fixed: true}
	for _, t := range in {
		out.fixed = out.fixed && (t.fixed || !t.Present())
	}
	switch {
	case b.err != nil:
	case !validShape(shape):
		b.Failf("the result would have shape %v, which no tensor can have", shape)
	case b.eager:
		arrays := make([]dense.Array, len(in))
		for i, t := range in {
			arrays[i] = t.array
		}
		out.array = dense.New(dtype, shape)
		b.err = f.Eval(out.array, arrays)
	case b.graph == nil:
		b.Failf("the operands are constants in no graph; add one to a graph with AddNode")
	default:
		if children := b.children(in); b.err == nil {
			out.node, b.err = gorgonia.ApplyOp(b.operator(f, out, in), children...)
		}
	}
	return out
}

// children returns the nodes of the terms that are present, with constants put
// in the graph.
func (b *Builder) children(in []Term) (children gorgonia.Nodes) {
	for _, t := range in {
		if !t.Present() {
			continue
		}
		n := t.node
		if n.Graph() != b.graph {
			n = b.graph.AddNode(n)
		}
		// Gorgonia knows a constant by its printed form, which elides most of a large tensor.
		if n != t.node && n.Value() != t.node.Value() && !gorgonia.ValueEq(n.Value(), t.node.Value()) {
			b.Failf("Gorgonia takes a constant of shape %v for another that prints alike; make it a named input", t.Shape)
		}
		children = append(children, n)
	}
	return children
}
