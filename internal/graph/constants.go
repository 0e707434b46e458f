package graph

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// A graph takes two constants of one name for the same, whatever their dtypes,
// and a constant's name is its printed value unless it is given another.

func typedName(n *gorgonia.Node) string { return fmt.Sprintf("%v(%s)", n.Dtype(), n.Name()) }

// nameByDtype renames n if it is a scalar constant of a graph, and has no name of its own.
func nameByDtype(n *gorgonia.Node) {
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

// SeparateConstants lets g hold float32 and float64 together, if it has both. It
// renames the scalar constants that g has, and adds the ones that Gorgonia's
// gradients use under names of their own, so that each is later found by its
// type and value.
func SeparateConstants(g *gorgonia.ExprGraph) {
	x := indexOf(g)
	x.lock()
	defer x.unlock()
	if !x.dtypes[tensor.Float32] || !x.dtypes[tensor.Float64] {
		return
	}
	for _, n := range x.newConstants {
		nameByDtype(n)
	}
	x.newConstants = nil
	for _, v := range []float64{0, 1, 2, 3} {
		for _, n := range []*gorgonia.Node{gorgonia.NewConstant(v), gorgonia.NewConstant(float32(v))} {
			gorgonia.WithName(typedName(n))(n)
			g.AddNode(n)
		}
	}
}
