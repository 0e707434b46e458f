package softmax

// Softmax stores exp(x/t)/Σ exp(x/t) in dst, for each lane x of the logits and the
// temperature t. A lane is one vector along the axis, not a place in a SIMD register.
// The logits are the input plus any bias, with −Inf where they are masked.
func Softmax(dst Array, in Input) {
	if fitsInRegisters(&in) { // each lane has a few elements
		softmaxInRegisters.run(in, &dst)
	} else {
		softmax.run(in, &dst)
	}
}

var softmax = newFunction(boundByExp, softmaxSteps[float32](), softmaxSteps[float64]())

// softmaxValues are what softmax finds for each lane.
type softmaxValues[T Float] struct {
	max     maxima[T]   // the largest x
	sum     expSums[T]  // Σ exp(x − max)
	inverse inverses[T] // 1/sum, scaled so that no product is subnormal
}

// softmaxSteps are Algorithm 4.1 of Blanchard, Higham and Higham: find the maximum,
// sum the exponentials shifted by it, and scale them by one over that sum.
//
// A Sweep runs on each tile: a few lanes or, if they are too long for the cache, a
// block of each. A Merge then runs once for those lanes. Each block is summed against
// its own maximum, and the Merge rescales those sums to the lane's.
//
// A call's outputs are its first arguments, as in copy. Output is dst itself, or else
// a buffer that Store converts or transposes into dst.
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
			w.normalize(p, w.savedOrNewExps(*dst, &v.max), &v.inverse)
			w.Store(*dst, p)
		},
	}}
}

// SoftmaxBackward stores p·(g − Σ p·g)/temperature. The input p is the softmax, and g
// is the loss's gradient with respect to it. Where p is zero, g has no effect.
func SoftmaxBackward(dst, g Array, p Input) { softmaxBackward.run(p, &backwardArgs{dst, g}) } //nolint:revive // the function's own name

var softmaxBackward = newFunction(boundByMemory, softmaxBackwardSteps[float32](), softmaxBackwardSteps[float64]())

// gradientValues are what the gradient of softmax or log-softmax finds for each lane.
type gradientValues[T Float] struct {
	// Σ p·g. A term with p above 0.75 is kept apart, because g − Σ p·g would cancel there.
	sums gradientSums[T]

	// 1/temperature. If that is extreme, this is one factor of it, and applyRestOfScale has the others.
	scale perLane[T]
}

func softmaxBackwardSteps[T Float]() steps[T, gradientValues[T], backwardArgs] {
	return steps[T, gradientValues[T], backwardArgs]{{
		Sweep: func(w *worker[T], v *gradientValues[T], a *backwardArgs) {
			w.sumProducts(&v.sums, w.Load(w.Input.X), w.Load(a.g))
		},
		Merge: func(w *worker[T], v *gradientValues[T], _ *backwardArgs) {
			w.mergeGradientSums(&v.sums)
			w.Fill(&v.scale, w.inverseTemperature())
		},
	}, {
		Sweep: func(w *worker[T], v *gradientValues[T], a *backwardArgs) {
			dx := w.Output(a.dst)
			w.softmaxGradient(dx, w.Load(w.Input.X), w.Load(a.g), &v.sums, &v.scale)
			w.applyRestOfScale(dx)
			w.storeSoftmaxGradient(a.dst, dx, &v.sums) // Store, with zero where the input is masked
		},
	}}
}
