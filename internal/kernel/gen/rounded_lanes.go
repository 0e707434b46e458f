package main

import "math"

// The kernels of package rounded that work on the slots, once for each panel.

func (l *roundedLoop) fetchPair(name string) finePair {
	hi, lo := l.fastTwoSum(l.fetch(name), l.fetch(name+"Lo"))
	return finePair{hi, lo}
}

func (l *roundedLoop) putPair(name string, v finePair) {
	l.put(name, v.hi)
	l.put(name+"Lo", v.lo)
}

// fineOver returns a/b.
func (l *roundedLoop) fineOver(a, b finePair) finePair {
	hi := l.div(a.hi, b.hi)
	return finePair{hi, l.div(l.mulSub(hi, b.lo, l.add(l.mulSub(hi, b.hi, a.hi), a.lo)), b.hi)}
}

func roundedCenter(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		top := l.fetch("max")
		top = l.keep(l.notEqual(top, l.negInf()), top)
		l.put("top", top)
		l.put("floor", l.sub(top, l.given("reach")))
		near := l.atLeast(l.constant(0x1p36), l.abs(l.mul(top, l.given("perLn2"))))
		l.put("rounder", l.choose(near, l.mulSub(top, l.given("perLn2"), l.constant(0x1.8p52)), l.nan()))
		for _, name := range []string{"sum", "sumLo", "ties"} {
			l.put(name, l.constant(0))
		}
	})
}

func roundedFindPeak(p *program) {
	p.roundedPanels(func(l *roundedLoop) { l.put("peak", l.roughTerms(l.fetch("top"))) })
}

func roundedFoldSums(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		hi, lo := l.fetch("sum"), l.fetch("sumLo")
		for stage := range log2(l.width()) {
			var err vec
			hi, err = l.twoSum(l.unzip(stage, hi, hi))
			lo = l.add(l.add(l.unzip(stage, lo, lo)), err)
		}
		l.putPair("sum", finePair{hi, lo})
		ties := l.fetch("ties")
		l.ifAny("ties", l.nonzero(ties), func() { l.put("ties", l.across(ties, l.add)) })
	})
}

func roundedInvert(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		one, scale, total := l.constant(1), l.given("scale"), l.fetchPair("sum")
		total.hi = l.max(l.mul(scale, l.constant(0.5)), total.hi)
		inv := l.div(one, total.hi)
		scaled := l.mul(inv, scale)
		l.putPair("inv", finePair{scaled, l.mul(scaled, l.mulSub(total.lo, inv, l.mulSub(total.hi, inv, one)))})
	})
}

func roundedTakeLog(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		zero, sum := l.constant(0), l.fetchPair("sum")
		l.put("zero", l.keep(l.nonzero(sum.hi), l.bits(1<<63)))
		underflow := l.park(l.keep(l.atLeast(sum.hi, l.constant(0x1p-768)), l.constant(0x1p-1022)))

		rest := l.fineOver(sum, finePair{l.fetch("peak"), zero})
		hi, lo := l.twoSum(rest.hi, l.sub(l.fetch("ties"), l.constant(1)))
		log := l.fineLog1p(finePair{hi, l.add(lo, rest.lo)})
		l.putPair("log", log)
		l.put("logError", l.mulAdd(l.abs(log.hi), l.given("tolerance"), l.add(underflow, l.given("slack"))))
	})
}

func (l *roundedLoop) fineLog1p(x finePair) finePair {
	zero, one := l.constant(0), l.constant(1)
	kBits := l.shiftBits(l.subBits(l.add(x.hi, one), l.constant(0.75)), -52)
	scale := l.subBits(one, l.shiftBits(kBits, 52))
	k := l.sub(l.addBits(kBits, l.constant(0x1.8p52)), l.constant(0x1.8p52))

	var f, denominator finePair
	f.hi, f.lo = l.twoSum(l.mul(x.hi, scale), l.sub(scale, one))
	f.hi, f.lo = l.twoSum(f.hi, l.mulAdd(x.lo, scale, f.lo))
	denominator.hi, denominator.lo = l.fastTwoSum(l.constant(2), f.hi)
	denominator.lo = l.add(denominator.lo, f.lo)
	s := l.fineOver(f, denominator)

	const odds = 9 * 5 * 7 * 11 * 13 * 17 * 19
	series := make([]float64, 21)
	for j := range series {
		series[j] = odds / float64(2*j+1)
	}
	log := l.fineOver(l.fineTimes(s, l.fineHorner(l.fineTimes(s, s), series, 10)), finePair{l.constant(odds / 2.0), zero})
	return l.finePlus(l.fineTimes(finePair{k, zero}, finePair{l.constant(fineLn2Hi), l.constant(math.Ln2 - fineLn2Hi)}), log)
}

func roundedLogSumExp(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		largest, log := l.fetch("max"), l.fetch("log")
		hi, lo := l.twoSum(largest, log)
		hi, lo = l.twoSum(hi, l.add(lo, l.fetch("logLo")))
		sign := l.and(hi, l.bits(1<<63))
		y := finePair{l.xor(hi, sign), l.xor(lo, sign)}
		err := l.mulAdd(y.hi, l.constant(0x1p-100), l.mul(l.fetch("logError"), l.constant(2)))
		low, high := l.fineBracket(y, err, 1)

		plain := l.add(largest, log)
		absent := l.equal(plain, l.negInf())
		sure := l.either(absent, l.both(l.equal(low, high), l.atLeast(y.hi, err)))
		l.put("lse", l.fineVerdict(sure, l.choose(absent, plain, l.or(low, sign))))
	})
}
