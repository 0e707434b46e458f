package graph

import (
	"slices"
	"sync"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// An index answers questions about one graph without a search of its nodes. It
// reads each node once, so building and planning take time in proportion to the
// size of the graph. The Operators that were made in the graph share it.
type index struct {
	graph    *gorgonia.ExprGraph
	attached bool // some Operator points to the index

	mutex sync.Mutex // machines over clones of the graph may be made at the same time
	indexed
}

// indexed is what an index has learned from the first count nodes of its graph.
type indexed struct {
	count  int
	lastID int64

	byHash    map[uint32]*gorgonia.Node
	collision error // see hash.go

	readers map[*gorgonia.Node]gorgonia.Nodes // in the order in which they run
	aliases map[*gorgonia.Node]*aliasSet      // see aliases.go

	refusals *refusals // see protect.go; nil when a node has been added since

	dtypes       map[tensor.Dtype]bool // of the nodes that the user can see
	newConstants gorgonia.Nodes        // since the last SeparateConstants
}

// indexOf returns the index that g's latest Operator has, or else a new one.
func indexOf(g *gorgonia.ExprGraph) *index {
	for _, n := range slices.Backward(g.AllNodes()) {
		if o := operatorOf(n); o != nil {
			if o.index.graph == g {
				return o.index
			}
			break // g is a clone, to which we have added nothing
		}
	}
	return &index{graph: g}
}

// attachToClone adds a use of n, which has others, if no Operator points to x yet.
// A clone whose new nodes all merge with old ones would get an index for each.
func (x *index) attachToClone(n *gorgonia.Node) {
	if !x.attached {
		x.keepAlive(gorgonia.Nodes{n}, x.lastID)
	}
}

// lock takes the mutex, and reads the nodes that have been added since it last did.
func (x *index) lock() {
	x.mutex.Lock()
	nodes := x.graph.AllNodes()
	// IDs only grow, so the last one shows whether a rewrite has removed a node.
	if x.count == 0 || x.count > len(nodes) || nodes[x.count-1].ID() != x.lastID {
		x.indexed = indexed{
			byHash:  make(map[uint32]*gorgonia.Node),
			readers: make(map[*gorgonia.Node]gorgonia.Nodes),
			aliases: make(map[*gorgonia.Node]*aliasSet),
			dtypes:  make(map[tensor.Dtype]bool),
		}
	}
	for _, n := range nodes[x.count:] {
		x.add(n)
	}
}

func (x *index) unlock() { x.mutex.Unlock() }

func (x *index) add(n *gorgonia.Node) {
	x.count, x.lastID, x.refusals = x.count+1, n.ID(), nil
	children := Children(n)
	for _, child := range children {
		x.readers[child] = append(x.readers[child], n)
	}
	x.addHash(n)
	x.addAliases(n, children)
	o := operatorOf(n)
	if o != nil && o.index != x {
		o.updateUsage(func(u *usage) { u.inExtendedClone = true })
	}
	if o == nil || !o.isTuple {
		dtype, _, _ := dtypeOf(n)
		x.dtypes[dtype] = true
	}
	if isConstant(n) {
		x.newConstants = append(x.newConstants, n)
	}
}
