package main

import (
	"fmt"
)

var _ = register(&library{name: "passes", dir: "pass", frame: "Frame", table: "set", kernels: passes, facts: func(t *target) []fact {
	return []fact{{"width", fmt.Sprint(t.width())}, {"poly", literal(t.expPolynomial())}}
}})

func passes(*target) []kernel {
	all := []kernel{
		{"chooseShift", chooseShift}, {"invertSum", invertSum}, {"foldGain", foldGain}, {"takeLog", takeLog},
		{"pack", pack}, {"unpack", unpack}, {"interleave", interleave},
	}
	inRows := func(name string, body func(*loop)) {
		all = append(all, kernel{"rows." + name, func(p *program) { p.rows(body) }})
	}
	inBoth := func(name string, body func(*loop)) {
		inRows(name, body)
		all = append(all, kernel{"columns." + name, func(p *program) { p.columns(body) }})
	}
	for _, pass := range elementPasses {
		inBoth(pass.name, pass.body)
	}
	for _, pass := range termPasses {
		with := func(peek func(*loop) vec) func(*loop) {
			return func(l *loop) {
				l.maximum(slotNextMax, peek(l))
				pass.body(l)
			}
		}
		inBoth(pass.name+".plain", with(peek))
		inRows(pass.name+".keepTrue", with(peekWhereTrue))
		inRows(pass.name+".keepNonzero", with(peekWhereNonzero))
	}
	return all
}

type elementPass struct {
	name string
	body func(*loop)
}

// The passes over a tile's elements. The method of pass.Frame with the same
// name says what each is for.
var elementPasses = []elementPass{
	{"findMax", func(l *loop) { l.maximum(slotMax, l.read(operandX, negInf)) }},
	{"recenter", recenter},
	{"normalize", func(l *loop) { normalize(l, l.read(operandX, 0)) }},
	{"normalizeWithGain", func(l *loop) { normalize(l, l.max(l.param(slotLeast), l.read(operandX, 0))) }},
	{"subtractLog", func(l *loop) { l.write(logProbabilities(l)) }},
	{"crossLog", crossLog},
	{"scale", scale},
	{"mix", mix},
	{"multiply", func(l *loop) { l.write(products(l)) }},
	{"dotProduct", func(l *loop) { l.sum(slotDot, nil, products(l)) }},
	{"weighTerms", weighTerms},
	{"splitProducts", func(l *loop) { split(l, func(p, g vec) vec { return l.mulOrZero(l.nonzero(p), p, g) }) }},
	{"splitSums", func(l *loop) { split(l, func(_, g vec) vec { return g }) }},
	{"softmaxGradient", softmaxGradient},
	{"logSoftmaxGradient", logSoftmaxGradient},
}

// The passes that take exponentials, and meanwhile peek at the next tile.
var termPasses = []elementPass{
	{"sumTerms", func(l *loop) { l.sumBesideLargest(l.terms(l.read(operandX, negInf))) }},
	{"storeTerms", func(l *loop) { l.sumBesideLargest(storedTerms(l)) }},
	{"storeAllTerms", func(l *loop) { l.sum(slotSum, nil, storedTerms(l)) }},
}

func storedTerms(l *loop) vec {
	terms := l.terms(l.read(operandX, negInf))
	l.write(terms)
	return terms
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

func recenter(l *loop) {
	x, base := l.read(operandX, 0), l.param(slotBase)
	l.write(l.mul(l.subOrZero(l.notEqual(x, base), x, base), l.setting("unit")))
}

func normalize(l *loop, terms vec) {
	l.write(l.lower(l.mulAdd(terms, l.param(slotInv), l.mul(terms, l.param(slotInvLo))), l.param(slotOne)))
}

// logProbabilities fuses nothing, because the logarithm may be subnormal.
func logProbabilities(l *loop) vec {
	return l.sub(l.mul(l.sub(l.read(operandX, 0), l.param(slotTop)), l.setting("beta")), l.param(slotLog))
}

func crossLog(l *loop) {
	c := l.read(operandG, 0)
	l.sum(slotCross, nil, l.mulOrZero(l.nonzero(c), c, logProbabilities(l)))
}

func scale(l *loop) {
	x, factor := l.read(operandX, 0), l.param(slotFactor)
	live := l.perLane("live", func() vec { return l.nonzero(factor) })
	l.write(l.mulOrZero(l.both(live, l.nonzero(x)), x, factor))
}

func mix(l *loop) {
	l.write(l.mulAdd(l.read(operandX, 0), l.param(slotFactor), l.mul(l.read(operandG, 0), l.param(slotOffset))))
}

func products(l *loop) vec {
	x, g := l.read(operandX, 0), l.read(operandG, 0)
	return l.mulOrZero(l.nonzero(x), x, g)
}

func weighTerms(l *loop) {
	terms, weights := l.read(operandX, 0), l.read(operandG, 0)

	l.roughSum(slotPivot, l.mul(l.abs(weights), l.add(terms, l.twoTo(l.bias-30))))
	others := l.notEqual(terms, l.param(slotLargest))
	l.sum(slotDot, others, l.mul(terms, weights))
	l.sum(slotRest, nil, l.choose(others, l.constant(0), weights))
}

// dominant is pass.Dominant.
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
