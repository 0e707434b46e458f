package pass

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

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
//
// Too few columns would leave vectors partly empty. If their rows are contiguous,
// the vector passes can fold them, by taking 2^folds rows as one.
func (f *Frame[T]) Resize(lanes, n, folds int) {
	f.lanes, f.n, f.folds = lanes, n, folds
	f.span, f.depth, f.tail = lanes<<folds, n>>folds, lanes*(n&(1<<folds-1))
}

// CopySlots copies from one Frame to another all that is known of some lanes.
func CopySlots[T Float](to, from *Frame[T], lanes int) {
	to.anyFar, to.tame, lanes = from.anyFar, false, array.RoundUp(lanes, array.MaxWidth)
	dst, src := slots(to), slots(from)
	for i := range dst {
		copy(dst[i][:lanes], src[i][:])
	}
}

// Fill gives every lane the same value in a slot.
func (f *Frame[T]) Fill(s *Slot[T], v T) { array.Fill(s[:f.lanes], v) }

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

// CrossLog sums c times the log-softmax of x into Cross, leaving out the zeros of c.
func (f *Frame[T]) CrossLog(c, x View[T]) { f.apply(f.along.crossLog, x, x, c) }

// Empty tells whether a lane is all −Inf, after SumTerms.
func (f *Frame[T]) Empty(lane int) bool { return f.Largest[lane]+f.Sum.Hi[lane] < 1 }

// TakeLog sets Peak, Log and LSE. The largest term stays out of the sum, as the 1 of log1p.
func (f *Frame[T]) TakeLog() { f.set.takeLog(f) }

// InvertSum sets Inv. The probabilities of an Empty lane are zero.
func (f *Frame[T]) InvertSum() { f.set.invertSum(f) }

// Normalize stores the probability of each term, after InvertSum.
func (f *Frame[T]) Normalize(dst, terms View[T]) { f.apply(f.along.normalize, dst, terms, terms) }

// NormalizeWithGain stores each probability times Gain, or zero if the former
// is. It leaves Inv and Factor changed.
func (f *Frame[T]) NormalizeWithGain(dst, terms View[T]) {
	clear(f.Gain[f.lanes:array.RoundUp(f.lanes, array.MaxWidth)])
	f.set.foldGain(f)
	if f.apply(f.along.normalizeWithGain, dst, terms, terms); f.anyLarge != 0 {
		f.Scale(dst, dst)
	}
}

// Scale stores x·Factor, which is zero where either is.
func (f *Frame[T]) Scale(dst, x View[T]) { f.apply(f.along.scale, dst, x, x) }

// Mix stores x·Factor + y·Offset.
func (f *Frame[T]) Mix(dst, x, y View[T]) { f.apply(f.along.mix, dst, x, y) }

// Multiply stores x·g, which is zero where x is.
func (f *Frame[T]) Multiply(dst, x, g View[T]) { f.apply(f.along.multiply, dst, x, g) }

// DotProduct sums x·g into Dot, leaving out the zeros of x.
func (f *Frame[T]) DotProduct(x, g View[T]) { f.apply(f.along.dotProduct, x, x, g) }

// WeighTerms sums the weights of the terms that equal Largest into Rest, and the
// other terms times their weights into Dot. Pivot gets the rough sum of all
// products' magnitudes, in which no term counts as less than about Peak/2³⁰.
func (f *Frame[T]) WeighTerms(terms, weights View[T]) {
	f.apply(f.along.weighTerms, terms, terms, weights)
}

// SplitProducts sets Pivot to g at the Dominant class, or zero if none is. Over
// the other classes it sums p·g into Dot, and the probabilities p into Rest. Where
// p is zero, g has no effect.
func (f *Frame[T]) SplitProducts(p, g View[T]) {
	f.apply(f.along.splitProducts, p, p, g)
	f.tame = true
	for k, dot := range f.Dot.Hi[:f.lanes] {
		if pivot := f.Pivot[k]; !(dot*dot+pivot*pivot < math.MaxFloat32) {
			f.tame = false
			f.apply(f.along.splitGuardedProducts, p, p, g)
			return
		}
	}
}

// SplitSums is SplitProducts with g itself summed into Dot.
func (f *Frame[T]) SplitSums(p, g View[T]) { f.apply(f.along.splitSums, p, p, g) }

// SoftmaxGradient stores Gain·p·(g − Σ p·g), after SplitProducts. Every lane has one Gain.
func (f *Frame[T]) SoftmaxGradient(dst, p, g View[T]) {
	if f.tame && f.Gain[0] <= 1 {
		f.apply(f.along.softmaxGradient, dst, p, g)
	} else {
		f.apply(f.along.guardedSoftmaxGradient, dst, p, g)
	}
}

// LogSoftmaxGradient stores Gain·(g − p·Σ g), after SplitSums.
func (f *Frame[T]) LogSoftmaxGradient(dst, p, g View[T]) {
	f.apply(f.along.logSoftmaxGradient, dst, p, g)
}

// The portable tier lacks the next three, which leave the tile's size changed.

// Pack transposes rows of n elements into dst. The rows are a multiple of the
// Width. Rows of less than 16 bytes are taken to have that many, in x and in dst.
func (f *Frame[T]) Pack(dst, x View[T], rows, n int) {
	f.lanes, f.n = rows, n
	f.apply(f.set.pack, dst, x, x)
}

// Unpack is the inverse of Pack.
func (f *Frame[T]) Unpack(dst, x View[T], rows, n int) {
	f.lanes, f.n = rows, n
	f.apply(f.set.unpack, dst, x, x)
}

// Interleave transposes rows of n pieces, each of the given number of elements.
// It overruns x and dst by up to a vector.
func (f *Frame[T]) Interleave(dst, x View[T], rows, n, piece int) {
	f.lanes, f.n, f.span = rows, n, piece
	f.apply(f.set.interleave, dst, x, x)
}
