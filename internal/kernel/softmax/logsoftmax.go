package softmax

// LogSoftmax stores the logarithm of each lane's softmax in dst. For a single
// lane it returns the log-sum-exp of the input over the temperature.
func LogSoftmax(dst Array, in Input) (lse float64) {
	if logFitsInRegisters(&in) {
		logSoftmaxInRegisters.run(in, &dst)
		return 0
	}
	a := logArgs{dst: dst}
	logSoftmax.run(in, &a)
	return a.lse
}

// LogSoftmaxAndSoftmax also stores the softmax in p, which is no operand.
func LogSoftmaxAndSoftmax(dst, p Array, in Input) { logSoftmax.run(in, &logArgs{dst: dst, p: p}) }

// WithLogSumExp is Softmax, and returns what LogSoftmax does.
func WithLogSumExp(dst Array, in Input) (lse float64) {
	a := logArgs{p: dst}
	logSoftmax.run(in, &a)
	return a.lse
}

var logSoftmax = newFunction(boundByExp, logSoftmaxSteps[float32](), logSoftmaxSteps[float64]())

func logSoftmaxSteps[T Float]() steps[T, logValues[T], logArgs] {
	return steps[T, logValues[T], logArgs]{{Sweep: sumExpOfLogits[T], Merge: takeLog[T]}, {
		Sweep: func(w *worker[T], v *logValues[T], a *logArgs) {
			if a.p.Present() { // first, as dst may overwrite the logits
				p := w.Output(a.p)
				w.normalize(p, w.savedOrNewExps(a.p, &v.max), &v.inverse)
				w.Store(a.p, p)
			}
			if a.dst.Present() {
				y := w.Output(a.dst)
				w.subtractLog(y, w.logits(), &v.max, &v.log)
				w.Store(a.dst, y)
			}
		},
	}}
}

// LogSoftmaxBackward stores (g − softmax·Σ g)/temperature, or zeros for an empty lane.
func LogSoftmaxBackward(dst, g Array, in Input) { fromLogits.run(in, &backwardArgs{dst, g}) }

var fromLogits = newFunction(boundByExp, fromLogitsSteps[float32](), fromLogitsSteps[float64]())

type fromLogitsValues[T Float] struct {
	softmaxValues[T]
	gradientValues[T]
}

func fromLogitsSteps[T Float]() steps[T, fromLogitsValues[T], backwardArgs] {
	return steps[T, fromLogitsValues[T], backwardArgs]{{
		Sweep: func(w *worker[T], v *fromLogitsValues[T], _ *backwardArgs) { v.storeExp(w, absent) },
		Merge: func(w *worker[T], v *fromLogitsValues[T], _ *backwardArgs) { v.invert(w) },
	}, {
		Sweep: func(w *worker[T], v *fromLogitsValues[T], a *backwardArgs) {
			w.sumUpstream(&v.sums, w.softmax(w.logits(), &v.max, &v.inverse), w.maskedGradient(a.g))
		},
		Merge: func(w *worker[T], v *fromLogitsValues[T], _ *backwardArgs) {
			v.mergeForLogSoftmax(w, v.sum.empty)
		},
	}, {
		Sweep: func(w *worker[T], v *fromLogitsValues[T], a *backwardArgs) {
			v.storeForLogSoftmax(w, a, w.softmax(w.logits(), &v.max, &v.inverse))
		},
	}}
}

// LogSoftmaxBackwardFromSoftmax is LogSoftmaxBackward where p.X is the softmax.
func LogSoftmaxBackwardFromSoftmax(dst, g Array, p Input) { fromSoftmax.run(p, &backwardArgs{dst, g}) }

var fromSoftmax = newFunction(boundByMemory, fromSoftmaxSteps[float32](), fromSoftmaxSteps[float64]())

func fromSoftmaxSteps[T Float]() steps[T, gradientValues[T], backwardArgs] {
	return steps[T, gradientValues[T], backwardArgs]{{
		Sweep: func(w *worker[T], v *gradientValues[T], a *backwardArgs) {
			w.sumUpstream(&v.sums, w.Load(w.Input.X), w.maskedGradient(a.g))
		},
		Merge: func(w *worker[T], v *gradientValues[T], _ *backwardArgs) {
			v.mergeForLogSoftmax(w, func(k int) bool {
				// The lane is all zeros, unless one class has everything.
				empty := v.sums.dominantG[k] == 0
				for j := 0; empty && j < w.Input.N; j++ {
					empty = w.Input.X.At(w.Input.Index(w.FirstLane+k, j)) == 0
				}
				return empty
			})
		},
	}, {
		Sweep: func(w *worker[T], v *gradientValues[T], a *backwardArgs) {
			v.storeForLogSoftmax(w, a, w.Load(w.Input.X))
		},
	}}
}

// mergeForLogSoftmax gives an empty lane a scale of zero. It asks only about lanes
// that have no probability outside a dominant class.
func (v *gradientValues[T]) mergeForLogSoftmax(w *worker[T], empty func(lane int) bool) {
	w.mergeGradientSums(&v.sums)
	w.Fill(&v.scale, w.inverseTemperature())
	for k, others := range v.sums.otherP.Hi[:w.Lanes] {
		if others == 0 && empty(k) {
			v.scale[k] = 0
		}
	}
}

func (v *gradientValues[T]) storeForLogSoftmax(w *worker[T], a *backwardArgs, p view[T]) {
	dx := w.Output(a.dst)
	w.logSoftmaxGradient(dx, p, w.maskedGradient(a.g), &v.sums, &v.scale)
	w.applyRestOfScale(dx)
	w.storeSoftmaxGradient(a.dst, dx, &v.sums)
}
