package main

// The passes over a tile's slots, between those over its elements.

func chooseShift(p *program) {
	bases := p.variable(p.constant(0))
	p.lanes(func(l *loop) {
		largest := l.fetch(slotMax)
		largest = l.keep(l.notEqual(largest, l.constant(negInf)), largest)
		base := l.keep(l.atLeast(l.abs(largest), l.setting("far")), largest)
		top := l.mul(l.subOrZero(l.notEqual(largest, base), largest, base), l.setting("unit"))
		l.assign(bases, l.or(bases, base))
		l.put(slotBase, base)
		l.put(slotTop, top)
		l.put(slotFloor, l.sub(top, l.setting("reach")))

		shift := l.sub(l.mulSub(top, l.setting("perLn2"), l.rounder(0)), l.rounder(0))
		shift = l.add(shift, l.constant(float64(l.bias)))
		l.put(slotShift, shift)

		t, q := l.exp(top, l.expRounder(shift))
		peak := l.mulAdd(t, q, t)
		l.put(slotPeak, peak)
		l.put(slotPeakLo, l.mulAdd(t, q, l.sub(t, peak)))
	})
	p.emit(instr{op: opStoreAny, mem: p.field(p.offset("anyFar")), args: p.nonzero(bases)})
}

// tiesOrOne counts an empty lane's maximum too, which spares it a special case.
func (l *loop) tiesOrOne() vec { return l.max(l.constant(1), l.fetch(slotTies)) }

func invertSum(p *program) {
	p.lanes(func(l *loop) {
		// The largest terms count as they were rounded, so that one alone gives
		// exactly 1.
		ties, peak := l.tiesOrOne(), l.fetch(slotPeak)
		tops := l.mul(ties, peak)
		hi, lo := l.twoSum(tops, l.fetch(slotSum))
		lo = l.add(l.sub(lo, l.mulSub(ties, peak, tops)), l.fetch(slotSumLo))

		one := l.constant(1)
		inv := l.div(one, l.add(hi, lo))
		l.put(slotInv, inv)
		l.put(slotInvLo, l.mul(inv, l.mulSub(lo, inv, l.mulSub(hi, inv, one))))
	})
}

func takeLog(p *program) {
	p.lanes(func(l *loop) {
		sum, sumLo, peak := l.fetch(slotSum), l.fetch(slotSumLo), l.fetch(slotPeak)
		inv := l.div(l.constant(1), peak)
		ratio := l.mul(l.add(sum, sumLo), inv)
		residual := l.mulSub(ratio, l.fetch(slotPeakLo), l.add(l.mulSub(ratio, peak, sum), sumLo))

		rest, restLo := l.twoSum(l.sub(l.tiesOrOne(), l.constant(1)), ratio)
		log := l.log1p(rest, l.mulAdd(residual, inv, restLo))
		l.put(slotLog, log)
		l.put(slotLSE, l.add(l.fetch(slotMax), log))
	})
}
