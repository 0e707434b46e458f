package graph

import (
	"fmt"
	"hash"
	"hash/fnv"
	"slices"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// A signature is all that never changes about an Operator. It holds no nodes,
// since cloned graphs share their operators.
type signature struct {
	function   MultiFunction
	in         []operand
	out        []Spec
	hidden     bool // the node's value is a store of the results
	arity      int
	outType    hm.Type
	inGradient bool
}

// An operand is a Term with places among the children for its nodes.
type operand struct {
	Term
	child, storeChild int // or none
}

const none = -1

// childrenOf returns the nodes of in, in the order of newSignature.
func childrenOf(in []Term) (children gorgonia.Nodes) {
	for _, t := range in {
		for _, n := range []*gorgonia.Node{t.node, t.store} {
			if n != nil {
				children = append(children, n)
			}
		}
	}
	return children
}

func newSignature(e MultiFunction, out []Spec, in []Term, hidden bool) signature {
	s := signature{function: e, out: out, hidden: hidden, outType: tensor.Float64}
	place := func(n *gorgonia.Node) int {
		if n == nil {
			return none
		}
		s.arity++
		return s.arity - 1
	}
	for _, t := range in {
		bare := Term{Dtype: t.Dtype, Shape: t.Shape, fixed: t.fixed || hidden, unread: t.unread, part: t.part}
		s.in = append(s.in, operand{bare, place(t.node), place(t.store)})
	}
	if !hidden {
		s.outType = typeOf(out[0], in)
	}
	return s
}

func typeOf(out Spec, in []Term) hm.Type {
	for _, t := range in {
		// Gorgonia lets a vector have shape (n, 1); its like must be a vector too.
		if t.node != nil && t.Dtype == out.Dtype && len(t.Shape) == 2 && slices.Equal(t.Shape, out.Shape) {
			return t.node.Type()
		}
	}
	if len(out.Shape) == 0 {
		return out.Dtype
	}
	return gorgonia.TensorType{Dims: len(out.Shape), Of: out.Dtype}
}

// terms returns the operands with their nodes, for a gradient to read.
func (s *signature) terms(children gorgonia.Nodes) []Term {
	terms := make([]Term, len(s.in))
	for i, in := range s.in {
		terms[i] = in.Term
		terms[i].unread = false
		if in.child != none {
			terms[i].node = children[in.child]
		}
		if in.storeChild != none {
			terms[i].store = children[in.storeChild]
		}
	}
	return terms
}

// Arity returns the number of children.
func (s *signature) Arity() int { return s.arity }

// Type leaves the children's types open, as the Builder has checked them.
func (s *signature) Type() hm.Type {
	var types []hm.Type
	for i := range s.arity {
		types = append(types, hm.TypeVariable('p'+i)) // Gorgonia takes 'b' for the result
	}
	return hm.NewFnType(append(types, s.outType)...)
}

// InferShape returns the shape of the node.
func (s *signature) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	if s.hidden {
		return tensor.ScalarShape(), nil
	}
	return slices.Clone(s.out[0].Shape), nil
}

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

// WriteHash writes all that tells the operator from another on the same children.
func (s *signature) WriteHash(h hash.Hash) {
	fmt.Fprintf(h, "maxshift %#v %v %v", s.function, s.out, s.hidden)
	for _, in := range s.in {
		fmt.Fprintln(h, in.child, in.storeChild, in.part, in.RequiresGrad(), in.unread)
	}
}

// Hashcode returns the hash of what WriteHash writes.
func (s *signature) Hashcode() uint32 {
	h := fnv.New32a()
	s.WriteHash(h)
	return h.Sum32()
}

// String returns the Function's name.
func (s *signature) String() string { return s.function.Name() }
