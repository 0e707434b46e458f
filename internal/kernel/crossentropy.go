package kernel

import "math"

// CrossEntropy stores the loss in dst: one number, or one for each lane if the
// reduction is None. A target out of range is an error, before any write. It
// takes no mask and no temperature.
func CrossEntropy(dst Array, in Input, loss Loss) (err error) {
	j := job{function: indexLoss, dst: dst, in: in, loss: loss}
	if loss.dense() {
		j.function = denseLoss
	}
	if j.divisor, err = loss.divisor(in.Layout); err != nil {
		return err
	}
	if total := j.run(); loss.Reduction != None {
		dst.Set(0, over(total, j.divisor))
	}
	return nil
}

// CrossEntropyBackward stores the gradient in the logits, given the gradient g
// in CrossEntropy's result.
func CrossEntropyBackward(dst, g Array, in Input, loss Loss) (err error) {
	j := job{function: indexLossBackward, dst: dst, g: g, in: in, loss: loss}
	if loss.dense() {
		j.function = denseLossBackward
	}
	if j.divisor, err = loss.divisor(in.Layout); err == nil {
		j.run()
	}
	return err
}

// emit records a lane's loss.
func (w *worker[T]) emit(lane int, loss float64) {
	if w.loss.Reduction == None {
		w.dst.Set(lane, loss)
	} else {
		w.total = w.total.Plus(loss)
	}
}

func (w *worker[T]) indexLoss() {
	if _, ok := w.measure(w.logits()); !ok {
		return
	}
	f := &w.f
	w.engine.takeLog(f)
	for k := range w.tile.lanes {
		lane, s := w.tile.lane+k, w.slotOf(k)
		if w.loss.ignores(lane) {
			w.emit(lane, 0)
			continue
		}
		class := w.loss.Classes[lane]
		gap := float64(f.max[s]) - w.in.X.At(w.plan.index(lane, class))
		if gap != gap {
			// The target is +Inf, or the whole lane −Inf, or else log is NaN.
			if gap = 0; f.max[s] < 0 {
				gap = math.Inf(1)
			}
		}
		w.emit(lane, timesUnlessZero(w.loss.weight(class), gap+float64(f.log[s])))
	}
}

// setUpstream sets a slot to sign times the gradient in each lane's loss, or to
// zero if the lane is ignored or empty.
func (w *worker[T]) setUpstream(upstream *slot[T], sign float64) {
	g := over(sign*w.g.At(0), w.divisor)
	for k := range w.tile.lanes {
		lane, s := w.tile.lane+k, w.slotOf(k)
		if w.loss.Reduction == None {
			g = sign * w.g.At(lane)
		}
		switch {
		case w.loss.ignores(lane), w.f.empty(s):
			upstream[s] = 0
		case w.function == indexLossBackward:
			upstream[s] = T(timesUnlessZero(w.loss.weight(w.loss.Classes[lane]), g))
		default:
			upstream[s] = T(g)
		}
	}
}

func (w *worker[T]) indexLossBackward() {
	dst, scaled, ok := w.weigh()
	if !ok {
		return
	}
	f := &w.f
	w.setUpstream(&f.pivot, 1)
	w.amplify(dst, scaled)
	for k, class := range w.loss.Classes[w.tile.lane:][:w.tile.lanes] {
		s, j := w.slotOf(k), class-w.tile.first
		g := f.pivot[s]
		switch {
		case g == 0 && f.inv[s] != f.inv[s]:
			// A NaN in a lane that does not count has no effect.
			for j := range w.tile.n {
				*w.element(dst, s, j) = 0
			}
		case g != 0 && uint(j) < uint(w.tile.n):
			target := w.element(dst, s, j)
			if math.Abs(float64(*target)) > dominant*math.Abs(float64(g)) {
				*target = -g * f.probability(s, f.sum[s]+f.sumLo[s])
			} else {
				*target -= g
			}
		}
	}
	w.store(w.dst, dst, &noMask)
}

// spreadClassWeights lays the class weights, in T, over the logits.
func (w *worker[T]) spreadClassWeights() {
	b := &w.classWeights
	weights := sized(&w.weightStore, len(w.loss.ClassWeights))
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
	if loss.Probabilities.present() {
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
		repeat(c.data, copy(c.data, []T{spread}))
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
	w.setUpstream(&w.f.gain, -1)
	w.finishGradient(w.along.logSoftmaxGradient, p)
}
