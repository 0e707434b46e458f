package attention

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// A worker is what one goroutine needs for its tasks.
type worker[T array.Float] struct {
	*Problem
	*gemm.Worker[T]
	kernels *kernels[T]
	args    args[T]

	scales [gemm.MaxScatteredRows]T // the Scale, for each query of a block
	starts [gemm.MaxScatteredRows]int

	forwardBlocks  []forwardBlock[T]
	backwardBlocks []backwardBlock[T]
}

func getWorker[T array.Float](p *Problem) *worker[T] {
	w := scratch.Get[worker[T]]()
	w.Problem, w.Worker, w.kernels = p, gemm.GetWorker[T](), activeKernels[T]()
	array.Fill(w.scales[:], T(p.scale()))
	return w
}

func putWorker[T array.Float](w *worker[T]) {
	gemm.PutWorker(w.Worker)
	w.Problem, w.Worker, w.args = nil, nil, args[T]{}
	scratch.Put(w)
}

// newSlice returns n elements of scratch memory.
func (w *worker[T]) newSlice(n int) []T { return scratch.Take[T](&w.Arena, n) }

// newFilled returns n elements of scratch memory, which all have the given value.
func (w *worker[T]) newFilled(n int, value T) []T {
	s := w.newSlice(n)
	array.Fill(s, value)
	return s
}

// resized returns *s with the given length.
func resized[E any](s *[]E, n int) []E {
	*s = slices.Grow((*s)[:0], n)[:n]
	return *s
}
