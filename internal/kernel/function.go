package kernel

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

func (f function) isLoss() bool {
	return f == indexLoss || f == indexLossWithGradient || f == denseLoss
}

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
