package graph

import (
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// A Term is an operand or a result. In a graph it is a node, a part of a store
// or, if the store only backs the node up, both. In an eager Builder it is an
// array. The zero Term stands for an operand that is absent.
type Term struct {
	Dtype tensor.Dtype
	Shape tensor.Shape

	fixed, unread bool

	node  *gorgonia.Node
	store *gorgonia.Node
	part  int
	array dense.Array
}

// Present reports whether t is other than the zero Term.
func (t Term) Present() bool { return t.Dtype.Type != nil }

// RequiresGrad reports whether t can have a gradient.
func (t Term) RequiresGrad() bool { return t.Present() && !t.fixed }

// Detached returns t as an operand that gets no gradient.
func (t Term) Detached() Term {
	t.fixed = true
	return t
}

// ShapeOnly returns t as an operand of which Eval needs only the dtype and shape.
// It is never copied, and Gradient may use it like any other.
func (t Term) ShapeOnly() Term {
	t.unread = true
	return t
}

// Spec returns t's dtype and shape.
func (t Term) Spec() Spec { return Spec{t.Dtype, t.Shape} }

// A Spec describes a result. The zero Spec stands for one that is not wanted.
type Spec struct {
	Dtype tensor.Dtype
	Shape tensor.Shape
}

func (s Spec) present() bool { return s.Dtype.Type != nil }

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
