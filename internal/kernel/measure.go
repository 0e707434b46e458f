package kernel

// A function's method is written for a tile of whole lanes. Where lanes are in
// blocks, it is run on every block in up to three sweeps (see sweep). The
// methods here, which need whole lanes, then return false until their answer
// is known, and their caller stops there.

// shifted chooses the shifts for max, and returns x as they need it.
func (w *worker[T]) shifted(x view[T]) view[T] {
	w.engine.chooseShift(&w.f)
	if w.f.anyFar == 0 && w.f.unit[0] == 1 {
		return x
	}
	dst := w.buffer()
	w.apply(w.along.recenter, dst, x)
	return dst
}

// measure sets the frame's slots from max to sum, and returns x as subtractLog
// needs it.
func (w *worker[T]) measure(x view[T]) (view[T], bool) {
	if w.measured() {
		w.recallMax()
		x = w.shifted(x)
		w.recallSum()
		return x, true
	}
	return w.measureAfresh(x, x, false)
}

// measureInto is measure, and also stores the terms.
func (w *worker[T]) measureInto(terms, x view[T]) bool {
	if w.measured() {
		w.recallMax()
		x = w.shifted(x)
		w.f.next, w.f.ahead = x, x
		w.apply(w.along.storeTerms, terms, x)
		w.recallSum()
		return true
	}
	_, whole := w.measureAfresh(terms, x, true)
	return whole
}

func (w *worker[T]) measureAfresh(terms, x view[T], store bool) (view[T], bool) {
	if f := &w.f; w.peeked == w.tile.offset {
		copy(f.max[:f.lanes], f.nextMax[:])
	} else {
		w.apply(w.along.findMax, x, x)
	}
	x = w.shifted(x)
	w.apply(w.lookAhead(x, store), terms, x)
	if w.ledger != nil {
		w.recordMeasure()
	}
	return x, w.ledger == nil
}

// weigh returns the tile's output and the terms of the logits. It sets the
// inv and gain that turn them into probabilities. It sets gain only if it
// returns scaled, which it does where the terms are left from an earlier sweep.
func (w *worker[T]) weigh() (dst, terms view[T], scaled, ok bool) {
	if !w.measured() || !w.direct(w.dst) {
		dst, terms, ok = w.weighLogits(w.logits())
		return dst, terms, false, ok
	}
	w.recall()
	w.engine.invertSum(&w.f)
	w.rescale()
	dst = w.output(w.dst)
	return dst, dst, true, true
}

func (w *worker[T]) weighLogits(x view[T]) (dst, terms view[T], ok bool) {
	dst = w.output(w.dst)
	if terms = dst; w.direct(w.dst) && w.plan.ragged() {
		terms = w.padded()
	}
	if ok = w.measureInto(terms, x); ok {
		w.engine.invertSum(&w.f)
	}
	return dst, terms, ok
}

// probabilities returns the softmax of the logits in scratch memory.
func (w *worker[T]) probabilities() (view[T], bool) {
	p := w.buffer()
	if !w.measureInto(p, w.logits()) {
		return p, false
	}
	w.engine.invertSum(&w.f)
	w.apply(w.along.normalize, p, p)
	return p, true
}

// accumulate runs a pass that sums into dot, rest and pivot, and leaves g in
// the frame for the pass that follows.
func (w *worker[T]) accumulate(pass func(*frame[T]), x, g view[T]) bool {
	w.f.g = g
	if w.ledger != nil && w.ledger.stage == finishing {
		w.recallTotals()
		return true
	}
	w.apply(pass, x, x)
	if w.ledger != nil {
		w.recordTotals()
	}
	return w.ledger == nil
}

// empty tells whether the lane at slot s is all −Inf, after measure.
func (f *frame[T]) empty(s int) bool { return f.largest[s] == 0 && f.sum[s] == 0 }
