package graph

import (
	"fmt"
	"slices"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// A signature is all that never changes about an Operator. It holds no nodes,
// and answers most of the questions that Gorgonia asks of an operator.
type signature struct {
	function MultiFunction
	in       []operand
	out      []Spec
	isTuple  bool // the node's value is a tuple of the results, and not the only result

	arity    int // the number of children
	nodeType hm.Type

	description string // equal signatures have equal descriptions
	inGradient  bool   // the node is part of a gradient
	hidesDoDiff bool   // see scalarAsTensor
}

// An operand is a Term whose nodes have been replaced by their places among the children.
type operand struct {
	Term
	child, tupleChild int // or none
}

const none = -1

// childrenOf returns the nodes of in, in the order that a signature expects.
func childrenOf(in []Term) (children gorgonia.Nodes) {
	for _, t := range in {
		for _, n := range []*gorgonia.Node{t.node, t.tuple} {
			if n != nil {
				children = append(children, n)
			}
		}
	}
	return children
}

// valueSignature is for a node whose value is f's only result.
func valueSignature(f MultiFunction, out Spec, in []Term) signature {
	return signature{function: f, out: []Spec{out}, nodeType: typeOf(out, in)}.withOperands(in)
}

// tupleSignature is for a node whose value is a tuple. To Gorgonia it is a
// float64 scalar with no gradient.
func tupleSignature(f MultiFunction, out []Spec, in []Term) signature {
	return signature{function: f, out: out, isTuple: true, nodeType: tensor.Float64}.withOperands(in)
}

func (s signature) withOperands(in []Term) signature {
	place := func(n *gorgonia.Node) int {
		if n == nil {
			return none
		}
		s.arity++
		return s.arity - 1
	}
	description := fmt.Appendf(nil, "maxshift %#v %v %v", s.function, s.out, s.isTuple)
	for _, t := range in {
		bare := Term{Dtype: t.Dtype, Shape: t.Shape, detached: t.detached || s.isTuple, shapeOnly: t.shapeOnly, gradientOnly: t.gradientOnly, item: t.item}
		o := operand{bare, place(t.node), place(t.tuple)}
		s.in = append(s.in, o)
		description = fmt.Appendln(description, o.child, o.tupleChild, o.item, o.RequiresGrad(), o.shapeOnly, o.gradientOnly)
	}
	s.description = string(description)
	return s
}

func typeOf(out Spec, in []Term) hm.Type {
	for _, t := range in {
		// Gorgonia lets a vector have shape (n, 1). A result of that shape must then be a vector too.
		if t.node != nil && t.Dtype == out.Dtype && len(t.Shape) == 2 && slices.Equal(t.Shape, out.Shape) {
			return t.node.Type()
		}
	}
	if len(out.Shape) == 0 {
		return out.Dtype
	}
	return gorgonia.TensorType{Dims: len(out.Shape), Of: out.Dtype}
}

// terms returns the operands with their nodes.
func (s *signature) terms(children gorgonia.Nodes) []Term {
	terms := make([]Term, len(s.in))
	for i, in := range s.in {
		terms[i] = in.Term
		if in.child != none {
			terms[i].node = children[in.child]
		}
		if in.tupleChild != none {
			terms[i].tuple = children[in.tupleChild]
		}
	}
	return terms
}

// readableTerms is terms for a formula that may read any operand.
func (s *signature) readableTerms(children gorgonia.Nodes) []Term {
	terms := s.terms(children)
	for i := range terms {
		terms[i].shapeOnly = false
	}
	return terms
}

func (s *signature) nodeShape() tensor.Shape {
	if s.isTuple {
		return tensor.ScalarShape()
	}
	return slices.Clone(s.out[0].Shape)
}

// Arity returns the number of children.
func (s *signature) Arity() int { return s.arity }

// Type leaves the children's types open, as the Builder has checked them.
func (s *signature) Type() hm.Type {
	var types []hm.Type
	for i := range s.arity {
		types = append(types, hm.TypeVariable('p'+i)) // Gorgonia takes 'b' for the result
	}
	return hm.NewFnType(append(types, s.nodeType)...)
}

// InferShape returns the shape of the node.
func (s *signature) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) { return s.nodeShape(), nil }

// ReturnsPtr is false: the result never shares memory with another node's value.
func (s *signature) ReturnsPtr() bool { return false }

// CallsExtern is false.
func (s *signature) CallsExtern() bool { return false }

// OverwritesInput is -1, for none.
func (s *signature) OverwritesInput() int { return none }

// DiffWRT reports which children have a gradient.
func (s *signature) DiffWRT(int) []bool {
	has := make([]bool, s.arity)
	for _, in := range s.in {
		if in.RequiresGrad() {
			has[in.child] = true
		}
	}
	return has
}

// String returns the Function's name.
func (s *signature) String() string { return s.function.Name() }
