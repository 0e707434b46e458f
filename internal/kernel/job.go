package kernel

import (
	"golang.org/x/sys/cpu"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/crew"
	"github.com/maxshift-go/maxshift/internal/wide"
)

// A job is the arguments of one call.
type job struct {
	function function
	dst, g   Array
	second   Array // another result
	in       Input
	weights  Broadcast
	loss     Loss
	divisor  float64 // of the loss

	partial Partial // the result of partialSum
}

// run does the job and returns the log-sum-exp of its only lane, or the sum of
// its lanes' losses.
func (j *job) run() float64 {
	switch {
	case j.in.Lanes() == 0:
		return 0
	case j.in.X.Kind() == Float64:
		return doubles.Active().run(j)
	}
	return singles.Active().run(j)
}

// maxTasks bounds the pieces that a job's groups are dealt out in.
const maxTasks = 256

// A call is a job under way, as its workers share it.
type call[T Float] struct {
	job
	plan  plan
	tasks int

	classWeights Broadcast // the loss's, in weightStore
	weightStore  []T

	_      cpu.CacheLinePad
	lse    float64              // of a single lane
	totals [maxTasks]wide.Float // of a loss, kept apart so that they add up in one order
	_      cpu.CacheLinePad
}

func (e *engine[T]) run(j *job) float64 {
	w := e.hire()
	w.own.job, w.own.lse = *j, 0
	w.own.plan.divide(j.in.Layout, e.width, array.KindOf[T]().Size(), recipes[j.function].measures)
	w.own.tasks = min(w.own.plan.groups, maxTasks)
	w.begin(&w.own)
	if len(j.loss.ClassWeights) > 0 && j.loss.dense() {
		w.spreadClassWeights()
	}

	// Few long lanes keep the threads busier if they share each lane's blocks.
	threads := crew.Threads(j.in.Size())
	if w.blockThreads = 1; w.plan.blocks > 1 && w.plan.groups < 4*threads {
		threads, w.blockThreads = 1, threads
	}
	w.share(groupTasks, w.tasks, threads)

	result := w.lse
	if j.function.isLoss() {
		var total wide.Float
		for _, t := range w.totals[:w.tasks] {
			total = total.Add(t)
		}
		result = total.Float64()
	}
	j.partial, w.own.job = w.partial, job{}
	w.retire()
	return result
}
