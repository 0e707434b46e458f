package autodiff

import (
	"cmp"
	"fmt"

	"gorgonia.org/gorgonia"
)

// Given its own constant 1, as after BinaryXent or gorgonia.Grad, Gorgonia
// turns Log(1 ± a) into Log1p. It then drops the node 1 ± a, recycles its
// memory whoever still uses it, and leaves the graph's index of IDs stale.
const rewriteAdvice = "Gorgonia's rewrite of Log(1 ± a) has damaged the graph; write Log1p"

// children returns n's operands. It asks a subgraph, whose index is fresh.
func children(n *gorgonia.Node) gorgonia.Nodes {
	if n.Graph() == nil {
		return nil
	}
	var nodes gorgonia.Nodes
	alone := n.Graph().Subgraph(n, n) // given one node, Subgraph walks all below it
	for it := alone.From(n.ID()); it.Next(); {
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

// vet returns an error if Gorgonia is known to compute one of nodes wrongly.
func vet(nodes gorgonia.Nodes) error {
	for _, n := range nodes {
		for i, child := range children(n) {
			// A recycled node is blank, or has become one that was made later.
			if child.Type() == nil || child.Graph() != nil && (child.Graph() != n.Graph() || child.ID() >= n.ID()) {
				return fmt.Errorf("operand %d of %v is gone: %s", i, n, rewriteAdvice)
			}
		}
		if err := cmp.Or(vetReduction(n), vetIndexed(n)); err != nil {
			return err
		}
	}
	return nil
}

// vetIndex returns an error if a stale index would mislead a machine about one
// of nodes: to load or overwrite the wrong input, or to run it out of turn.
func vetIndex(nodes gorgonia.Nodes) error {
	for _, n := range nodes {
		if n.Graph() == nil {
			continue
		}
		found := n.Graph().Node(n.ID()).(*gorgonia.Node)
		if found == n {
			continue
		}
		misleads := n.IsVar() || found == nil || found.IsVar()
		if !misleads {
			for _, child := range children(found) {
				misleads = misleads || child.ID() > n.ID()
			}
		}
		if misleads {
			return fmt.Errorf("a machine would take %v for another node: %s", n, rewriteAdvice)
		}
	}
	return nil
}
