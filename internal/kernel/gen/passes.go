package main

import (
	"fmt"
	"math"
)

var _ = register(&library{name: "passes", dir: "pass", frame: "Frame", table: "set", kernels: passes, facts: func(t *target) []fact {
	return []fact{{"width", fmt.Sprint(t.width())}, {"poly", literal(t.expPolynomial())}}
}})

func passes(t *target) []kernel {
	all := []kernel{
		{"chooseShift", chooseShift}, {"invertSum", invertSum}, {"takeLog", takeLog},
		{"pack", pack}, {"unpack", unpack},
	}
	for _, pass := range elementPasses {
		all = append(all,
			kernel{"rows." + pass.name, func(p *program) { p.rows(pass.body) }},
			kernel{"columns." + pass.name, func(p *program) { p.columns(pass.body) }})
	}
	for _, pass := range maskingPasses {
		all = append(all, kernel{"rows." + pass.name, func(p *program) { p.rows(pass.body) }})
	}
	return all
}

type elementPass struct {
	name string
	body func(*loop)
}

// The passes over a tile's elements. The method of pass.Frame with the
// same name says what each is for.
var elementPasses = []elementPass{
	{"findMax", findMax},
	{"recenter", recenter},
	{"sumTerms.plain", func(l *loop) { sumTerms(l, peek) }},
	{"storeTerms.plain", func(l *loop) { l.write(sumTerms(l, peek)) }},
	{"normalize", func(l *loop) { l.write(probabilities(l)) }},
	{"normalizeWithGain", normalizeWithGain},
	{"subtractLog", subtractLog},
	{"scaleAndAdd", scaleAndAdd},
	{"multiply", func(l *loop) { l.write(products(l)) }},
	{"dotProduct", func(l *loop) { l.sum(slotDot, nil, products(l)) }},
	{"weighTerms", weighTerms},
	{"splitProducts", func(l *loop) { split(l, func(p, g vec) vec { return l.mulOrZero(l.nonzero(p), p, g) }) }},
	{"splitSums", func(l *loop) { split(l, func(_, g vec) vec { return g }) }},
	{"softmaxGradient", softmaxGradient},
	{"logSoftmaxGradient", logSoftmaxGradient},
}

// The forms of sumTerms and storeTerms that mask the next tile, for rows only.
var maskingPasses = []elementPass{
	{"sumTerms.keepTrue", func(l *loop) { sumTerms(l, peekWhereTrue) }},
	{"storeTerms.keepTrue", func(l *loop) { l.write(sumTerms(l, peekWhereTrue)) }},
	{"sumTerms.keepNonzero", func(l *loop) { sumTerms(l, peekWhereNonzero) }},
	{"storeTerms.keepNonzero", func(l *loop) { l.write(sumTerms(l, peekWhereNonzero)) }},
}

func findMax(l *loop) { l.maximum(slotMax, l.read(operandX, negInf)) }

func recenter(l *loop) {
	x, base := l.read(operandX, 0), l.param(slotBase)
	l.write(l.mul(l.subOrZero(l.notEqual(x, base), x, base), l.setting("unit")))
}

func peek(l *loop) vec {
	l.prefetch()
	return l.read(operandNext, negInf)
}

func peekWhereTrue(l *loop) vec    { return peekWhere(l, l.readBools()) }
func peekWhereNonzero(l *loop) vec { return peekWhere(l, l.nonzero(l.read(operandNumbers, 0))) }

func peekWhere(l *loop, kept vec) vec {
	next := l.choose(kept, l.read(operandNext, negInf), l.constant(negInf))
	l.writeTo(operandMasked, next)
	return next
}

func sumTerms(l *loop, next func(*loop) vec) vec {
	l.maximum(slotNextMax, next(l))
	terms := l.terms(l.read(operandX, negInf))
	l.sumBesideLargest(terms)
	return terms
}

func probabilities(l *loop) vec {
	terms := l.read(operandX, 0)
	return l.mulAdd(terms, l.param(slotInv), l.mul(terms, l.param(slotInvLo)))
}

func normalizeWithGain(l *loop) {
	p := probabilities(l)
	l.write(l.mulOrZero(l.nonzero(p), p, l.param(slotGain)))
}

func subtractLog(l *loop) {
	minusLog := l.perLane("minusLog", func() vec { return l.sub(l.constant(0), l.fetch(slotLog)) })
	l.write(l.mulAdd(l.sub(l.read(operandX, 0), l.param(slotTop)), l.setting("beta"), minusLog))
}

func scaleAndAdd(l *loop) {
	l.write(l.mulAdd(l.read(operandX, 0), l.param(slotGain), l.param(slotPivot)))
}

func products(l *loop) vec {
	x, g := l.read(operandX, 0), l.read(operandG, 0)
	return l.mulOrZero(l.nonzero(x), x, g)
}

func weighTerms(l *loop) {
	terms, weights := l.read(operandX, 0), l.read(operandG, 0)
	l.roughSum(slotPivot, l.abs(weights))
	others := l.notEqual(terms, l.param(slotLargest))
	l.sum(slotDot, others, l.mul(l.mul(terms, l.constant(math.Ldexp(1, -l.bias))), weights))
	l.sum(slotRest, nil, l.choose(others, l.constant(0), weights))
}

// dominant is the probability above which a class's gradient is formed from
// the other classes.
const dominant = 0.75

func split(l *loop, term func(p, g vec) vec) {
	p, g := l.read(operandX, 0), l.read(operandG, 0)
	terms := term(p, g)
	others := l.notGreater(p, l.constant(dominant))
	l.sum(slotDot, others, terms)
	pivot := l.plain(slotPivot, 0, l.add)
	latest := pivot
	for i := range g {
		latest = l.choose(others[i:i+1], latest, g[i:i+1])
	}
	l.assign(pivot, l.each(vector, opCopy, 0, latest))
	l.sum(slotRest, others, p)
}

// rounded returns a compensated sum as one number.
func (l *loop) rounded(s slot) vec { return l.add(l.fetch(s), l.fetch(s.low())) }

func softmaxGradient(l *loop) {
	pivot := l.param(slotPivot)
	mean := l.perLane("mean", func() vec { return l.mulSub(pivot, l.rounded(slotRest), l.rounded(slotDot)) })
	p, g := l.read(operandX, 0), l.read(operandG, 0)
	centered := l.mul(l.sub(l.sub(g, pivot), mean), l.param(slotGain))
	l.write(l.mulOrZero(l.nonzero(p), p, centered))
}

func logSoftmaxGradient(l *loop) {
	gain := l.param(slotGain)
	othersSum := l.perLane("othersSum", func() vec { return l.rounded(slotDot) })
	sum := l.perLane("sum", func() vec { return l.add(othersSum, l.fetch(slotPivot)) })
	share := l.perLane("share", func() vec { return l.mul(l.fetch(slotPivot), l.rounded(slotRest)) })
	live := l.perLane("live", func() vec { return l.nonzero(gain) })

	p, g := l.read(operandX, 0), l.read(operandG, 0)
	others := l.notGreater(p, l.constant(dominant))
	l.write(l.mulOrZero(live, l.mulSub(p, l.choose(others, sum, othersSum), l.choose(others, g, share)), gain))
}
