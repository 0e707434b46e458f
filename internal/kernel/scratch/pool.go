// Package scratch is the one source of temporary memory for the kernels, which
// lets them run without allocating once they are warm.
//
// [Get] and [Put] reuse a value of any type, such as a worker. An [Arena] hands
// out slices of numbers. Whatever is idle goes at the next collections.
package scratch

import (
	"slices"
	"sync"
	"sync/atomic"
)

// A pool has the idle values of one type.
type pool[E any] struct{ idle sync.Pool }

// pools has a *pool[E] for each type in use. There are few, and the list is
// replaced when it grows, so that reading it takes no lock.
var pools atomic.Pointer[[]any]

func poolOf[E any]() *pool[E] {
	for {
		var all []any
		before := pools.Load()
		if before != nil {
			all = *before
		}
		for _, p := range all {
			if p, ok := p.(*pool[E]); ok {
				return p
			}
		}
		after := append(slices.Clip(all), new(pool[E]))
		pools.CompareAndSwap(before, &after)
	}
}

// Get returns an E as Put was given it, or else a new one.
func Get[E any]() *E {
	if e, ok := poolOf[E]().idle.Get().(*E); ok {
		return e
	}
	return new(E)
}

// Put offers e for reuse. It must no longer point to a caller's memory.
func Put[E any](e *E) { poolOf[E]().idle.Put(e) }
