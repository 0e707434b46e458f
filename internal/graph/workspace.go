package graph

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// A workspace is the memory of one run of an Operator, which keeps it for the
// next. TapeMachine cannot do that for it: Reset empties the registers, so
// UsePreallocDo would never be called.
type workspace struct {
	results []dense.Array
	copies  []dense.Array // of the operands that are not contiguous

	in, out []dense.Array // the arguments of EvalAll
	tuple   tuple
}

func newWorkspace(s *signature) *workspace {
	arrays := make([]dense.Array, 2*(len(s.in)+len(s.out)))
	next := func(n int) (part []dense.Array) {
		part, arrays = arrays[:n:n], arrays[n:]
		return part
	}
	return &workspace{results: next(len(s.out)), copies: next(len(s.in)), in: next(len(s.in)), out: next(len(s.out)), tuple: *newTuple()}
}

// takeWorkspace reuses memory only under a single machine. With more, as over
// cloned graphs, one machine's run would overwrite the results of another.
func (o *Operator) takeWorkspace(p *plan) *workspace {
	if w := o.workspace.Swap(nil); w != nil && p.reuseMemory {
		return w
	}
	return newWorkspace(&o.signature)
}

func (o *Operator) returnWorkspace(w *workspace, p *plan) {
	clear(w.in) // which would keep the operands alive
	if p.reuseMemory {
		o.workspace.Store(w)
	}
}

// operand returns v, which is operand i, as an Array that no result will overlap.
func (w *workspace) operand(i int, v dense.View) dense.Array {
	for k, result := range w.results {
		if v.Overlaps(result) { // the last result has been bound as the next input
			w.results[k] = dense.Array{}
		}
	}
	a, ok := v.Contiguous()
	if !ok {
		a = reused(&w.copies[i], Spec{Dtype: v.Dtype, Shape: v.Shape})
		dense.Copy(a, v)
	}
	return a
}

// reused returns *a, which it first replaces unless spec describes it.
func reused(a *dense.Array, spec Spec) dense.Array {
	if !spec.describes(*a) {
		*a = dense.New(spec.Dtype, slices.Clone(spec.Shape))
	}
	return *a
}
