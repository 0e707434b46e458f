package autodiff

import "gorgonia.org/gorgonia"

func children(n *gorgonia.Node) gorgonia.Nodes {
	if n.Graph() == nil {
		return nil
	}
	var nodes gorgonia.Nodes
	for it := n.Graph().From(n.ID()); it != nil && it.Next(); {
		nodes = append(nodes, it.Node().(*gorgonia.Node))
	}
	return nodes
}

// upTo returns roots and all they are computed from, each after its children.
func upTo(roots ...*gorgonia.Node) gorgonia.Nodes {
	var nodes gorgonia.Nodes
	seen := make(map[*gorgonia.Node]bool)
	var visit func(gorgonia.Nodes)
	visit = func(next gorgonia.Nodes) {
		for _, n := range next {
			if !seen[n] {
				seen[n] = true
				visit(children(n))
				nodes = append(nodes, n)
			}
		}
	}
	visit(roots)
	return nodes
}
