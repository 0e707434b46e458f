package autodiff

import (
	"cmp"
	"fmt"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph"
)

// Given its own constant 1, as after BinaryXent or gorgonia.Grad, Gorgonia
// turns Log(1 ± a) into Log1p. It then drops the node 1 ± a, recycles its
// memory whoever still uses it, and leaves the graph's index of IDs stale.
const rewriteAdvice = "Gorgonia's rewrite of Log(1 ± a) has damaged the graph; write Log1p"

// validate returns an error if Gorgonia is known to compute one of nodes wrongly.
func validate(nodes gorgonia.Nodes) error {
	for _, n := range nodes {
		for i, child := range graph.Children(n) {
			// A recycled node is blank, or has become one that was made later.
			if child.Type() == nil || child.Graph() != nil && (child.Graph() != n.Graph() || child.ID() >= n.ID()) {
				return fmt.Errorf("operand %d of %v is gone: %s", i, n, rewriteAdvice)
			}
		}
		if err := cmp.Or(validateReduction(n), validateByIndices(n)); err != nil {
			return err
		}
	}
	return nil
}

// validateIDs returns an error if the graph's stale index of IDs would mislead a
// machine about one of nodes: to load or overwrite the wrong input, or to run it
// out of turn.
func validateIDs(nodes gorgonia.Nodes) error {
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
			for _, child := range graph.Children(found) {
				misleads = misleads || child.ID() > n.ID()
			}
		}
		if misleads {
			return fmt.Errorf("a machine would take %v for another node: %s", n, rewriteAdvice)
		}
	}
	return nil
}
