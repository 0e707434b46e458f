package graph

import (
	"slices"
	"sync/atomic"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// buffers keeps an Operator's memory from one run to the next. TapeMachine
// cannot: Reset empties its registers, so UsePreallocDo would never be called.
type buffers struct {
	machines atomic.Int64
	idle     atomic.Pointer[workspace]
}

// acquire reuses memory only under a single machine. With more, as over cloned
// graphs, one machine's run would overwrite the results of another.
func (b *buffers) acquire() *workspace {
	if w := b.idle.Swap(nil); w != nil && b.machines.Load() == 1 {
		return w
	}
	return new(workspace)
}

func (b *buffers) release(w *workspace) {
	if b.machines.Load() == 1 {
		b.idle.Store(w)
	}
}

// A workspace is the memory of one evaluation.
type workspace struct {
	results []result
	copies  []dense.Array // of the operands that were not contiguous
}

type result struct {
	value gorgonia.Value
	array dense.Array // value's memory
	spare bool        // its reader may overwrite it
}

func (r result) fits(spec Spec) bool {
	return r.array.Dtype == spec.Dtype && slices.Equal(r.array.Shape, spec.Shape)
}

// Results of up to this many elements cost less to allocate than the machine
// spends on an instruction, and are never reused.
const smallResult = 512

func (w *workspace) result(k int, spec Spec) result {
	r := slot(&w.results, k)
	if !r.fits(spec) || r.array.Len() <= smallResult {
		r.value, r.array = dense.NewValue(spec.Dtype, spec.Shape)
	}
	return *r
}

// operand returns v as an Array, in memory that no result will share.
func (w *workspace) operand(i int, v dense.View) dense.Array {
	for k, r := range w.results {
		if v.Overlaps(r.array) { // the last result has been bound as the next input
			w.results[k] = result{}
		}
	}
	if a, ok := v.Contiguous(); ok {
		return a
	}
	a := slot(&w.copies, i)
	if a.Dtype != v.Dtype || !slices.Equal(a.Shape, v.Shape) {
		*a = dense.New(v.Dtype, slices.Clone(v.Shape))
	}
	dense.Copy(*a, v)
	return *a
}

// slot returns element i of s, which it lengthens if need be.
func slot[E result | dense.Array](s *[]E, i int) *E {
	if missing := i + 1 - len(*s); missing > 0 {
		*s = append(*s, make([]E, missing)...)
	}
	return &(*s)[i]
}

// A store is the value of a hidden node. To Gorgonia, which may watch, clone or
// print it, it is a tensor of one zero.
type store struct {
	*tensor.Dense
	results []result
}

var storeFacade = tensor.New(tensor.Of(tensor.Float64), tensor.WithShape(1))

// newStore with no results also gives the value of a node that nothing needs.
func newStore(results []result) *store { return &store{storeFacade, results} }
