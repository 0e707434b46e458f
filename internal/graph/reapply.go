package graph

import "gorgonia.org/gorgonia"

// Reapply adds to g a node that applies n's operator to other children, which
// have the types and shapes of n's own. Unlike a clone of one of our nodes, it
// has an Operator of its own, and so takes nothing from the speed of n.
func Reapply(g *gorgonia.ExprGraph, n *gorgonia.Node, children gorgonia.Nodes) *gorgonia.Node {
	o := operatorOf(n)
	if o == nil {
		return gorgonia.NewUniqueNode(gorgonia.WithShape(n.Shape()...), gorgonia.WithType(n.Type()),
			gorgonia.WithOp(n.Op()), gorgonia.WithChildren(children), gorgonia.In(g))
	}
	x := indexOf(g)
	x.keepAliasesAlive(o.terms(children))
	copied := x.nodeFor(o.signature, children)
	operatorOf(copied).updateUsage(func(u *usage) {
		u.returned = !o.isTuple
		for k, item := range o.usage.items {
			u.items[k].hasNode = item.hasNode
		}
	})
	return copied
}
