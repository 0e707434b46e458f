package softmax

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// WeightedLogSumExp stores log|Σ weights·exp(x)| for each lane in dst, and the
// sum's sign in sign. If sign is absent, a negative sum gives NaN. An element
// whose weight is zero has no effect.
func WeightedLogSumExp(dst, sign Array, in Input, weights array.Broadcast) {
	weighted.run(in, &weightedArgs{weights: weights, mayBeZero: mayHaveZero(in, weights), dst: dst, sign: sign})
}

// WeightedLogSumExpAndGradients also stores each lane's gradients in the input
// and in the weights, both at the input's size. Either may be absent.
func WeightedLogSumExpAndGradients(dst, sign, dx, dw Array, in Input, weights array.Broadcast) {
	weightedAndGradients.run(in, &weightedArgs{weights, mayHaveZero(in, weights), dst, sign, dx, dw})
}

type weightedArgs struct {
	weights           array.Broadcast
	mayBeZero         bool // some of the weights
	dst, sign, dx, dw Array
}

// mayHaveZero looks at the weights only if they are few.
func mayHaveZero(in Input, weights array.Broadcast) bool {
	if weights.Len() > in.Size()/16 {
		return true
	}
	for i := range weights.Len() {
		if weights.At(i) == 0 {
			return true
		}
	}
	return false
}

var (
	weightedAndGradients = newFunction(boundByExp, weightedSteps[float32](), weightedSteps[float64]())
	weighted             = weightedAndGradients.withoutLastStep()
)

type weightedValues[T Float] struct {
	max      maxima[T] // of the elements that have weight
	sum      expSums[T]
	log      logSums[T]
	weighted weightedSums[T]

	excess expSums[T]                   // see weightedSums.direction
	totals [len(perLane[T]{})]scaledSum // of the lanes that are taken an element at a time
	allMax maxima[T]                    // of all the elements
}

// weightedSums are the sum of the weights times the exponentials, in two parts.
type weightedSums[T Float] struct {
	ofLargest sums[T] // Σ weights, where the exponential is the largest
	others    sums[T] // Σ weights·exponentials, elsewhere

	// magnitude is the rough sum of all products' sizes, in which no exponential counts
	// as less than about 2⁻³⁰ of the largest.
	magnitude perLane[T]

	// finishWeightedSum finds these from those above.
	inverse   perLane[T] // of the sum, or zero for a lane that must be taken an element at a time
	sign      perLane[T]
	direction perLane[T] // log |sum| is max + direction·log(1 + excess/peak)
}

func weightedSteps[T Float]() steps[T, weightedValues[T], weightedArgs] {
	return steps[T, weightedValues[T], weightedArgs]{{
		Sweep: func(w *worker[T], v *weightedValues[T], a *weightedArgs) {
			x := logitsWithWeight(w, a)
			w.findMax(&v.max, x)
			w.storeExp(absent, &v.sum, x, &v.max)
		},
		Merge: func(w *worker[T], v *weightedValues[T], _ *weightedArgs) {
			w.mergeExpSums(&v.sum, &v.max)
			w.logOfSum(&v.log, &v.sum, &v.max)
		},
	}, {
		Sweep: func(w *worker[T], v *weightedValues[T], a *weightedArgs) {
			w.weightedSum(&v.weighted, w.exps(logitsWithWeight(w, a), &v.max), loadWeights(w, a), &v.sum)
		},
		Merge: func(w *worker[T], v *weightedValues[T], a *weightedArgs) {
			w.mergeSums(&v.weighted.others, &v.weighted.ofLargest, &v.weighted.magnitude)
			v.storeLogs(w, a)
		},
	}, {
		Sweep: func(w *worker[T], v *weightedValues[T], a *weightedArgs) { v.storeGradients(w, a) },
	}}
}

func loadWeights[T Float](w *worker[T], a *weightedArgs) view[T] {
	return w.Once("weights", absent, func() view[T] { return w.LoadBroadcast(&a.weights) })
}

// logitsWithWeight returns the logits, with −Inf where the weight is zero.
func logitsWithWeight[T Float](w *worker[T], a *weightedArgs) view[T] {
	if !a.mayBeZero {
		return w.logits()
	}
	return w.Once("logitsWithWeight", absent, func() view[T] {
		dst := w.Buffer()
		w.overElements(w.overTile.maskZeroWeights, dst, w.logits(), loadWeights(w, a))
		return dst
	})
}

func (w *worker[T]) weightedSum(weighted *weightedSums[T], exps, weights view[T], sum *expSums[T]) {
	w.args.weighted, w.args.sum = weighted, sum
	w.overElements(w.overTile.weightedSum, exps, exps, weights)
	w.recordSums(&weighted.others, &weighted.ofLargest, &weighted.magnitude)
}

