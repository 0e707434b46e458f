package graph

import (
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// A Term is an operand or a result. In a graph it is a node, an item of a tuple
// or, if the tuple is only the node's backup, both. In an eager Builder it is an
// array. The zero Term stands for an operand that is absent.
type Term struct {
	Dtype tensor.Dtype
	Shape tensor.Shape

	detached, shapeOnly, gradientOnly bool

	node  *gorgonia.Node
	tuple *gorgonia.Node
	item  int
	array dense.Array
}

// Present reports whether t is other than the zero Term.
func (t Term) Present() bool { return t.Dtype.Type != nil }

// RequiresGrad reports whether t can have a gradient.
func (t Term) RequiresGrad() bool { return t.Present() && !t.detached }

// Detached returns t as an operand that gets no gradient.
func (t Term) Detached() Term {
	t.detached = true
	return t
}

// ShapeOnly returns t as an operand of which Eval needs only the dtype and shape.
// It is never copied, and Gradient may use it like any other.
func (t Term) ShapeOnly() Term {
	t.shapeOnly = true
	return t
}

// GradientOnly returns t as an operand that is there only to be given a gradient.
// TapeMachine does not compute it for that, and it keeps the shape that it was built with.
func (t Term) GradientOnly() Term {
	t.shapeOnly, t.gradientOnly = true, true
	return t
}

// Spec returns t's dtype and shape.
func (t Term) Spec() Spec { return Spec{Dtype: t.Dtype, Shape: t.Shape} }

// A Spec describes a result. The zero Spec stands for one that is not wanted.
type Spec struct {
	Dtype tensor.Dtype
	Shape tensor.Shape

	isGradient bool // see GradientSpec
}

func (s Spec) present() bool { return s.Dtype.Type != nil }

func (s Spec) describes(a dense.Array) bool {
	return a.Dtype == s.Dtype && slices.Equal(a.Shape, s.Shape)
}

// validShape reports whether no length is negative, and the size in bytes fits an int.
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
