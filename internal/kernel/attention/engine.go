package attention

import (
	"sync"
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

// An engine is the passes of one type on one instruction set, and its idle memory.
type engine[T array.Float] struct {
	passes[T]
	workers, forwards, backwards sync.Pool
}

var (
	singles = isa.NewTable(func(e *engine[float32], t isa.ISA) {
		e.passes = portablePasses[float32]()
		install32(&e.passes, t)
	})
	doubles = isa.NewTable(func(e *engine[float64], t isa.ISA) {
		e.passes = portablePasses[float64]()
		install64(&e.passes, t)
	})
)

func active[T array.Float]() *engine[T] {
	if array.KindOf[T]() == array.Float32 {
		return (*engine[T])(unsafe.Pointer(singles.Active()))
	}
	return (*engine[T])(unsafe.Pointer(doubles.Active()))
}

// reuse returns an idle E from a pool of them, or a new one.
func reuse[E any](pool *sync.Pool) *E {
	if e, ok := pool.Get().(*E); ok {
		return e
	}
	return new(E)
}