// The microkernel's sum serves if it is within a factor of maxWeight of the largest
// exponential, and its products' magnitudes add up to at most maxCancellation times it.
const maxWeight, maxCancellation = 1 << 30, 8

// finishWeightedSum tests whether each lane's sum serves, and sets the values that follow from it.
func (w *worker[T]) finishWeightedSum(weighted *weightedSums[T], excess *expSums[T], log *logSums[T], maximum *maxima[T]) {
	w.args.weighted, w.args.sum, w.args.log, w.args.max = weighted, excess, log, maximum
	w.overLanes(w.kernels.finishWeightedSum)
}

func (v *weightedValues[T]) storeLogs(w *worker[T], a *weightedArgs) {
	sums := &v.weighted
	w.finishWeightedSum(sums, &v.excess, &v.log, &v.max)
	w.logOfSum(&v.log, &v.excess, &v.max)
	logs, signed := &v.log.lse, a.sign.Present()
	for k, direction := range sums.direction[:w.Lanes] {
		if logs[k] = v.max.value[k] + direction*v.log.value[k]; !signed && sums.sign[k] < 0 {
			logs[k] = T(math.NaN())
		}
	}
	w.StoreLanes(a.dst, logs)
	w.StoreLanes(a.sign, &sums.sign)
	for k, inverse := range sums.inverse[:w.Lanes] {
		if inverse == 0 {
			v.sumAgain(w, a, k)
		}
	}
}

// sumAgain stores the result of a lane whose sum does not serve.
func (v *weightedValues[T]) sumAgain(w *worker[T], a *weightedArgs, k int) {
	defer w.Scratch.FreeTo(w.Scratch.Mark())
	lane := w.FirstLane + k
	v.totals[k] = readWeighted(w.Tile, &a.weights, lane, 0, w.Input.N).sum(w.Input.X.Kind() == array.Float64)
	log, sign := v.totals[k].logAndSign()
	if a.sign.Present() {
		a.sign.Set(lane, sign)
	} else if sign < 0 {
		log = math.NaN()
	}
	a.dst.Set(lane, log)
}

// headroom is how far above the maximum an element can be without overflowing its exponential.
const headroom = 20

// storeGradients stores dw = exp(x)/sum and dx = weight·dw.
func (v *weightedValues[T]) storeGradients(w *worker[T], a *weightedArgs) {
	x, largest := logitsWithWeight(w, a), &v.max
	if a.dw.Present() && a.mayBeZero { // a zero weight has a gradient too
		x, largest = w.logits(), &v.allMax
		w.findMax(largest, x)
	}
	dx, dw := roomForGradient(w, a, a.dx), roomForGradient(w, a, a.dw)
	w.scale(dw, w.exps(x, &v.max), &v.weighted.inverse)
	w.multiply(dx, loadWeights(w, a), dw)
	for k, inverse := range v.weighted.inverse[:w.Lanes] {
		switch inRange := largest == &v.max || largest.value[k]-v.max.value[k] < headroom; {
		case inverse == 0:
			redoGradients(w, a, k, dx, dw, &v.totals[k])
		case !inRange:
			sum := dd.Float{Hi: 1 / (float64(inverse) * v.log.peak.at(k).Hi)}
			redoGradients(w, a, k, dx, dw, &scaledSum{sum: sum, max: float64(v.max.value[k])})
		}
	}
	if a.dx.Present() {
		w.Store(a.dx, dx)
	}
	if a.dw.Present() {
		w.Store(a.dw, dw)
	}
}

// roomForGradient keeps a gradient out of dst if that is an operand, which redoGradients may yet read.
func roomForGradient[T Float](w *worker[T], a *weightedArgs, dst Array) view[T] {
	if !dst.Present() || dst == w.Input.X || dst == a.weights.Array {
		return w.Buffer()
	}
	return w.Output(dst)
}

// redoGradients takes a lane that is out of the microkernels' range an element at a time.
func redoGradients[T Float](w *worker[T], a *weightedArgs, k int, dx, dw view[T], total *scaledSum) {
	defer w.Scratch.FreeTo(w.Scratch.Mark())
	inverse, empty := 1/total.sum.Float64(), math.IsInf(total.max, -1) && total.sum.Hi == 0
	for j, e := range readWeighted(w.Tile, &a.weights, w.FirstLane+k, w.First, w.N).entries {
		inX, inWeight := w.Lane(dx, k).At(j), w.Lane(dw, k).At(j)
		if *inX, *inWeight = 0, 0; empty || math.IsInf(e.x, -1) {
			continue
		}
		if *inWeight = T(timesUnlessZero(inverse, total.share(e.x, 1).Hi)); e.weight != 0 {
			*inX = T(inverse * total.share(e.x, e.weight).Hi)
		}
	}
}
