package graph

import (
	"slices"
	"sync"

	"gorgonia.org/gorgonia"
)

// A usage is what an Operator knows of how it is used, in any clone of its graph.
type usage struct {
	// Nodes of Gorgonia's can read a node only once a Builder has returned it.
	// gorgonia.Grad asks for the gradient in every operand, and then uses some.
	returned   bool
	gradientIn gorgonia.Nodes // the node is used if one of these is given a gradient

	needed bool        // some machine's results depend on the node
	items  []itemUsage // if the node's value is a tuple

	tapeMachines, lispMachines int

	copyOnReshape bool  // see protect.go
	err           error // why TapeMachine must not run the node, in the graph where it was made

	// Our nodes have been added to a clone. They report its errors, which may differ.
	inExtendedClone bool
}

type itemUsage struct {
	hasNode    bool // it is a result for the caller, and not only saved
	readers    int  // the needed Operators that read it
	readByLisp bool // LispMachine's way back may read it too
}

// usageMutex guards every usage: clones of a graph may be built on concurrently.
var usageMutex sync.Mutex

// updateUsage changes o's usage, and so outdates its plan. It does nothing if o is nil.
func (o *Operator) updateUsage(change func(*usage)) {
	if o == nil {
		return
	}
	usageMutex.Lock()
	defer usageMutex.Unlock()
	change(&o.usage)
	o.plan.Store(nil)
}

// markReturned records that n, if it is ours, may be read by any node.
func markReturned(n *gorgonia.Node) {
	operatorOf(n).updateUsage(func(u *usage) { u.returned = true })
}

// markGradient records that n, if it is ours, is read if x is given a gradient.
func markGradient(n, x *gorgonia.Node) {
	o := operatorOf(n)
	if o != nil && o.node != n {
		markReturned(n) // x is in a clone, which o must not keep alive
		return
	}
	o.updateUsage(func(u *usage) { u.gradientIn = append(u.gradientIn, x) })
}

// addMachine records a new machine over o, which count adds to the usage.
func (o *Operator) addMachine(count func(*usage)) {
	o.updateUsage(func(u *usage) {
		count(u)
		for _, in := range o.in {
			if in.gradientOnly && u.lispMachines > 0 && o.children[in.child] != nil {
				o.children[in.child].markNeeded() // LispMachine keeps a gradient beside a value
			}
		}
		if u.returned || slices.ContainsFunc(u.gradientIn, func(x *gorgonia.Node) bool { return x.Deriv() != nil }) {
			o.markNeeded()
		}
	})
	o.workspace.Store(nil) // an earlier machine's results may lie in it
}

// markNeeded marks o and all that it reads. The caller holds usageMutex.
func (o *Operator) markNeeded() {
	if o.usage.needed {
		return
	}
	o.usage.needed = true
	for _, in := range o.in {
		if in.child != none && o.children[in.child] != nil && !in.gradientOnly {
			o.children[in.child].markNeeded()
		}
		if in.tupleChild == none {
			continue
		}
		tuple := o.children[in.tupleChild]
		if isBackup := in.child != none; isBackup || in.shapeOnly {
			tuple.usage.items[in.item].readByLisp = true
		} else {
			tuple.usage.items[in.item].readers++
		}
		tuple.markNeeded()
		tuple.plan.Store(nil)
	}
	o.plan.Store(nil)
}

// A plan is what an Operator does on each run.
type plan struct {
	computed     []bool // for each result
	overwritable []bool // for each item of a tuple: its only reader may overwrite it
	inPlace      bool   // the result takes the place of the first operand, if that is overwritable
	reuseMemory  bool   // no other machine's results can lie in the workspace

	copyOnReshape bool
	err           error

	placeholder *tuple // the node's value, if nothing is computed
}

// currentPlan makes the plan at the first run, when every Operator has heard of the machine.
func (o *Operator) currentPlan() *plan {
	p := o.plan.Load()
	if p == nil {
		usageMutex.Lock()
		defer usageMutex.Unlock()
		p = o.usage.plan(&o.signature)
		o.plan.Store(p)
	}
	return p
}

func (u *usage) plan(s *signature) *plan {
	machines, lisp := u.tapeMachines+u.lispMachines, u.lispMachines > 0
	p := &plan{inPlace: worksInPlace(s.function, lisp), reuseMemory: machines == 1, copyOnReshape: u.copyOnReshape}
	if !u.inExtendedClone {
		p.err = u.err
	}
	for k, spec := range s.out {
		read := u.needed
		if s.isTuple {
			item := u.items[k]
			readByLisp := lisp && item.readByLisp
			read = item.readers > 0 || readByLisp || u.needed && item.hasNode && !spec.isGradient
			p.overwritable = append(p.overwritable, item.readers == 1 && !readByLisp && machines > 0)
		}
		// With no machine, as when Do is called by hand, nothing is known to be unread.
		p.computed = append(p.computed, spec.present() && (read || machines == 0))
	}
	if !slices.Contains(p.computed, true) {
		p.placeholder = newTuple()
	}
	return p
}

// worksInPlace minds that LispMachine may read any operand again on its way back.
func worksInPlace(f MultiFunction, lisp bool) bool {
	if f, ok := f.(singleResult); ok {
		_, ok = f.Function.(InPlace)
		return ok && !lisp
	}
	_, ok := f.(tupleItem)
	return ok
}
