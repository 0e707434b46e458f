package softmax

// Softmax stores exp(x)/Σ exp(x) for each lane x of the input in dst. A lane is
// one vector along the axis.
func Softmax(dst Array, in Input) {
	if fitsInRegisters(&in) {
		softmaxInRegisters.run(in, &dst)
	} else {
		softmax.run(in, &dst)
	}
}

var softmax = newFunction(withExp, softmaxSteps[float32](), softmaxSteps[float64]())

// softmaxValues are what softmax finds for each lane.
type softmaxValues[T Float] struct {
	max     maxima[T]   // the largest x
	sum     expSums[T]  // Σ exp(x − max)
	inverse inverses[T] // 1/sum
}

// softmaxSteps are Algorithm 4.1 of Blanchard, Higham and Higham: find the maximum,
// sum the exponentials shifted by it, and scale them by one over that sum.
//
// A Sweep runs on each tile: a few lanes or, if they are too long for the cache, a
// block of each. A Merge then runs once for those lanes. In every call, what is
// written comes before what is read.
func softmaxSteps[T Float]() steps[T, softmaxValues[T], Array] {
	return steps[T, softmaxValues[T], Array]{{
		Sweep: func(w *worker[T], v *softmaxValues[T], dst *Array) {
			x := w.logits()
			w.findMax(&v.max, x)
			w.storeExp(*dst, &v.sum, x, &v.max)
		},
		Merge: func(w *worker[T], v *softmaxValues[T], _ *Array) {
			w.mergeExpSums(&v.sum, &v.max)
			w.invert(&v.inverse, &v.sum)
		},
	}, {
		Sweep: func(w *worker[T], v *softmaxValues[T], dst *Array) {
			p := w.Output(*dst)
			w.normalize(p, w.savedExps(*dst, &v.max), &v.inverse)
			w.Store(*dst, p)
		},
	}}
}

// SoftmaxBackward stores p·(g − Σ p·g)/temperature, where p.X is the softmax and g
// the gradient in it. Where p is zero, g has no effect.
func SoftmaxBackward(dst, g Array, p Input) { softmaxBackward.run(p, &backward{dst, g}) } //nolint:revive // the function's own name

var softmaxBackward = newFunction(withoutExp, softmaxBackwardSteps[float32](), softmaxBackwardSteps[float64]())

// gradientValues are what the gradient of softmax or log-softmax finds for each lane.
type gradientValues[T Float] struct {
	split splitSums[T] // the sum, with the term of a probability near 1 kept apart, lest it cancel
	scale perLane[T]   // 1/temperature
}

func softmaxBackwardSteps[T Float]() steps[T, gradientValues[T], backward] {
	return steps[T, gradientValues[T], backward]{{
		Sweep: func(w *worker[T], v *gradientValues[T], a *backward) {
			w.splitDot(&v.split, w.Load(w.Input.X), w.Load(a.g))
		},
		Merge: func(w *worker[T], v *gradientValues[T], _ *backward) {
			w.mergeSplit(&v.split)
			w.Fill(&v.scale, w.inverseTemperature())
		},
	}, {
		Sweep: func(w *worker[T], v *gradientValues[T], a *backward) {
			dx := w.Output(a.dst)
			w.softmaxGradient(dx, w.Load(w.Input.X), w.Load(a.g), &v.split, &v.scale)
			w.finishTemperature(dx)
			w.storeSplitGradient(a.dst, dx, &v.split)
		},
	}}
}
