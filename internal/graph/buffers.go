package graph

import (
	"slices"
	"sync/atomic"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/dense"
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
	value  gorgonia.Value
	array  dense.Array         // value's memory
	copies map[int]dense.Array // of the children that were not contiguous
}

// Results of up to this many elements cost less to allocate than the machine
// spends on an instruction, and are never reused.
const smallResult = 512

func (w *workspace) result(dtype tensor.Dtype, shape tensor.Shape, operands []dense.View) (gorgonia.Value, dense.Array) {
	// An operand overlaps when the last result has been bound as the next input.
	if w.array.Len() <= smallResult || slices.ContainsFunc(operands, w.array.Overlaps) {
		w.value, w.array = dense.NewValue(dtype, shape)
	}
	return w.value, w.array
}

func (w *workspace) contiguous(child int, v dense.View) dense.Array {
	a, ok := v.Contiguous()
	if ok {
		return a
	}
	if a, ok = w.copies[child]; !ok {
		if w.copies == nil {
			w.copies = make(map[int]dense.Array)
		}
		a = dense.New(v.Dtype, v.Shape)
		w.copies[child] = a
	}
	dense.Copy(a, v)
	return a
}

// shield returns a view of the whole of value. Operators downstream may then
// reshape or release the header without harm to the next run. And gorgonia.Reshape
// copies a view, where it would alias a plain tensor and so let an in-place
// operator after it overwrite a result that is still needed.
func shield(value gorgonia.Value) (gorgonia.Value, error) {
	if t, ok := value.(*tensor.Dense); ok && t.Size() > 1 { // a view of one element loses its shape
		return t.Slice()
	}
	return value, nil
}
