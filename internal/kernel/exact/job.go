package exact

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
)

// A function is something that a job computes.
type function uint8

const (
	softmaxFunction function = iota
	logSoftmax
	logSumExp
)

// A job is one call, as its workers share it.
type job struct {
	function function
	dst      array.Array
	in       array.Input
	origin   int // of in.X, within the array that in.Mask is laid over

	plan    plan
	kind    array.Kind // of the results
	inPlace bool
	threads int

	wantsLSE bool
	lse      float64 // of a single lane
}

// narrow tells whether the rough level can serve.
func (j *job) narrow() bool { return j.kind != array.Float64 && j.in.X.Kind() != array.Float64 }

// run does the job and returns the log-sum-exp of its only lane.
func run(j job) float64 {
	if j.in.Size() == 0 {
		if j.function == logSumExp {
			for lane := range j.dst.Len() {
				j.dst.Set(lane, negInf)
			}
		}
		return negInf
	}
	if j.kind = j.in.X.Kind(); j.dst.Present() {
		j.kind = j.dst.Kind()
	}
	j.inPlace = j.function != logSumExp && &j.dst.Bytes()[0] == &j.in.X.Bytes()[0]
	j.wantsLSE = j.in.Lanes() == 1 && j.in.Temperature == 0
	if j.in.Temperature == 0 {
		j.in.Temperature = 1
	}

	w := hire(nil)
	defer w.retire()
	width, steps := w.kernels.fine.width, fineSteps
	if j.narrow() {
		width, steps = w.kernels.rough.width, roughSteps
	}
	j.plan = newPlan(j.in.Layout, width, w.kernels.fine.width)
	j.threads = parallel.Threads(min(j.in.Size(), math.MaxInt/steps) * steps)
	if j.inPlace && j.plan.blocks > 1 {
		return runFromCopies(j, &w.copied)
	}
	w.own = j
	w.begin(&w.own)

	// Few long lanes keep the threads busier if they share each lane's blocks.
	threads := j.threads
	if j.plan.blocks > 1 && j.plan.groups < 4*threads {
		threads = 1
	}
	parallel.Run((*groupWork)(w), j.plan.groups, threads)
	return w.own.lse
}

// The steps, as package crew counts them, in an element.
const roughSteps, fineSteps = 2, 8

// groupWork is the groups of a worker's own job.
type groupWork worker

func (g *groupWork) Do(thread parallel.Worker) {
	w := (*worker)(g)
	if thread.ID() > 0 {
		w = hire(&g.own)
		defer w.retire()
	}
	for group := range thread.Tasks {
		if w.plan.blocks == 1 {
			w.doWhole(group)
		} else {
			w.ledger.doBlocks(w, group)
		}
	}
}

// runFromCopies does a job in place whose lanes are in blocks. A doubt in the
// last block needs the input of the first, so each outer index is copied in turn.
func runFromCopies(j job, buffer *[]byte) (lse float64) {
	x, size := j.in.X, j.in.N*j.in.Inner
	part := job{function: j.function, in: j.in}
	part.in.Outer, part.in.X = 1, array.FromBytes(x.Kind(), array.Sized(buffer, size*x.Kind().Size()))
	if j.wantsLSE {
		part.in.Temperature = 0
	}
	for ; part.origin < x.Len(); part.origin += size {
		copy(part.in.X.Bytes(), x.Slice(part.origin, size).Bytes())
		part.dst = j.dst.Slice(part.origin, size)
		lse = run(part)
	}
	return lse
}
