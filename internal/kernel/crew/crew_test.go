package crew

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
)

// A tally counts how often each piece is done, and each seat taken.
type tally struct {
	pieces []atomic.Int32
	seats  [MaxThreads]atomic.Int32
	within func()
}

func (w *tally) Do(seat Seat) {
	w.seats[seat.Number()].Add(1)
	for piece := range seat.Pieces {
		w.pieces[piece].Add(1)
		if w.within != nil {
			w.within()
		}
	}
}

func runAndCheck(t *testing.T, pieces, threads int, within func()) {
	w := &tally{pieces: make([]atomic.Int32, pieces), within: within}
	Run(w, pieces, threads)
	for piece := range w.pieces {
		if n := w.pieces[piece].Load(); n != 1 {
			t.Errorf("%d threads did piece %d of %d %d times", threads, piece, pieces, n)
		}
	}
	for seat := range w.seats {
		if n := w.seats[seat].Load(); n > 1 || n > 0 && seat >= threads {
			t.Errorf("seat %d of %d was taken %d times", seat, threads, n)
		}
	}
}

func TestThreadsDoEachPieceOnce(t *testing.T) {
	for _, pieces := range []int{0, 1, 2, 7, 1000} {
		for _, threads := range []int{1, 2, 5, 2 * MaxThreads} {
			runAndCheck(t, pieces, threads, nil)
		}
	}
}

func TestConcurrentAndNestedRuns(t *testing.T) {
	var callers sync.WaitGroup
	for range 4 {
		callers.Add(1)
		go func() {
			defer callers.Done()
			for range 20 {
				runAndCheck(t, 9, 3, func() { runAndCheck(t, 5, 2, nil) })
			}
		}()
	}
	callers.Wait()
}

// Each of two pieces waits for the other to start, which one thread cannot do.
func TestThreadsReallyHelp(t *testing.T) {
	var started sync.WaitGroup
	started.Add(2)
	for team.helpers.Load() > 0 { // one that is about to end would not come
		runtime.Gosched()
	}
	runAndCheck(t, 2, 2, func() {
		started.Done()
		started.Wait()
	})
}

func TestThreadsGrowWithSize(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	for size, want := range map[int]int{0: 1, 65535: 1, 65536: 2, 100000: 3, 1 << 30: 4} {
		if got := Threads(size); got != want {
			t.Errorf("Threads(%d) = %d, want %d", size, got, want)
		}
	}
}
