package kernel

import "math"

// In each of these, g is the gradient in the function's result, and dst, which
// gets the gradient in its input, may be any operand of its own size.

// SoftmaxBackward stores y·(g − Σ y·g)/temperature, where y.X is the softmax.
// Where y is zero, g has no effect.
func SoftmaxBackward(dst, g Array, y Input) {
	(&job{function: softmaxBackward, dst: dst, g: g, in: y}).run()
}

// LogSoftmaxBackward stores (g − softmax·Σ g)/temperature.
func LogSoftmaxBackward(dst, g Array, in Input) {
	(&job{function: logSoftmaxBackward, dst: dst, g: g, in: in}).run()
}

// LogSumExpBackward stores g·softmax, where g has an element for each lane.
func LogSumExpBackward(dst, g Array, in Input) {
	(&job{function: logSumExpBackward, dst: dst, g: g, in: in}).run()
}

func (w *worker[T]) softmaxBackward() {
	y, g := w.load(w.in.X), w.load(w.g)
	if !w.accumulate(w.along.splitProducts, y, g) {
		return
	}
	w.setAll(&w.f.gain, T(1/w.temperature))
	w.finishGradient(w.along.softmaxGradient, y)
}

func (w *worker[T]) logSoftmaxBackward() {
	p, ok := w.probabilities()
	if !ok || !w.accumulate(w.along.splitSums, p, w.ready(w.fetch(w.g, &w.in.Mask, 0))) {
		return
	}
	for s := range w.f.lanes {
		if w.f.gain[s] = T(1 / w.temperature); w.f.empty(s) {
			w.f.gain[s] = 0
		}
	}
	w.finishGradient(w.along.logSoftmaxGradient, p)
}

func (w *worker[T]) finishGradient(pass func(*frame[T]), p view[T]) {
	dst := w.output(w.dst)
	w.apply(pass, dst, p)
	w.store(w.dst, dst, w.maskIfSpoiled(&w.f.dot, &w.f.pivot, &w.f.rest))
}

// maskIfSpoiled returns the mask to apply to a gradient. Its masked elements
// are zero already, unless a lane has a value in some slot that is or may sum to
// something not finite.
func (w *worker[T]) maskIfSpoiled(slots ...*slot[T]) *Broadcast {
	if !w.in.Mask.Present() {
		return &noMask
	}
	for _, s := range slots {
		for _, v := range s[:w.f.lanes] {
			if !(math.Abs(float64(v)) < math.MaxFloat32/2) {
				return &w.in.Mask
			}
		}
	}
	return &noMask
}

func (w *worker[T]) logSumExpBackward() {
	dst, terms, scaled, ok := w.weigh()
	if !ok {
		return
	}
	w.loadLanes(&w.f.pivot, w.g)
	w.amplify(dst, terms, scaled)
	w.store(w.dst, dst, w.maskIfSpoiled(&w.f.inv))
}

// amplify turns weigh's terms into the probabilities times pivot.
func (w *worker[T]) amplify(dst, terms view[T], scaled bool) {
	f := &w.f
	if scaled {
		for s := range f.lanes {
			f.gain[s] = timesUnlessZero(f.gain[s], f.pivot[s])
		}
	} else {
		copy(f.gain[:f.lanes], f.pivot[:])
	}
	w.apply(w.along.normalizeWithGain, dst, terms)
}
