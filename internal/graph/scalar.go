package graph

import (
	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// scalarAsTensor returns an integer or boolean scalar as a node of ours, whose
// value is a tensor. The machines' watch for NaN panics on such a scalar if it
// is a constant in the graph, or a child of an operator that has DoDiff.
func (b *Builder) scalarAsTensor(t Term) Term {
	var f Function = reshape{}
	in := []Term{t}
	if isConstant(t.node) {
		nameByDtype(t.node)
		view, err := dense.ViewOf(t.node.Value())
		if err != nil {
			b.Failf("%w", err)
			return t
		}
		f, in[0] = literal{string(view.Array().Bytes())}, b.Term("an operand", b.anyNode).Detached().ShapeOnly()
	}
	s := valueSignature(singleResult{f}, t.Spec(), in)
	s.hidesDoDiff = true
	t.node = b.addNode(s, in)
	return t
}

// withoutDoDiff is an Operator with only the methods of an SDOp.
type withoutDoDiff struct{ gorgonia.SDOp }

// A literal is a scalar constant of ours. Its operand only puts it in a graph.
type literal struct{ bytes string }

func (literal) Name() string { return "Constant" }

func (f literal) Eval(dst dense.Array, _ []dense.Array) error {
	copy(dst.Bytes(), f.bytes)
	return nil
}

func (literal) Resize(*Resizing) {}

func (literal) Gradient(Call, int) Term { return Term{} } // its operand is detached
