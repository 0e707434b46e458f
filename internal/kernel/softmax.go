package kernel

// Softmax stores the softmax of each lane in dst, which may be in.X. For a
// single lane with no temperature it returns the log-sum-exp.
func Softmax(dst Array, in Input) (lse float64) {
	return (&job{function: softmax, dst: dst, in: in}).run()
}

// LogSoftmax is Softmax for the logarithm of the softmax.
func LogSoftmax(dst Array, in Input) (lse float64) {
	return (&job{function: logSoftmax, dst: dst, in: in}).run()
}

// LogSumExp stores the log-sum-exp of each lane in dst, if that is present. For
// a single lane it also returns it. It takes no temperature.
func LogSumExp(dst Array, in Input) (lse float64) {
	return (&job{function: logSumExp, dst: dst, in: in}).run()
}

func (w *worker[T]) softmax() {
	dst, terms, scaled, ok := w.weigh()
	if !ok {
		return
	}
	if scaled {
		w.apply(w.along.normalizeWithGain, dst, terms)
	} else {
		w.apply(w.along.normalize, dst, terms)
	}
	w.store(w.dst, dst, &noMask)
	if w.reportsLSE() {
		w.engine.takeLog(&w.f)
		w.reportLSE()
	}
}

func (w *worker[T]) logSoftmax() {
	x, ok := w.measure(w.logits())
	if !ok {
		return
	}
	w.engine.takeLog(&w.f)
	dst := w.output(w.dst)
	w.apply(w.along.subtractLog, dst, x)
	w.store(w.dst, dst, &noMask)
	w.reportLSE()
}

func (w *worker[T]) logSumExp() {
	if _, ok := w.measure(w.logits()); !ok {
		return
	}
	w.engine.takeLog(&w.f)
	if w.dst.Present() {
		w.storeLanes(w.dst, &w.f.lse)
	}
	w.reportLSE()
}

func (w *worker[T]) reportsLSE() bool { return w.tile.first == 0 && w.plan.Lanes() == 1 }

// reportLSE makes a single lane's log-sum-exp the job's result.
func (w *worker[T]) reportLSE() {
	if w.reportsLSE() {
		w.lse = float64(w.f.lse[0])
	}
}
