package graph

import (
	"fmt"
	"hash"
	"hash/fnv"
	"slices"

	"gorgonia.org/gorgonia"
)

// Gorgonia knows a node by a hash of 32 bits, which covers its operator and the
// hashes of its children. When two collide, the graph or TapeMachine puts one
// node in the other's place. That would befall one in a hundred graphs of 10,000
// nodes, so our node adds a salt to its hash until that is free.

// WriteHash writes all that tells the operator from another on the same children.
func (o *Operator) WriteHash(h hash.Hash) { fmt.Fprint(h, o.description, o.salt) }

// Hashcode returns the hash of what WriteHash writes.
func (o *Operator) Hashcode() uint32 {
	h := fnv.New32a()
	o.WriteHash(h)
	return h.Sum32()
}

// nodeFor returns the graph's node that applies s to children, which it adds if
// there is none.
func (x *index) nodeFor(s signature, children gorgonia.Nodes) *gorgonia.Node {
	o := newOperator(s, children, x)
	var op gorgonia.Op = o
	if s.hidesDoDiff {
		op = withoutDoDiff{o}
	}
	options := []gorgonia.NodeConsOpt{
		gorgonia.WithType(s.nodeType), gorgonia.WithShape(s.nodeShape()...), gorgonia.WithOp(op), gorgonia.WithChildren(children),
	}
	for ; ; o.salt++ {
		trial := new(gorgonia.Node)
		for _, option := range options {
			option(trial)
		}
		holder := x.withHash(trial.Hashcode())
		if holder == nil {
			x.attached = true
			o.node = gorgonia.NewUniqueNode(append(options, gorgonia.In(x.graph))...)
			return o.node
		}
		if other := operatorOf(holder); other != nil && other.description == s.description && slices.Equal(Children(holder), children) {
			x.attachToClone(children[0])
			return holder
		}
	}
}

func (x *index) withHash(hash uint32) *gorgonia.Node {
	x.lock()
	defer x.unlock()
	return x.byHash[hash]
}

// addHash also notices a later node of Gorgonia's that has the hash of one of
// ours. Neither hash can change by then, so TapeMachine's run must be refused.
func (x *index) addHash(n *gorgonia.Node) {
	hash := hashOf(n)
	_, _, hasValue := dtypeOf(n)
	switch first := x.byHash[hash]; {
	case first == nil:
		x.byHash[hash] = n
	case operatorOf(first) != nil && hasValue:
		x.collision = fmt.Errorf("the nodes %s and %s have the same hash, and TapeMachine would take one for the other; "+
			"rename an input that either is computed from", first.Name(), n.Name())
	}
}

// hashOf is Hashcode, but never writes to n. A constant may have yet to store
// its hash, and another goroutine may be compiling its graph.
func hashOf(n *gorgonia.Node) uint32 {
	if !isConstant(n) {
		return n.Hashcode()
	}
	h := fnv.New32a()
	n.WriteHash(h)
	return h.Sum32()
}
