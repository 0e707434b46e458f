package pass

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// Dominant is the probability above which a class's gradient is formed from
// the other classes, because forming it from 1 − p would cancel.
const Dominant = 0.75

// Begin readies f for tiles on the active tier, whose lanes are columns or else rows.
func (f *Frame[T]) Begin(columns bool, temperature float64) {
	if set := activeSet[T](); set != f.set || temperature != f.temperature {
		f.set = set
		setTemperature(f, temperature)
	}
	if f.along = &f.set.rows; columns {
		f.along = &f.set.columns
	}
}

// End lets go of the tiles' memory.
func (f *Frame[T]) End() {
	f.dst, f.x, f.g, f.Lookahead = View[T]{}, View[T]{}, View[T]{}, Lookahead[T]{}
}

// Resize sets the tile's number of lanes and their length.
func (f *Frame[T]) Resize(lanes, n int) { f.lanes, f.n = lanes, n }

// CopySlots copies from one Frame to another all that is known of some lanes.
func CopySlots[T Float](to, from *Frame[T], lanes int) {
	to.anyFar, lanes = from.anyFar, array.RoundUp(lanes, array.MaxWidth)
	dst, src := slots(to), slots(from)
	for i := range dst {
		copy(dst[i][:lanes], src[i][:])
	}
}

// Fill gives every lane the same value in a slot.
func (f *Frame[T]) Fill(s *Slot[T], v T) {
	s[0] = v
	array.Repeat(s[:f.lanes], 1)
}

func (f *Frame[T]) apply(pass func(*Frame[T]), dst, x, g View[T]) {
	f.dst, f.x, f.g = dst, x, g
	pass(f)
}

// FindMax sets Max. It may overlook a NaN, which then shows in Sum.
func (f *Frame[T]) FindMax(x View[T]) { f.apply(f.along.findMax, x, x, x) }

// ChooseShift keeps the terms of lanes with the given Max in range.
func (f *Frame[T]) ChooseShift() { f.set.chooseShift(f) }

// Centered tells whether, after ChooseShift, Recenter would change nothing.
func (f *Frame[T]) Centered() bool { return f.anyFar == 0 && f.unit[0] == 1 }

// Recenter stores x as the next three passes need it. That is exact for every
// element that matters.
func (f *Frame[T]) Recenter(dst, x View[T]) { f.apply(f.along.recenter, dst, x, x) }

// SumTerms sets Largest and Sum, and does the Lookahead.
func (f *Frame[T]) SumTerms(x View[T]) { f.apply(f.withMask(&f.along.sumTerms), x, x, x) }

// StoreTerms is SumTerms, and also stores each term.
func (f *Frame[T]) StoreTerms(dst, x View[T]) { f.apply(f.withMask(&f.along.storeTerms), dst, x, x) }

func (f *Frame[T]) withMask(pass *maskingPass[T]) func(*Frame[T]) {
	switch {
	case f.Lookahead.Bools.Data != nil:
		return pass.keepTrue
	case f.Lookahead.Numbers.Data != nil:
		return pass.keepNonzero
	}
	return pass.plain
}

// SubtractLog stores the log-softmax of x, after TakeLog.
func (f *Frame[T]) SubtractLog(dst, x View[T]) { f.apply(f.along.subtractLog, dst, x, x) }

// Empty tells whether a lane is all −Inf, after SumTerms.
func (f *Frame[T]) Empty(lane int) bool { return f.Largest[lane] == 0 && f.Sum.Hi[lane] == 0 }

// TakeLog sets Peak, Log and LSE. The largest term stays out of the sum, as the 1 of log1p.
func (f *Frame[T]) TakeLog() { f.set.takeLog(f) }

// InvertSum sets Inv. For an Empty lane it is 1, so that the zero terms stay zero.
func (f *Frame[T]) InvertSum() { f.set.invertSum(f) }

// Probability returns a term of a lane times Inv.
func (f *Frame[T]) Probability(lane int, term T) T {
	return T(float64(term)*float64(f.Inv.Hi[lane]) + float64(term)*float64(f.Inv.Lo[lane]))
}

// Normalize stores the Probability of each term.
func (f *Frame[T]) Normalize(dst, terms View[T]) { f.apply(f.along.normalize, dst, terms, terms) }

// NormalizeWithGain stores the Probability of each term times Gain, or zero if the former is.
func (f *Frame[T]) NormalizeWithGain(dst, terms View[T]) {
	f.apply(f.along.normalizeWithGain, dst, terms, terms)
}

// ScaleAndAdd stores x·Gain + Pivot.
func (f *Frame[T]) ScaleAndAdd(dst, x View[T]) { f.apply(f.along.scaleAndAdd, dst, x, x) }

// Multiply stores x·g, which is zero where x is.
func (f *Frame[T]) Multiply(dst, x, g View[T]) { f.apply(f.along.multiply, dst, x, g) }

// DotProduct sums x·g into Dot, leaving out the zeros of x.
func (f *Frame[T]) DotProduct(x, g View[T]) { f.apply(f.along.dotProduct, x, x, g) }

// WeighTerms sums the weights of the terms that equal Largest into Rest, the
// other terms times their weights, over PeakScale, into Dot, and the weights'
// magnitudes, roughly, into Pivot.
func (f *Frame[T]) WeighTerms(terms, weights View[T]) {
	f.apply(f.along.weighTerms, terms, terms, weights)
}

// SplitProducts sets Pivot to g at the Dominant class, or zero if none is. Over
// the other classes it sums p·g into Dot, and the probabilities p into Rest.
func (f *Frame[T]) SplitProducts(p, g View[T]) { f.apply(f.along.splitProducts, p, p, g) }

// SplitSums is SplitProducts with g itself summed into Dot.
func (f *Frame[T]) SplitSums(p, g View[T]) { f.apply(f.along.splitSums, p, p, g) }

// SoftmaxGradient stores Gain·p·(g − Σ p·g), after SplitProducts.
func (f *Frame[T]) SoftmaxGradient(dst, p, g View[T]) { f.apply(f.along.softmaxGradient, dst, p, g) }

// LogSoftmaxGradient stores Gain·(g − p·Σ g), after SplitSums.
func (f *Frame[T]) LogSoftmaxGradient(dst, p, g View[T]) {
	f.apply(f.along.logSoftmaxGradient, dst, p, g)
}

// Pack transposes rows of n elements into dst. The rows are a multiple of the
// Width, and dst has room for n rounded up to one. The portable tier lacks it.
func (f *Frame[T]) Pack(dst, x View[T], rows, n int) { f.transpose(f.set.pack, dst, x, rows, n) }

// Unpack is the inverse of Pack.
func (f *Frame[T]) Unpack(dst, x View[T], rows, n int) { f.transpose(f.set.unpack, dst, x, rows, n) }

func (f *Frame[T]) transpose(pass func(*Frame[T]), dst, x View[T], rows, n int) {
	rows, n, f.lanes, f.n = f.lanes, f.n, rows, n
	f.apply(pass, dst, x, x)
	f.Resize(rows, n)
}
