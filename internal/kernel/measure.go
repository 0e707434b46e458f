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

// measure sets the frame's slots from max to ties, and returns x as subtractLog
// needs it.
func (w *worker[T]) measure(x view[T]) (view[T], bool) {
	if w.measured() {
		w.recallMax()
		x = w.shifted(x)
		w.recallSum()
		return x, true
	}
	return w.measureAfresh(w.along.sumTerms, x, x)
}

// measureInto is measure, and also stores the terms.
func (w *worker[T]) measureInto(terms, x view[T]) bool {
	if w.measured() {
		w.recallMax()
		w.apply(w.along.storeTerms, terms, w.shifted(x))
		w.recallSum()
		return true
	}
	_, whole := w.measureAfresh(w.along.storeTerms, terms, x)
	return whole
}

func (w *worker[T]) measureAfresh(pass func(*frame[T]), terms, x view[T]) (view[T], bool) {
	w.apply(w.along.findMax, x, x)
	x = w.shifted(x)
	w.apply(pass, terms, x)
	if w.ledger != nil {
		w.recordMeasure()
	}
	return x, w.ledger == nil
}

// weigh leaves in the tile's output the terms of the logits, and in the frame
// the inv and gain that turn them into probabilities. It sets gain only if it
// returns scaled, which it does where the terms are left from an earlier sweep.
func (w *worker[T]) weigh() (terms view[T], scaled, ok bool) {
	terms = w.output(w.dst)
	if w.measured() && w.direct(w.dst) {
		w.recallMax()
		w.engine.chooseShift(&w.f)
		w.recallSum()
		w.engine.invertSum(&w.f)
		w.rescale()
		return terms, true, true
	}
	if !w.measureInto(terms, w.logits()) {
		return terms, false, false
	}
	w.engine.invertSum(&w.f)
	return terms, false, true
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
func (f *frame[T]) empty(s int) bool { return f.ties[s] == 0 && f.sum[s] == f.sum[s] }
