package main

import "math"

// The passes over a tile's slots, between those over its elements.

func chooseShift(p *program) {
	bases := p.variable(p.constant(0))
	p.lanes(maxStep, func(l *loop) {
		largest := l.fetch(slotMax)
		largest = l.keep(l.notEqual(largest, l.constant(negInf)), largest)
		base := l.keep(l.atLeast(l.abs(largest), l.setting("far")), largest)
		top := l.mul(l.subOrZero(l.notEqual(largest, base), largest, base), l.setting("unit"))
		l.assign(bases, l.or(bases, pairwise(base, l.or)))
		l.put(slotBase, base)
		l.put(slotTop, top)
		l.put(slotFloor, l.mulSub(l.setting("ln2"), l.constant(float64(l.reach)), top))

		shift := l.sub(l.mulSub(top, l.setting("perLn2"), l.rounder(0)), l.rounder(0))
		l.put(slotRounder, l.add(l.add(shift, l.constant(float64(l.bias))), l.rounder(log2(l.entries))))
	})
	p.emit(instr{op: opStoreAny, mem: p.field(p.offset("anyFar")), args: p.nonzero(bases)})
}

// twoTo returns a vector of 2^exponent.
func (p *program) twoTo(exponent int) vec { return p.constant(math.Ldexp(1, exponent)) }

// liftedOne is the smallest normal number, times 2^lift.
func (p *program) liftedOne() vec { return p.twoTo(p.lift + p.minExponent) }

// lower returns v/2^lift for v ≥ 0, given one = liftedOne. Intel's processors
// take over a hundred cycles for a product that is subnormal, so the exponent is
// subtracted as an integer, after a sum that rounds v as a subnormal would be.
func (p *program) lower(v, one vec) vec { return p.subBits(p.add(v, p.max(p.liftedOne(), v)), one) }

// oneUnlessNaN returns what makes lower keep a NaN where v is one.
func (p *program) oneUnlessNaN(v vec) vec { return p.keep(p.equal(v, v), p.liftedOne()) }

func invertSum(p *program) {
	p.lanes(3, func(l *loop) {
		hi, lo := l.twoSumOfPositives(l.fetch(slotLargest), l.fetch(slotSum))
		lo = l.add(lo, l.fetch(slotSumLo))
		// Any real total is above this, which spares an empty lane a special case.
		hi = l.max(l.twoTo(l.bias-2), hi)
		inv := l.div(l.twoTo(l.lift), l.add(hi, lo))
		residual := l.mulSub(lo, inv, l.mulSub(hi, inv, l.twoTo(l.lift)))
		l.put(slotInv, inv)
		l.put(slotInvLo, l.mul(inv, l.mul(residual, l.twoTo(-l.lift))))
		l.put(slotOne, l.oneUnlessNaN(inv))
	})
}

// foldGain moves each Gain into inv and one, or if it is too large, into factor.
func foldGain(p *program) {
	const limit = 1 << 14
	large := p.variable(p.constant(0))
	p.lanes(2, func(l *loop) {
		gain := l.fetch(slotGain)
		fits := l.atLeast(l.constant(limit), l.abs(gain))
		l.put(slotFactor, l.choose(fits, l.constant(1), gain))
		l.assign(large, l.or(large, pairwise(l.choose(fits, l.constant(0), l.constant(1)), l.or)))
		gain = l.choose(fits, gain, l.constant(1))

		size, inv := l.abs(gain), l.fetch(slotInv)
		hi := l.mul(inv, size)
		l.put(slotInv, hi)
		l.put(slotInvLo, l.sub(l.mul(l.fetch(slotInvLo), size), l.mulSub(inv, size, hi)))
		l.put(slotOne, l.or(l.oneUnlessNaN(inv), l.xor(gain, size)))

		// Any term up to least gives zero, and its products are normal.
		vanishing := l.twoTo(l.lift + l.minExponent - l.precision - 2)
		l.put(slotLeast, l.div(vanishing, l.max(l.twoTo(l.minExponent), hi)))
	})
	p.emit(instr{op: opStoreAny, mem: p.field(p.offset("anyLarge")), args: p.nonzero(large)})
}

func takeLog(p *program) {
	p.lanes(2, func(l *loop) {
		t, q := l.exp(l.fetch(slotTop), l.fetch(slotRounder))
		peak := l.mulAdd(t, q, t)
		peakLo := l.mulAdd(t, q, l.sub(t, peak))
		l.put(slotPeak, peak)
		l.put(slotPeakLo, peakLo)

		// A tiny rest is its own logarithm, and is lifted so as not to be subnormal.
		sum, sumLo := l.fetch(slotSum), l.fetch(slotSumLo)
		isOrdinary := func() vec { return l.notGreater(l.twoTo(l.bias-l.precision-7), l.fetch(slotSum)) }
		ordinary := isOrdinary()
		scale := l.choose(ordinary, l.constant(1), l.twoTo(-l.lift))
		peak, peakLo = l.mul(peak, scale), l.mul(peakLo, scale)

		inv := l.div(l.constant(1), peak)
		rest := l.mul(l.add(sum, sumLo), inv)
		restLo := l.mul(l.mulSub(rest, peakLo, l.add(l.mulSub(rest, peak, sum), sumLo)), inv)
		l.put(slotLog, l.lower(l.add(rest, restLo), l.liftedOne()))
		log := l.log1p(l.keep(ordinary, rest), l.keep(ordinary, restLo))
		log = l.choose(isOrdinary(), log, l.fetch(slotLog))
		l.put(slotLog, log)
		l.put(slotLSE, l.add(l.fetch(slotMax), log))
	})
}
