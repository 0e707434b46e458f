package exact

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// A level takes a worker's tile through the rough kernels, if T is float32, or
// through the fine ones.
type level[T array.Float] struct{ stage[T] }

func (*level[T]) isRough() bool { return array.KindOf[T]() == array.Float32 }

// tryWhole computes a tile of whole lanes, and tells whether it is sure of them all.
func (l *level[T]) tryWhole() bool {
	w := l.w
	l.load()
	l.maximize()
	l.center(l.tolerance())
	var terms []float64
	if w.function == softmaxFunction {
		terms = array.Sized(&w.terms, l.termsIn(w.tile.n))
	}
	l.sum(terms)
	if w.wantsLSE && w.function != logSumExp {
		w.reportLSE()
	}
	return l.finish(terms)
}

// tolerance bounds the relative error of the level's results, before they are rounded.
func (l *level[T]) tolerance() float64 {
	if l.isRough() {
		return roughError
	}
	return fineError + float64(l.w.plan.blockLen+l.w.plan.blocks)*fineStepError
}

// maximize sets the frame's max.
func (l *level[T]) maximize() {
	w, f := l.w, &l.w.f
	all := array.Floats(f.max[:])
	if l.isRough() {
		all = array.Floats(f.roughMax[:])
	}
	maxima := view[T]{data: array.Elements[T](all), across: l.width}
	l.aim(&l.parts[1], l.width)
	array.Fill(maxima.data[:f.panels*l.width], T(negInf))
	for i := range l.parts {
		if l.aim(&l.parts[i], l.width) {
			l.dst = maxima
			l.findMax(f)
		}
	}
	l.x, l.dst = maxima, maxima
	if w.plan.geometry == rows {
		l.foldMax(f)
	} else {
		l.x.across = w.kernels.fine.width
	}
	if l.isRough() {
		f.panels = w.slots() / w.kernels.fine.width
		w.kernels.widen(f)
	}
}

// center readies the frame for the terms, given max.
func (l *level[T]) center(tolerance float64) {
	w, f := l.w, &l.w.f
	f.panels = w.slots() / w.kernels.fine.width
	w.kernels.center(f)
	if !l.isRough() {
		f.setBounds(fineScale, tolerance)
		array.Fill(f.peak[:w.slots()], finePeak)
		return
	}
	f.setBounds(1, tolerance)
	if w.function != softmaxFunction || w.wantsLSE {
		w.kernels.findPeak(f)
	}
}

// termsIn returns the room that the terms of n elements of each lane take.
func (l *level[T]) termsIn(n int) int {
	w := l.w
	size := w.slots() * n
	if w.plan.geometry == rows {
		size = w.tile.lanes * array.RoundUp(n, l.width)
	}
	if l.isRough() {
		return size
	}
	return 2 * size
}

// apply runs a kernel on each part, and tells whether any raised a doubt.
func (l *level[T]) apply(kernel func(*frame), terms []float64) (doubt bool) {
	f := &l.w.f
	for i := range l.parts {
		if p := &l.parts[i]; l.aim(p, l.w.kernels.fine.width) {
			f.terms = terms
			kernel(f)
			doubt, terms = doubt || f.doubt != 0, terms[min(l.termsIn(p.n), len(terms)):]
		}
	}
	return doubt
}

// sum sets the frame's sum and ties. A softmax keeps its terms, unless that is nil.
func (l *level[T]) sum(terms []float64) {
	switch {
	case l.w.function != softmaxFunction:
		l.apply(l.sumRest, nil)
	case terms != nil:
		l.apply(l.storeTerms, terms)
	default:
		l.apply(l.sumTerms, nil)
	}
	if l.w.plan.geometry == rows {
		l.w.kernels.foldSums(&l.w.f)
	}
}

// finish computes the results from the sums, and tells whether it is sure of
// them all. A softmax uses the terms that sum kept, unless that is nil.
func (l *level[T]) finish(terms []float64) (sure bool) {
	k, f := l.w.kernels, &l.w.f
	if l.w.function == softmaxFunction {
		if k.invert(f); terms != nil {
			return !l.apply(l.normalize, terms)
		}
		return !l.apply(l.softmax, nil)
	}
	k.takeLog(f)
	if l.w.function == logSoftmax {
		return !l.apply(l.logSoftmax, nil)
	}
	k.logSumExp(f)
	return f.doubt == 0
}

// deliver stores those of finish's results that are not yet in place.
func (l *level[T]) deliver() {
	w := l.w
	if w.function != logSumExp {
		l.store()
		return
	}
	for k := range w.tile.lanes {
		w.storeLSE(w.tile.lane+k, w.f.lse[w.slotOf(k)])
	}
}
