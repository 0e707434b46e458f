// Package parallel shares numbered tasks among threads.
//
// Which worker does which task varies from run to run, so a result must depend
// on the tasks alone.
package parallel

import (
	"runtime"
	"sync/atomic"

	"golang.org/x/sys/cpu"
)

const (
	// MaxThreads is the most workers that any job has.
	MaxThreads = 64

	// minCostPerThread is the nanoseconds of work that repay bringing a thread in.
	minCostPerThread = 32 << 10

	// A goroutine that waits lets others run after this many polls, which is every few microseconds.
	pollsPerYield = 1 << 14

	// Waking a thread takes about as long as a mid-sized job, so an idle helper
	// yields this many times, for about 200 µs, before it ends. It counts instead of
	// reading the clock, which stands still inside testing/synctest.
	idleYields = 32
)

// Threads returns how many threads are worth having for a job that takes one
// thread about cost nanoseconds.
func Threads(cost int) int {
	if cost < 2*minCostPerThread {
		return 1
	}
	return min(runtime.GOMAXPROCS(0), cost/minCostPerThread, MaxThreads)
}

// A Job is work that is divided into numbered tasks.
type Job interface {
	// Do does the worker's Tasks. It is called once on each thread.
	Do(Worker)
}

// Run returns when every task is done, by up to the given number of threads.
// Only one caller at a time has helpers. Others work alone meanwhile, as the
// processors are in use anyway.
func Run(job Job, tasks, threads int) {
	workers := min(threads, tasks, MaxThreads)
	if workers < 2 || !shared.taken.CompareAndSwap(false, true) {
		job.Do(Worker{alone: true, tasks: tasks})
		return
	}
	publish(job, tasks, workers)
	defer waitForHelpers()
	job.Do(Worker{})
}

// A Worker is one thread's part in a Run.
type Worker struct {
	id, tasks int
	alone     bool
}

// ID is below the Run's threads, and zero on the goroutine that called it.
func (w Worker) ID() int { return w.id }

// Tasks yields those that this worker is to do, mostly in consecutive order.
// Whoever runs out steals from the others, so a helper that never comes delays nothing.
func (w Worker) Tasks(yield func(int) bool) {
	if w.alone {
		for task := range w.tasks {
			if !yield(task) {
				return
			}
		}
		return
	}
	for i := range shared.workers {
		q := &shared.queues[(w.id+i)%shared.workers]
		for task := q.next.Add(1) - 1; task < q.end; task = q.next.Add(1) - 1 {
			if !yield(int(task)) {
				return
			}
		}
	}
}

// A queue is the tasks that one worker starts with.
type queue struct {
	next atomic.Int64
	end  int64
	_    cpu.CacheLinePad
	_    cpu.CacheLinePad // as processors fetch lines in pairs
}

// shared is the one job that has helpers.
var shared struct {
	queues  [MaxThreads]queue
	workers int
	job     Job

	taken   atomic.Bool
	wanted  atomic.Int32 // helpers that may still join
	joined  atomic.Int32 // helpers that may be reading the fields above
	helpers atomic.Int32 // that are running, idle or not
}

func publish(job Job, tasks, workers int) {
	shared.job, shared.workers = job, workers
	for i := range int64(workers) {
		shared.queues[i].next.Store(i * int64(tasks) / int64(workers))
		shared.queues[i].end = (i + 1) * int64(tasks) / int64(workers)
	}
	shared.wanted.Store(int32(workers - 1))
	for int(shared.helpers.Load()) < workers-1 {
		shared.helpers.Add(1)
		go help()
	}
}

// waitForHelpers returns when they have finished the tasks that they took.
func waitForHelpers() {
	shared.wanted.Store(0)
	for polls := 1; shared.joined.Load() != 0; polls++ {
		if polls%pollsPerYield == 0 {
			runtime.Gosched()
		}
	}
	shared.job = nil
	shared.taken.Store(false)
}

func help() {
	defer shared.helpers.Add(-1)
	for yields := 0; yields < idleYields; yields++ {
		for range pollsPerYield {
			if shared.wanted.Load() <= 0 {
				continue
			}
			shared.joined.Add(1)
			if id := shared.wanted.Add(-1) + 1; id > 0 {
				shared.job.Do(Worker{id: int(id)})
			}
			shared.joined.Add(-1)
			yields = 0
		}
		runtime.Gosched()
	}
}
