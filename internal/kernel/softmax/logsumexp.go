package softmax

// LogSumExp stores the log-sum-exp of each lane in dst, if that is present. For
// a single lane it also returns it. It takes no temperature.
func LogSumExp(dst Array, in Input) (lse float64) {
	a := logArgs{lses: dst}
	logSumExp.run(in, &a)
	return a.lse
}

// LogSumExpAndGradient also stores the gradient in dx. That is the softmax, but
// zero where masked even in a lane with a NaN.
func LogSumExpAndGradient(dst, dx Array, in Input) {
	logSumExpAndGradient.run(in, &logArgs{lses: dst, p: dx})
}

var (
	logSumExpAndGradient = newFunction(boundByExp, logSumExpSteps[float32](), logSumExpSteps[float64]())
	logSumExp            = logSumExpAndGradient.withoutLastStep()
)

// logArgs are the arguments of log-sum-exp and log-softmax. Any array may be absent.
type logArgs struct {
	dst, p Array   // for the log-softmax and the softmax
	lses   Array   // for the log-sum-exps
	lse    float64 // of a single lane, divided by any temperature first
}

// logValues are what those functions find for each lane.
type logValues[T Float] struct {
	softmaxValues[T]
	log logSums[T]
}

func logSumExpSteps[T Float]() steps[T, logValues[T], logArgs] {
	return steps[T, logValues[T], logArgs]{{Sweep: sumExpOfLogits[T], Merge: takeLog[T]}, {
		Sweep: func(w *worker[T], v *logValues[T], a *logArgs) {
			p := w.Output(a.p)
			w.normalize(p, w.savedOrNewExps(a.p, &v.max), &v.inverse)
			w.storeGradient(a.p, p, &v.inverse.value.Hi)
		},
	}}
}

// storeExp and invert are the first step of softmax, for the functions that begin as it does.
func (v *softmaxValues[T]) storeExp(w *worker[T], dst Array) {
	x := w.logits()
	w.findMax(&v.max, x)
	w.storeExp(dst, &v.sum, x, &v.max)
}

func (v *softmaxValues[T]) invert(w *worker[T]) {
	w.mergeExpSums(&v.sum, &v.max)
	w.invert(&v.inverse, &v.sum)
}

func (v *logValues[T]) invertAndTakeLog(w *worker[T]) {
	v.invert(w)
	w.logOfSum(&v.log, &v.sum, &v.max)
}

// sumExpOfLogits keeps the exponentials only if the softmax is wanted.
func sumExpOfLogits[T Float](w *worker[T], v *logValues[T], a *logArgs) {
	x := w.logits()
	if w.findMax(&v.max, x); a.p.Present() {
		w.storeExp(a.p, &v.sum, x, &v.max)
	} else {
		w.sumExp(a.dst, &v.sum, x, &v.max)
	}
}

func takeLog[T Float](w *worker[T], v *logValues[T], a *logArgs) {
	w.mergeExpSums(&v.sum, &v.max)
	w.logOfSum(&v.log, &v.sum, &v.max)
	if w.StoreLanes(a.lses, &v.log.lse); w.Input.Lanes() == 1 {
		a.lse = float64(v.max.value[0])/w.temperature + float64(v.log.value[0])
	}
	if a.p.Present() {
		w.invert(&v.inverse, &v.sum)
	}
}

// LogSumExpBackward stores g·softmax, where g has an element for each lane.
func LogSumExpBackward(dst, g Array, in Input) { logSumExpBackward.run(in, &backwardArgs{dst, g}) }

var logSumExpBackward = newFunction(boundByExp, logSumExpBackwardSteps[float32](), logSumExpBackwardSteps[float64]())

type logSumExpBackwardValues[T Float] struct {
	softmaxValues[T]
	g perLane[T]
}

func logSumExpBackwardSteps[T Float]() steps[T, logSumExpBackwardValues[T], backwardArgs] {
	return steps[T, logSumExpBackwardValues[T], backwardArgs]{{
		Sweep: func(w *worker[T], v *logSumExpBackwardValues[T], a *backwardArgs) { v.storeExp(w, a.dst) },
		Merge: func(w *worker[T], v *logSumExpBackwardValues[T], a *backwardArgs) {
			v.invert(w)
			w.LoadLanes(&v.g, a.g)
		},
	}, {
		Sweep: func(w *worker[T], v *logSumExpBackwardValues[T], a *backwardArgs) {
			dx := w.Output(a.dst)
			w.normalizeScaled(dx, w.savedOrNewExps(a.dst, &v.max), &v.inverse, &v.g)
			w.storeGradient(a.dst, dx, &v.inverse.value.Hi, &v.g)
		},
	}}
}
