package kernel

import "github.com/maxshift-go/maxshift/internal/wide"

// A function is something that a job computes.
type function uint8

const (
	softmax function = iota
	logSoftmax
	logSumExp
	softmaxBackward
	logSoftmaxBackward
	logSumExpBackward
	indexLoss
	indexLossBackward
	indexLossWithGradient
	denseLoss
	denseLossBackward
	weightedLogSumExp
	weightedLogSumExpBackward
	partialSum
)

// A recipe says what a function needs to know of a whole lane.
type recipe struct {
	measures bool // it calls measure
	sums     bool // it calls accumulate, after any measure
	perLane  bool // its result is one number for each lane
}

var recipes = [...]recipe{
	softmax:               {measures: true},
	logSoftmax:            {measures: true},
	logSumExp:             {measures: true, perLane: true},
	softmaxBackward:       {sums: true},
	logSoftmaxBackward:    {measures: true, sums: true},
	logSumExpBackward:     {measures: true},
	indexLoss:             {measures: true, perLane: true},
	indexLossBackward:     {measures: true},
	indexLossWithGradient: {measures: true},
	denseLoss:             {measures: true, sums: true, perLane: true},
	denseLossBackward:     {measures: true, sums: true},

	weightedLogSumExp:         {measures: true, sums: true, perLane: true},
	weightedLogSumExpBackward: {measures: true, sums: true},
	partialSum:                {measures: true, perLane: true},
}

// compute takes the current tile through the job's function.
func (w *worker[T]) compute() {
	switch w.function {
	case softmax:
		w.softmax()
	case logSoftmax:
		w.logSoftmax()
	case logSumExp:
		w.logSumExp()
	case softmaxBackward:
		w.softmaxBackward()
	case logSoftmaxBackward:
		w.logSoftmaxBackward()
	case logSumExpBackward:
		w.logSumExpBackward()
	case indexLoss:
		w.indexLoss()
	case indexLossBackward:
		w.indexLossBackward()
	case indexLossWithGradient:
		w.indexLossWithGradient()
	case denseLoss:
		w.denseLoss()
	case denseLossBackward:
		w.denseLossBackward()
	case weightedLogSumExp:
		w.weightedLogSumExp()
	case weightedLogSumExpBackward:
		w.weightedLogSumExpBackward()
	case partialSum:
		w.partialSum()
	}
}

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
	case j.in.lanes() == 0:
		return 0
	case j.in.X.kind == Float64:
		return active.double.run(j)
	}
	return active.single.run(j)
}

// maxTasks bounds the pieces that a job's groups are dealt out in.
const maxTasks = 256

// A call is a job under way, as its workers share it.
type call[T Float] struct {
	job
	plan  plan
	tasks int

	totals       [maxTasks]wide.Float // kept apart so that they add up in one order
	lse          float64              // of a single lane
	classWeights Broadcast            // the loss's, in weightStore
	weightStore  []T
}

func (e *engine[T]) run(j *job) float64 {
	w := e.hire()
	w.own.job, w.own.lse = *j, 0
	w.own.plan.divide(j.in.Layout, e.width, kindOf[T]().size(), recipes[j.function].measures)
	w.own.tasks = min(w.own.plan.groups, maxTasks)
	w.begin(&w.own)
	if len(j.loss.ClassWeights) > 0 && j.loss.dense() {
		w.spreadClassWeights()
	}

	// Few long lanes keep the threads busier if they share each lane's blocks.
	threads := threadsFor(j.in.size())
	if w.blockThreads = 1; w.plan.blocks > 1 && w.plan.groups < 4*threads {
		threads, w.blockThreads = 1, threads
	}
	w.share(groupTasks, w.tasks, threads)

	total := wide.Float{Hi: w.lse}
	for _, t := range w.totals[:w.tasks] {
		total = total.Add(t)
	}
	j.partial, w.own.job = w.partial, job{}
	w.retire()
	return total.Float64()
}
