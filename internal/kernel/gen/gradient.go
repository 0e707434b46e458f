package main

import "slices"

// The passes of the gradients. Those that are not guarded give NaN where p is
// zero and g is not finite.

var splittingPasses = []elementPass{
	{"splitSums", func(l *loop) { split(l, func(_, g vec) vec { return l.total(nil, g) }, false) }},
	{"splitProducts", func(l *loop) { split(l, l.dot, true) }},
	{"splitGuardedProducts", func(l *loop) {
		split(l, func(p, g vec) vec { return l.dot(p, l.keep(l.nonzero(p), g)) }, true)
	}},
}

var gradientPasses = []elementPass{
	{"softmaxGradient", func(l *loop) { l.write(l.mulAdd(centered(l), l.operands(operandX), l.constant(0))) }},
	{"guardedSoftmaxGradient", func(l *loop) {
		p := l.read(operandX, 0)
		l.write(l.mulAdd(l.keep(l.nonzero(p), centered(l)), p, l.constant(0)))
	}},
	{"logSoftmaxGradient", logSoftmaxGradient},
}

// dominant is pass.Dominant.
const dominant = 0.75

// dot returns the sum of the products of the vectors of a and b.
func (p *program) dot(a, b vec) vec {
	sum := p.mul(a[:1], b[:1])
	for i := 1; i < len(a); i++ {
		sum = p.mulAdd(a[i:i+1], b[i:i+1], sum)
	}
	return sum
}

// split sums the p of the classes that are not dominant into rest, and what
// addend makes of their p and g into dot.
func split(l *loop, addend func(p, g vec) vec, products bool) {
	p, g := l.read(operandX, 0), l.operands(operandG)
	pivot, rest, dot := l.plain(slotPivot, 0, l.add), l.kahanSum(slotRest), l.kahanSum(slotDot)
	withoutDominant := func() (sumOfP, sum vec) {
		p, g := slices.Clone(p), slices.Clone(g)
		for i := range p {
			others := l.notGreater(p[i:i+1], l.constant(dominant))
			l.assign(pivot, l.each(vector, opCopy, 0, l.choose(others, pivot, g[i:i+1])))
			if p[i] = l.keep(others, p[i:i+1])[0]; !products {
				g[i] = l.keep(others, g[i:i+1])[0]
			}
		}
		return l.total(nil, p), addend(p, g)
	}
	if l.columns || len(p) == 1 {
		sumOfP, sum := withoutDominant()
		l.pend(rest, sumOfP)
		l.pend(dot, sum)
		return
	}

	// A row has one dominant class at most, so most steps need not look for it.
	sumOfP, sum := l.adopt(l.total(nil, p)), l.adopt(addend(p, g))
	l.ifAny("dominant", l.atLeast(sumOfP, l.constant(dominant)), func() {
		otherP, others := withoutDominant()
		l.assign(sum, others)
		l.assign(sumOfP, otherP)
	})
	l.pend(rest, sumOfP)
	l.pend(dot, sum)
}

// centered returns gain·(g − Σ p·g), with the pivot taken out of both first.
func centered(l *loop) vec {
	pivot, gain := l.param(slotPivot), l.param(slotGain)
	offset := l.perLane("offset", func() vec {
		return l.mul(l.sub(l.constant(0), gain), l.mulSub(pivot, l.fetch(slotRest), l.fetch(slotDot)))
	})
	return l.mulAdd(l.sub(l.read(operandG, 0), pivot), gain, offset)
}

func logSoftmaxGradient(l *loop) {
	gain := l.param(slotGain)
	othersSum := l.param(slotDot)
	sum := l.perLane("sum", func() vec { return l.add(othersSum, l.fetch(slotPivot)) })
	share := l.perLane("share", func() vec { return l.mul(l.fetch(slotPivot), l.fetch(slotRest)) })
	live := l.perLane("live", func() vec { return l.nonzero(gain) })

	p, g := l.read(operandX, 0), l.read(operandG, 0)
	others := l.notGreater(p, l.constant(dominant))
	l.write(l.mulOrZero(live, l.mulSub(p, l.choose(others, sum, othersSum), l.choose(others, g, share)), gain))
}
