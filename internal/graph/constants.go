package graph

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// A graph takes two constants of one name for the same, whatever their dtypes,
// and a constant's name is its printed value unless it is given another.

func isConstant(n *gorgonia.Node) bool { return isValuer(n.Op()) }

func isValuer(op gorgonia.Op) bool {
	_, ok := op.(gorgonia.Valuer)
	return ok
}

func typedName(n *gorgonia.Node) string { return fmt.Sprintf("%v(%s)", n.Dtype(), n.Name()) }

// separate renames n if it is a scalar constant of a graph, and has no name of its own.
func separate(n *gorgonia.Node) {
	if isConstant(n) && n.Graph() != nil && n.IsScalar() && n.Name() == fmt.Sprint(n.Value().Data()) {
		gorgonia.WithName(typedName(n))(n)
	}
}

// DtypeHint returns what to add to an error about t's dtype: nothing, unless t
// is a constant that the graph may have put in another's place.
func (t Term) DtypeHint() string {
	if t.node == nil || !isConstant(t.node) || t.node.Graph() == nil {
		return ""
	}
	return "; a graph takes constants that print alike for one, whatever their dtypes, so name yours with gorgonia.WithName"
}

// addConstant puts n in the graph under a name that tells its dtype.
func (b *Builder) addConstant(n *gorgonia.Node) *gorgonia.Node {
	if n.Graph() == b.graph {
		return n
	}
	added := b.graph.AddNode(gorgonia.NewConstant(n.Value(), gorgonia.WithName(typedName(n))))
	// The printed form elides most of a large tensor.
	if added.Value() != n.Value() && !gorgonia.ValueEq(added.Value(), n.Value()) {
		b.Failf("Gorgonia takes a constant of shape %v for another that prints alike; make it a named input", n.Shape())
	}
	return added
}

// SeparateConstants lets g hold float32 and float64 together. It renames the
// scalar constants that g has, and adds the ones that Gorgonia's gradients use
// under names of their own, so that each is later found by its type and value.
func SeparateConstants(g *gorgonia.ExprGraph) {
	for _, n := range g.AllNodes() {
		separate(n)
	}
	for _, v := range []float64{0, 1, 2, 3} {
		for _, n := range []*gorgonia.Node{gorgonia.NewConstant(v), gorgonia.NewConstant(float32(v))} {
			gorgonia.WithName(typedName(n))(n)
			g.AddNode(n)
		}
	}
}

// HasDtype reports whether the user can see a node of dtype in g.
func HasDtype(g *gorgonia.ExprGraph, dtype tensor.Dtype) bool {
	return slices.ContainsFunc(g.AllNodes(), func(n *gorgonia.Node) bool {
		o, ours := n.Op().(*Operator)
		return (!ours || !o.hidden) && new(Builder).Term("", n).Dtype == dtype
	})
}

// boxed returns an integer or boolean scalar as a tensor. The machines' watch
// for NaN panics on such a scalar if it is a constant, or a child of an
// operator that LispMachine can differentiate.
func (b *Builder) boxed(t Term) Term {
	var f Function = reshape{}
	in := []Term{t}
	if isConstant(t.node) {
		separate(t.node)
		view, err := dense.ViewOf(t.node.Value())
		if err != nil {
			b.Failf("%w", err)
			return t
		}
		f, in[0] = literal{string(view.Array().Bytes())}, b.Term("an operand", b.anchor).Detached().ShapeOnly()
	}
	o := &Operator{signature: newSignature(single{f}, []Spec{t.Spec()}, in, false)}
	n, err := gorgonia.ApplyOp(box{o}, in[0].node)
	if err != nil {
		b.Failf("%w", err)
	}
	t.node = n
	return t
}

// A box is an Operator without its DoDiff.
type box struct{ gorgonia.SDOp }

func isBox(n *gorgonia.Node) bool {
	_, ok := n.Op().(box)
	return ok
}

// A literal is a scalar constant of ours. Its operand only puts it in a graph.
type literal struct{ bytes string }

func (literal) Name() string { return "Constant" }

func (f literal) Eval(dst dense.Array, _ []dense.Array) error {
	copy(dst.Bytes(), f.bytes)
	return nil
}

func (literal) Resize(*Resizing) {}

func (literal) Gradient(Call, int) Term { return Term{} } // its operand is fixed
