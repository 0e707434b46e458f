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

		shift := l.sub(l.mulSub(top, l.setting("perLn2"), l.rounder(0)), l.rounder(0))
		shift = l.add(shift, l.constant(float64(l.bias)))
		l.put(slotShift, shift)
	})
	p.emit(instr{op: opStoreAny, mem: p.field(p.offset("anyFar")), args: p.nonzero(bases)})
}

func invertSum(p *program) {
	p.lanes(func(l *loop) {
		// A real largest term is far above 1. This spares an empty lane a special case.
		one := l.constant(1)
		hi, lo := l.twoSumOfPositives(l.max(one, l.fetch(slotLargest)), l.fetch(slotSum))
		lo = l.add(lo, l.fetch(slotSumLo))
		inv := l.div(one, l.add(hi, lo))
		l.put(slotInv, inv)
		l.put(slotInvLo, l.mul(inv, l.mulSub(lo, inv, l.mulSub(hi, inv, one))))
	})
}

func takeLog(p *program) {
	p.lanes(func(l *loop) {
		t, q, _ := l.exp(l.fetch(slotTop), l.expRounder(l.fetch(slotShift)))
		peak := l.mulAdd(t, q, t)
		peakLo := l.mulAdd(t, q, l.sub(t, peak))
		l.put(slotPeak, peak)
		l.put(slotPeakLo, peakLo)

		sum, sumLo := l.fetch(slotSum), l.fetch(slotSumLo)
		inv := l.div(l.constant(1), peak)
		rest := l.mul(l.add(sum, sumLo), inv)
		residual := l.mulSub(rest, peakLo, l.add(l.mulSub(rest, peak, sum), sumLo))
		log := l.log1p(rest, l.mul(residual, inv))
		l.put(slotLog, log)
		l.put(slotLSE, l.add(l.fetch(slotMax), log))
	})
}
