package kernel

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// In a dense loss every class has a share: the targets are probabilities, or smoothed.

// spreadClassWeights lays the class weights, in T, over the logits.
func (w *worker[T]) spreadClassWeights() {
	b := &w.classWeights
	weights := array.Sized(&w.weightStore, len(w.loss.ClassWeights))
	for class, weight := range w.loss.ClassWeights {
		weights[class] = T(weight)
	}
	b.Array = Floats(weights)
	b.Shape = append(b.Shape[:0], w.plan.Outer, w.plan.N, w.plan.Inner)
	b.Strides = append(b.Strides[:0], 0, 1, 0)
}

// coefficients returns the smoothed targets times the class weights. For
// classes they exist a tile at a time, and only under smoothing.
func (w *worker[T]) coefficients() view[T] {
	f, loss := &w.f, &w.loss
	kept, spread := T(1-loss.Smoothing), T(loss.Smoothing/float64(w.plan.N))
	var c view[T]
	if loss.Probabilities.Present() {
		c = w.load(loss.Probabilities)
		if loss.Smoothing != 0 {
			w.setAll(&f.gain, kept)
			w.setAll(&f.pivot, spread)
			smoothed := w.buffer()
			w.apply(w.along.scaleAndAdd, smoothed, c)
			c = smoothed
		}
	} else {
		c = w.buffer()
		array.Repeat(c.data, copy(c.data, []T{spread}))
		for k, class := range loss.Classes[w.tile.lane:][:w.tile.lanes] {
			if j := class - w.tile.first; uint(j) < uint(w.tile.n) {
				*w.element(c, w.slotOf(k), j) += kept
			}
		}
	}
	if len(loss.ClassWeights) == 0 {
		return c
	}
	weights := w.ready(w.fetchBroadcast(&w.classWeights))
	f.g = c
	w.apply(w.along.multiply, weights, weights)
	return weights
}

func (w *worker[T]) denseLoss() {
	x, ok := w.measure(w.logits())
	if !ok {
		return
	}
	logs := w.buffer()
	w.engine.takeLog(&w.f)
	w.apply(w.along.subtractLog, logs, x)
	if !w.accumulate(w.along.dotProduct, w.coefficients(), logs) {
		return
	}
	for k := range w.tile.lanes {
		if lane := w.tile.lane + k; w.loss.ignores(lane) {
			w.emit(lane, 0)
		} else {
			w.emit(lane, 0-join(&w.f.dot, &w.f.dotLo, w.slotOf(k)).Float64())
		}
	}
}

func (w *worker[T]) denseLossBackward() {
	p, ok := w.probabilities()
	if !ok || !w.accumulate(w.along.splitSums, p, w.coefficients()) {
		return
	}
	for k := range w.tile.lanes {
		lane, s := w.tile.lane+k, w.slotOf(k)
		if w.f.gain[s] = T(-w.upstream(lane)); w.loss.ignores(lane) || w.f.empty(s) {
			w.f.gain[s] = 0
		}
	}
	w.finishGradient(w.along.logSoftmaxGradient, p)
}
