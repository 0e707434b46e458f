// Package crew shares numbered pieces of work among threads.
//
// Each thread that joins in has a seat. Which seat does which piece varies from
// run to run, so results must depend on the pieces alone.
package crew

import (
	"runtime"
	"sync/atomic"
	"time"

	"golang.org/x/sys/cpu"
)

const (
	// MaxThreads is the most seats that any work has.
	MaxThreads = 64

	// sizePerThread is the steps of about a nanosecond that repay bringing a thread in.
	sizePerThread = 32 << 10

	// Waking a thread takes about as long as a mid-sized job, so a helper waits
	// this long for another before it ends.
	patience = 200 * time.Microsecond

	// spinsPerYield lets other goroutines run every few microseconds.
	spinsPerYield = 1 << 14
)

// Threads returns how many threads are worth having for work of size steps,
// each of about a nanosecond.
func Threads(size int) int {
	if size < 2*sizePerThread {
		return 1
	}
	return min(runtime.GOMAXPROCS(0), size/sizePerThread, MaxThreads)
}

// Work is something done in pieces.
type Work interface {
	// Do does the pieces that a seat yields. It is called once on each thread.
	Do(Seat)
}

// Run returns when every piece is done, by up to the given number of threads.
// Only one caller at a time has help. Others work alone meanwhile, as the
// processors are in use anyway.
func Run(work Work, pieces, threads int) {
	seats := min(threads, pieces, MaxThreads)
	if seats < 2 || !team.taken.CompareAndSwap(false, true) {
		work.Do(Seat{alone: true, pieces: pieces})
		return
	}
	open(work, pieces, seats)
	defer dismiss()
	work.Do(Seat{})
}

// A Seat is one thread's place in a Run.
type Seat struct {
	number, pieces int
	alone          bool
}

// Number is below the Run's threads, and zero on the goroutine that called it.
func (s Seat) Number() int { return s.number }

// Pieces yields those that this seat is to do, in runs of consecutive ones.
// Whoever runs out takes from the others, so a helper that never comes delays nothing.
func (s Seat) Pieces(yield func(int) bool) {
	if s.alone {
		for piece := range s.pieces {
			if !yield(piece) {
				return
			}
		}
		return
	}
	for i := range team.seats {
		h := &team.hands[(s.number+i)%team.seats]
		for piece := h.next.Add(1) - 1; piece < h.end; piece = h.next.Add(1) - 1 {
			if !yield(int(piece)) {
				return
			}
		}
	}
}

// A hand is the pieces dealt to one seat.
type hand struct {
	next atomic.Int64
	end  int64
	_    cpu.CacheLinePad
	_    cpu.CacheLinePad // as processors fetch lines in pairs
}

var team struct {
	hands [MaxThreads]hand
	seats int
	work  Work

	taken   atomic.Bool
	free    atomic.Int32 // seats that are still to be had
	inside  atomic.Int32 // helpers that may be reading the fields above
	helpers atomic.Int32
}

func open(work Work, pieces, seats int) {
	team.work, team.seats = work, seats
	for i := range int64(seats) {
		team.hands[i].next.Store(i * int64(pieces) / int64(seats))
		team.hands[i].end = (i + 1) * int64(pieces) / int64(seats)
	}
	team.free.Store(int32(seats - 1))
	for int(team.helpers.Load()) < seats-1 {
		team.helpers.Add(1)
		go help()
	}
}

// dismiss waits for the helpers to finish the pieces that they took.
func dismiss() {
	team.free.Store(0)
	for spins := 1; team.inside.Load() != 0; spins++ {
		if spins%spinsPerYield == 0 {
			runtime.Gosched()
		}
	}
	team.work = nil
	team.taken.Store(false)
}

func help() {
	defer team.helpers.Add(-1)
	for idle := time.Now(); time.Since(idle) < patience; runtime.Gosched() {
		for range spinsPerYield {
			if team.free.Load() <= 0 {
				continue
			}
			team.inside.Add(1)
			if seat := team.free.Add(-1) + 1; seat > 0 {
				team.work.Do(Seat{number: int(seat)})
			}
			team.inside.Add(-1)
			idle = time.Now()
		}
	}
}
