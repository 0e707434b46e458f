package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
)

// A counter counts how often each task is done, and each worker taken.
type counter struct {
	tasks   []atomic.Int32
	workers [MaxThreads]atomic.Int32
	within  func()
}

func (w *counter) Do(worker Worker) {
	w.workers[worker.ID()].Add(1)
	for task := range worker.Tasks {
		w.tasks[task].Add(1)
		if w.within != nil {
			w.within()
		}
	}
}

func runAndCheck(t *testing.T, tasks, threads int, within func()) {
	w := &counter{tasks: make([]atomic.Int32, tasks), within: within}
	Run(w, tasks, threads)
	for task := range w.tasks {
		if n := w.tasks[task].Load(); n != 1 {
			t.Errorf("%d threads did task %d of %d %d times", threads, task, tasks, n)
		}
	}
	for worker := range w.workers {
		if n := w.workers[worker].Load(); n > 1 || n > 0 && worker >= threads {
			t.Errorf("worker %d of %d was taken %d times", worker, threads, n)
		}
	}
}

func TestThreadsDoEachTaskOnce(t *testing.T) {
	for _, tasks := range []int{0, 1, 2, 7, 1000} {
		for _, threads := range []int{1, 2, 5, 2 * MaxThreads} {
			runAndCheck(t, tasks, threads, nil)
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

// Each of two tasks waits for the other to start, which one thread cannot do.
func TestThreadsReallyHelp(t *testing.T) {
	var started sync.WaitGroup
	started.Add(2)
	for shared.helpers.Load() > 0 { // one that is about to end would not come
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
