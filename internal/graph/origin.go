package graph

import (
	"slices"

	"gorgonia.org/gorgonia"
)

// An Origin says that a Term is Function of In, permuted into Order.
type Origin struct {
	Function Function
	In       []Term
	Order    []int
}

// Origin returns how t was made, or the zero Origin if no Function made it.
func (b *Builder) Origin(t Term) Origin {
	if b.err != nil || usageOf(t.node) == nil {
		return Origin{}
	}
	o := t.node.Op().(*Operator)
	f, ok := o.function.(single)
	if !ok {
		return Origin{}
	}
	var children gorgonia.Nodes
	nodes := b.graph.AllNodes()
	for _, hash := range operandHashes(t.node) {
		at := slices.IndexFunc(nodes, func(n *gorgonia.Node) bool { return n.Hashcode() == hash })
		if at < 0 {
			return Origin{}
		}
		children = append(children, nodes[at])
	}
	in := o.terms(children)
	if p, ok := f.Function.(permute); ok {
		if origin := b.Origin(in[0]); origin.Order == nil {
			origin.Order = p.order
			return origin
		}
	}
	return Origin{Function: f.Function, In: in}
}
