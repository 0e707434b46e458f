package autodiff

import (
	"cmp"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph"
)

// backpropagate returns seedᵀ·∂y/∂x for each x of wrt, or nil where y does not
// depend on x. Errors call the seed role.
//
// gorgonia.Backpropagate will not do: it records a gradient in each node and
// returns that one ever after, whatever is being differentiated.
func backpropagate(y *gorgonia.Node, role string, seed *gorgonia.Node, wrt gorgonia.Nodes) (_ gorgonia.Nodes, err error) {
	defer recoverAsError(&err)
	b := new(graph.Builder)
	upstream := b.TermLike(role, seed, b.Float("y", y))
	for i, x := range wrt {
		b.Float(fmt.Sprintf("wrt[%d]", i), x)
	}
	if b.Err() != nil {
		return nil, b.Err()
	}
	nodes := dependencies(y)
	if err := cmp.Or(validate(nodes), validateIDs(nodes)); err != nil {
		return nil, err
	}
	grads := map[*gorgonia.Node]graph.Term{y: afterAliases(b, upstream, y, nodes)}
	varies := varying(nodes, wrt)
	for _, n := range slices.Backward(nodes) {
		wanted := varyingChildren(n, varies)
		if !grads[n].Present() || !slices.Contains(wanted, true) {
			continue
		}
		grad, err := b.Node(grads[n])
		if err != nil {
			return nil, err
		}
		terms, err := childGradients(n, grad, wanted)
		if err != nil {
			return nil, fmt.Errorf("cannot differentiate %v: %w", n, err)
		}
		for i, child := range graph.Children(n) {
			if !wanted[i] {
				continue
			}
			term := b.TermLike(fmt.Sprintf("the gradient that %v gives operand %d", n, i), terms[i], b.Term("an operand", child))
			if grads[child].Present() {
				term = b.Add(grads[child], term)
			}
			grads[child] = term
		}
	}
	products := make(gorgonia.Nodes, len(wrt))
	for i, x := range wrt {
		products[i], _ = b.Node(grads[x])
	}
	return products, b.Err()
}

// afterAliases returns upstream by way of a node that uses, after y has been
// computed, all of nodes that share their memory. TapeMachine does arithmetic in
// place at a node's last use, which would spoil y for Gorgonia's own operators.
func afterAliases(b *graph.Builder, upstream graph.Term, y *gorgonia.Node, nodes gorgonia.Nodes) graph.Term {
	var shared []graph.Term
	for _, n := range nodes {
		if graph.IsAlias(n) {
			shared = append(shared, b.Term("an alias", n), b.Term("its operand", graph.Children(n)[0]))
		}
	}
	if shared == nil {
		return upstream
	}
	return broadcast{}.apply(b, upstream, b.Term("y", y), shared...)
}

// dependencies returns roots and all they are computed from, each after its children.
func dependencies(roots ...*gorgonia.Node) gorgonia.Nodes {
	var nodes gorgonia.Nodes
	seen := make(map[*gorgonia.Node]bool)
	var visit func(gorgonia.Nodes)
	visit = func(next gorgonia.Nodes) {
		for _, n := range next {
			if !seen[n] {
				seen[n] = true
				visit(graph.Children(n))
				nodes = append(nodes, n)
			}
		}
	}
	visit(roots)
	return nodes
}

// varying returns those of nodes, which are in the order of dependencies, that are
// among wrt or are differentiable functions of them.
func varying(nodes, wrt gorgonia.Nodes) map[*gorgonia.Node]bool {
	varies := make(map[*gorgonia.Node]bool)
	for _, x := range wrt {
		varies[x] = true
	}
	for _, n := range nodes {
		varies[n] = varies[n] || slices.Contains(varyingChildren(n, varies), true)
	}
	return varies
}

func varyingChildren(n *gorgonia.Node, varies map[*gorgonia.Node]bool) []bool {
	operands := graph.Children(n)
	which := make([]bool, len(operands))
	for i, child := range operands {
		which[i] = varies[child] && dependsOn(n.Op(), len(operands), i)
	}
	return which
}
