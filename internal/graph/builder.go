package graph

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// A Builder applies Functions. After an error it does nothing, so a whole
// formula needs one check. Unless eager, it adds nodes to a graph.
type Builder struct {
	// Caller, if set, goes before the message of an error.
	Caller string

	eager      bool
	inGradient bool // the nodes being added are part of a gradient
	graph      *gorgonia.ExprGraph
	anyNode    *gorgonia.Node // of graph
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

// Eager reports whether b computes at once, for LispMachine.
func (b *Builder) Eager() bool { return b.eager }

// Node returns t's node, or the first error.
func (b *Builder) Node(t Term) (*gorgonia.Node, error) {
	if b.err != nil {
		return nil, b.err
	}
	markReturned(t.node)
	return t.node, nil
}

// Term returns n as a Term. Errors call it role.
func (b *Builder) Term(role string, n *gorgonia.Node) Term {
	if n == nil {
		b.Failf("%s is nil", role)
		return Term{}
	}
	dtype, rank, ok := dtypeOf(n)
	constant := isConstant(n)
	switch {
	case !ok:
		b.Failf("%s has no dtype: it is a statement, not a value", role)
	case n.Op() == nil && rank > 0 && len(n.Shape()) == 0:
		b.Failf("%s (%v) has no shape; give it one with gorgonia.WithShape", role, n)
	case !validShape(n.Shape()):
		b.Failf("%s has shape %v, which no tensor can have", role, n.Shape())
	case b.graph == nil:
		b.graph, b.anyNode = n.Graph(), n
	case !constant && n.Graph() != b.graph:
		b.Failf("%s (%v) belongs to another graph", role, n)
	}
	if b.err != nil {
		return Term{}
	}
	return Term{Dtype: dtype, Shape: n.Shape(), detached: constant || !dense.IsFloat(dtype), node: n}
}

// Float is Term for a node that must be of a floating-point type.
func (b *Builder) Float(role string, n *gorgonia.Node) Term {
	t := b.Term(role, n)
	if !dense.IsFloat(t.Dtype) && t.Present() {
		b.Failf("%s has dtype %v; want float64, float32, Float16 or BFloat16", role, t.Dtype)
	}
	return t
}

// TermLike is Term for a gradient or a tangent of like, which it returns in like's shape.
func (b *Builder) TermLike(role string, n *gorgonia.Node, like Term) Term {
	t := b.Term(role, n)
	if t.Present() && (t.Dtype != like.Dtype || !dense.EqualSqueezed(t.Shape, like.Shape)) {
		b.Failf("%s is %v of shape %v; want %v of shape %v%s", role, t.Dtype, t.Shape, like.Dtype, like.Shape, t.DtypeHint())
	}
	return b.Reshape(t, like.Shape)
}

// Apply returns f of in, a result of the given shape and of in[0]'s dtype.
func (b *Builder) Apply(f Function, shape tensor.Shape, in ...Term) Term {
	return b.ApplyAs(f, Spec{Dtype: in[0].Dtype, Shape: shape}, in...)
}

// ApplyAs is Apply for a result of any dtype.
func (b *Builder) ApplyAs(f Function, out Spec, in ...Term) Term {
	return b.apply(singleResult{f}, out, b.prepare([]Spec{out}, in))
}

func (b *Builder) apply(f MultiFunction, spec Spec, in []Term) Term {
	out := Term{Dtype: spec.Dtype, Shape: spec.Shape, detached: !slices.ContainsFunc(in, Term.RequiresGrad)}
	switch {
	case b.err != nil:
	case b.eager:
		out.array = b.compute(f, []Spec{spec}, in)[0]
	default:
		out.node = b.addNode(valueSignature(f, spec, in), in)
	}
	return out
}

// prepare checks the shapes of the results, and returns the operands ready to be children.
func (b *Builder) prepare(out []Spec, in []Term) []Term {
	for _, spec := range out {
		if !validShape(spec.Shape) {
			b.Failf("the result would have shape %v, which no tensor can have", spec.Shape)
		}
	}
	if b.graph == nil && !b.eager {
		b.Failf("the operands are constants in no graph; add one to a graph with AddNode")
	}
	in = slices.Clone(in)
	differentiable := slices.ContainsFunc(in, Term.RequiresGrad)
	for i, t := range in {
		switch {
		case b.err != nil || t.node == nil:
			continue
		case len(t.Shape) == 0 && !dense.IsFloat(t.Dtype) && operatorOf(t.node) == nil:
			in[i] = b.scalarAsTensor(t)
		case isConstant(t.node):
			in[i].node = b.addConstant(t.node)
		}
		if differentiable && t.tuple == nil && lispOverwrites(t.Spec()) && b.err == nil {
			in[i] = b.backedUp(in[i])
		}
	}
	return in
}

func (b *Builder) compute(f MultiFunction, out []Spec, in []Term) []dense.Array {
	results, operands := make([]dense.Array, len(out)), make([]dense.Array, len(in))
	for k, spec := range out {
		if spec.present() {
			results[k] = dense.New(spec.Dtype, spec.Shape)
		}
	}
	for i, t := range in {
		operands[i] = t.array
	}
	b.err = f.EvalAll(results, operands)
	return results
}

// addNode returns the node that applies s to in, which the graph may have had already.
func (b *Builder) addNode(s signature, in []Term) *gorgonia.Node {
	s.inGradient = b.inGradient
	x, children := indexOf(b.graph), childrenOf(in)
	// As a last child, the protection is part of every subgraph that has the node.
	// A forward node does without that: it would bring into a subgraph a Reshape
	// that has no gradient, and LispMachine would give that zero to our operand.
	if keepAlive := x.keepAliasesAlive(in); keepAlive != nil && b.inGradient {
		children = append(children, keepAlive)
		s.arity++
	}
	return x.nodeFor(s, children)
}
