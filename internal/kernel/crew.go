package kernel

import (
	"iter"
	"runtime"
	"sync/atomic"
	"time"

	"golang.org/x/sys/cpu"
)

const (
	maxThreads    = 64
	sizePerThread = 32 << 10 // elements that repay the cost of bringing a thread in

	// Waking a thread takes about as long as a mid-sized job, so a helper waits
	// this long for another before it ends.
	patience = 200 * time.Microsecond
)

func threadsFor(size int) int {
	if size < 2*sizePerThread {
		return 1
	}
	return min(runtime.GOMAXPROCS(0), size/sizePerThread, maxThreads)
}

// An assister has tasks that other goroutines can take from the crew.
type assister interface{ assist(seat int) }

// A share is the tasks dealt to one seat. Whoever runs out takes from the
// others, so a helper that never comes delays nothing.
type share struct {
	next atomic.Int64
	end  int64
	_    cpu.CacheLinePad
	_    cpu.CacheLinePad // as processors fetch lines in pairs
}

// A team lends goroutines to one caller at a time. Others work alone
// meanwhile, as the processors are in use anyway.
type team struct {
	shares [maxThreads]share
	seats  int
	work   assister

	taken   atomic.Bool
	free    atomic.Int32 // seats that are still to be had
	inside  atomic.Int32 // helpers that may be reading the fields above
	helpers atomic.Int32
}

var crew team

// open offers tasks to helpers. If it returns true, the caller has seat 0 and
// must call close.
func (t *team) open(work assister, tasks, seats int) bool {
	if !t.taken.CompareAndSwap(false, true) {
		return false
	}
	t.work, t.seats = work, seats
	for i := range int64(seats) {
		t.shares[i].next.Store(i * int64(tasks) / int64(seats))
		t.shares[i].end = (i + 1) * int64(tasks) / int64(seats)
	}
	t.free.Store(int32(seats - 1))
	for int(t.helpers.Load()) < seats-1 {
		t.helpers.Add(1)
		go help()
	}
	return true
}

// tasks yields those that the goroutine in a seat is to do.
func (t *team) tasks(seat int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := range t.seats {
			s := &t.shares[(seat+i)%t.seats]
			for task := s.next.Add(1) - 1; task < s.end; task = s.next.Add(1) - 1 {
				if !yield(int(task)) {
					return
				}
			}
		}
	}
}

// close waits for the helpers to finish the tasks that they took.
func (t *team) close() {
	t.free.Store(0)
	for spins := 1; t.inside.Load() != 0; spins++ {
		if spins%spinsPerYield == 0 {
			runtime.Gosched()
		}
	}
	t.work = nil
	t.taken.Store(false)
}

// spinsPerYield lets other goroutines run every few microseconds.
const spinsPerYield = 1 << 14

func help() {
	t := &crew
	defer t.helpers.Add(-1)
	for idle := time.Now(); time.Since(idle) < patience; runtime.Gosched() {
		for range spinsPerYield {
			if t.free.Load() <= 0 {
				continue
			}
			t.inside.Add(1)
			if seat := t.free.Add(-1) + 1; seat > 0 {
				t.work.assist(int(seat))
			}
			t.inside.Add(-1)
			idle = time.Now()
		}
	}
}
