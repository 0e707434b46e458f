package kernel

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/wide"
)

// WeightedLogSumExp stores log|Σ weights·exp(x)| for each lane in dst, and the
// sum's sign in sign. If sign is absent, a negative sum gives NaN. An element
// whose weight is zero has no effect.
func WeightedLogSumExp(dst, sign Array, in Input, weights Broadcast) {
	(&job{function: weightedLogSumExp, dst: dst, second: sign, in: in, weights: weights}).run()
}

// WeightedLogSumExpBackward stores the gradients in the input and in the
// weights, both at the input's size, given the gradient g in each lane's
// logarithm. Either may be absent.
func WeightedLogSumExpBackward(dx, dw, g Array, in Input, weights Broadcast) {
	(&job{function: weightedLogSumExpBackward, dst: dx, second: dw, g: g, in: in, weights: weights}).run()
}

// A weightedSum stands for sum·2^exponent·exp(max).
type weightedSum struct {
	sum      wide.Float
	exponent int
	max      float64
	awkward  bool // out of the passes' range, so computed an element at a time
}

func (s *weightedSum) log() float64 {
	size := s.sum.Normalized()
	size = size.Scale(math.Copysign(1, size.Hi))
	log := math.Log(size.Hi)
	if size.Hi > 0.5 && size.Hi < 2 {
		log = wide.Log1p(size.Plus(-1))
	}
	return s.max + (log + float64(s.exponent)*math.Ln2)
}

// share returns weight·exp(x) in the units of sum.
func (s *weightedSum) share(x, weight float64) wide.Float {
	fraction, exponent := splitWeight(weight)
	return wide.Exp(wide.Gap(x, s.max), exponent-s.exponent).Mul(wide.Float{Hi: fraction})
}

// splitWeight is Frexp with a fraction from 1 up, so that a weight of 1 is left alone.
func splitWeight(weight float64) (fraction float64, exponent int) {
	fraction, exponent = math.Frexp(weight)
	return 2 * fraction, exponent - 1
}

// weighted returns element j of a lane and its weight, or −Inf and 0 if it is masked.
func (w *worker[T]) weighted(lane, j int) (x, weight float64) {
	i, mask := w.plan.Index(lane, j), &w.in.Mask
	if mask.Present() && mask.At(mask.Index(i)) == 0 {
		return math.Inf(-1), 0
	}
	return w.in.X.At(i), w.weights.At(w.weights.Index(i))
}

// settle returns a lane's sum from what the passes found, if their range
// sufficed. Otherwise it sums the lane again, shifted by its largest product.
func (w *worker[T]) settle(lane int, e *entry) weightedSum {
	const limit = 1 << 30
	sum := e.dot.Div(e.peak).Scale(float64(peakScale[T]())).Add(e.rest)
	if size := math.Abs(sum.Float64()); e.largest > 0 && size < limit && size*limit > max(1, e.pivot) {
		return weightedSum{sum: sum, max: e.max}
	}

	s := weightedSum{max: math.Inf(-1), awkward: true}
	for j := range w.plan.N {
		x, weight := w.weighted(lane, j)
		_, exponent := splitWeight(weight)
		if weight != 0 && wide.Gap(x, s.max).Hi > float64(s.exponent-exponent)*math.Ln2 {
			s.max, s.exponent = x, exponent
		}
	}
	for j := range w.plan.N {
		if x, weight := w.weighted(lane, j); weight != 0 && !math.IsInf(x, -1) {
			s.sum = s.sum.Add(s.share(x, weight))
		}
	}
	return s
}

// sumOf returns the sum of the tile's kth lane, after weighAll.
func (w *worker[T]) sumOf(k int) weightedSum {
	if w.ledger != nil {
		return w.ledger.weighted[k]
	}
	var e entry
	w.f.noteMeasure(&e, w.slotOf(k))
	w.f.noteTotals(&e, w.slotOf(k))
	return w.settle(w.tile.lane+k, &e)
}

// weighAll sums the tile's terms times their weights, and returns both.
func (w *worker[T]) weighAll() (terms, weights view[T], ok bool) {
	weights = w.fetchBroadcast(&w.weights)
	w.maskInto(weights, weights, &w.in.Mask, 0)
	all, x := w.fetch(w.in.X, &noMask, 0), w.unpacked()
	for r := range w.tile.runs {
		to, _ := w.runOf(x, r)
		from, _ := w.runOf(all, r)
		counted, _ := w.runOf(weights, r)
		w.keep(to, from, Floats(counted), T(math.Inf(-1)))
	}
	terms, weights = w.ready(x), w.ready(weights)
	if ok = w.measureInto(terms, terms) && w.accumulate(w.along.weighTerms, terms, weights); ok {
		w.engine.takeLog(&w.f)
	}
	return terms, weights, ok
}

func (w *worker[T]) weightedLogSumExp() {
	if _, _, ok := w.weighAll(); !ok {
		return
	}
	for k := range w.tile.lanes {
		s := w.sumOf(k)
		log, sign := s.log(), s.sum.Float64()
		if math.Abs(sign) > 0 {
			sign = math.Copysign(1, sign)
		}
		if w.second.Present() {
			w.second.Set(w.tile.lane+k, sign)
		} else if sign < 0 {
			log = math.NaN()
		}
		w.dst.Set(w.tile.lane+k, log)
	}
}

func (w *worker[T]) weightedLogSumExpBackward() {
	terms, weights, ok := w.weighAll()
	if !ok {
		return
	}
	f, sums := &w.f, array.Sized(&w.scratch.sums, w.tile.lanes)
	for k := range sums {
		s := w.slotOf(k)
		sums[k] = w.sumOf(k)
		put(&f.inv, &f.invLo, s, wide.Float{Hi: 1}.Div(sums[k].sum.Mul(join(&f.peak, &f.peakLo, s))))
	}
	w.loadLanes(&f.gain, w.g)
	dx, dw := w.buffer(), terms
	w.apply(w.along.normalizeWithGain, dw, terms)
	f.g = dw
	w.apply(w.along.multiply, dx, weights)
	for k := range sums {
		if sums[k].awkward || w.second.Present() {
			w.mendGradients(k, &sums[k], dx, dw, weights)
		}
	}
	w.deliver(w.dst, dx)
	w.deliver(w.second, dw)
}

// mendGradients redoes what the passes could not: an awkward lane, and the
// gradient in a zero weight, whose element may lie far above the maximum.
func (w *worker[T]) mendGradients(k int, s *weightedSum, dx, dw, weights view[T]) {
	slot := w.slotOf(k)
	gain := float64(w.f.gain[slot]) / s.sum.Float64()
	empty := math.IsInf(s.max, -1) && s.sum.Hi == 0
	for j := range w.tile.n {
		if !s.awkward && *w.element(weights, slot, j) != 0 {
			continue
		}
		inX, inWeight := w.element(dx, slot, j), w.element(dw, slot, j)
		x, weight := w.weighted(w.tile.lane+k, w.tile.first+j)
		if *inX, *inWeight = 0, 0; empty || math.IsInf(x, -1) {
			continue
		}
		*inWeight = T(timesUnlessZero(gain, s.share(x, 1).Hi))
		if weight != 0 {
			*inX = T(gain * s.share(x, weight).Hi)
		}
	}
}

// deliver stores a buffer in the tile of a, if that is present.
func (w *worker[T]) deliver(a Array, v view[T]) {
	switch {
	case w.direct(a):
		w.copyOut(a, v)
	case a.Present():
		w.store(a, v, &noMask)
	}
}
