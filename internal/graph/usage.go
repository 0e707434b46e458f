package graph

import (
	"slices"
	"sync"

	"gorgonia.org/gorgonia"
)

// A usage records who reads an Operator's results. Its methods do nothing on
// nil, which is the usage of a node that is not ours.
type usage struct {
	node     *gorgonia.Node // in the graph where the Operator was made
	original *gorgonia.Node // what a backup copies

	readers        []reader
	pinned         bool           // the node has been handed out
	differentiated gorgonia.Nodes // the node is handed out if one of these has a gradient
	compiled       bool           // the machine being made is a TapeMachine
	tape, lisp     bool           // the kinds of machine that run it
	cloned         bool           // it is also in a graph that has grown apart from node's
}

type reader struct {
	*usage
	part int
}

// usages guards every usage: clones of a graph may be built on concurrently.
var usages sync.Mutex

func usageOf(n *gorgonia.Node) *usage {
	if n != nil {
		if o, ok := n.Op().(*Operator); ok {
			return &o.usage
		}
	}
	return nil
}

func (u *usage) update(change func()) {
	if u != nil {
		usages.Lock()
		defer usages.Unlock()
		change()
	}
}

func (u *usage) pin()       { u.update(func() { u.pinned = true }) }
func (u *usage) noteTape()  { u.update(func() { u.compiled = true }) }
func (u *usage) noteClone() { u.update(func() { u.cloned = true }) }

func (u *usage) pinIfDifferentiated(n *gorgonia.Node) {
	u.update(func() { u.differentiated = append(u.differentiated, n) })
}

func (u *usage) addReader(r *usage, part int) {
	u.update(func() { u.readers = append(u.readers, reader{r, part}) })
}

func (u *usage) clone() (c usage) {
	u.update(func() { c = *u })
	c.readers, c.differentiated = slices.Clip(c.readers), slices.Clip(c.differentiated)
	c.tape, c.lisp = false, false
	return c
}

func (u *usage) needed() bool {
	return u.pinned ||
		slices.ContainsFunc(u.differentiated, func(n *gorgonia.Node) bool { return n.Deriv() != nil }) ||
		slices.ContainsFunc(u.readers, reader.needed)
}

// A plan is what an Operator does on each run.
type plan struct {
	wanted   []bool // the results to compute
	spare    []bool // those that their only reader may overwrite
	inPlace  bool   // the first operand is overwritten, if it is spare
	shielded bool   // the value must be one that gorgonia.Reshape copies
	err      error
}

func (p *plan) idle() bool { return !slices.Contains(p.wanted, true) }

// fullPlan serves an Operator that no machine has announced itself to.
func fullPlan(out []Spec) *plan {
	p := &plan{spare: make([]bool, len(out))}
	for _, spec := range out {
		p.wanted = append(p.wanted, spec.present())
	}
	return p
}

func (u *usage) plan(s *signature) *plan {
	usages.Lock()
	defer usages.Unlock()
	u.tape, u.lisp, u.compiled = u.tape || u.compiled, u.lisp || !u.compiled, false
	p := fullPlan(s.out)
	if !s.hidden {
		p.inPlace = worksInPlace(s.function, u.lisp)
		if p.wanted[0] = u.needed(); p.wanted[0] && u.tape {
			p.shielded, p.err = needsShield(u.node, u.cloned)
		}
		return p
	}
	readers := make([]int, len(s.out))
	for _, r := range u.readers {
		if r.needed() {
			readers[r.part]++
		}
	}
	for k, n := range readers {
		p.wanted[k], p.spare[k] = n > 0, n == 1
	}
	if u.original != nil {
		// The first reader follows the backup at once, and needs none.
		p.wanted[0] = readers[0] > 1 && u.tape && (u.cloned || mayBeOverwritten(u.original)) || u.lisp && isLone(s.out[0])
	}
	return p
}
