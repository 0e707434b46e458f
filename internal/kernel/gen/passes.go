package main

import (
	"fmt"
	"slices"
)

var passesLibrary = &library{name: "passes", dir: "pass", frame: "Frame", table: "set", kernels: passes, facts: func(t *target) []fact {
	return []fact{{"width", fmt.Sprint(t.width())}, {"poly", literal(t.expPolynomial())}}
}}

func passes(t *target) []kernel {
	all := []kernel{
		{"chooseShift", chooseShift}, {"invertSum", invertSum}, {"foldGain", foldGain}, {"takeLog", takeLog},
		{"pack", pack}, {"unpack", unpack}, {"interleave", interleave},
	}
	add := func(name string, inRows, inColumns int, body func(*loop)) {
		all = append(all, kernel{"rows." + name, func(p *program) { p.rows(inRows, body) }})
		all = append(all, kernel{"columns." + name, func(p *program) { p.columns(inColumns, body) }})
	}
	for _, pass := range slices.Concat(elementPasses, gradientPasses) {
		add(pass.name, t.unroll, t.unroll, pass.body)
	}
	for _, pass := range splittingPasses {
		add(pass.name, maxStep, t.unroll, pass.body)
	}
	inFlight := maxStep
	if t.unroll < maxStep {
		inFlight = pipelined
	}
	for _, pass := range termPasses {
		with := func(peek func(*loop)) func(*loop) {
			return func(l *loop) {
				peek(l)
				pass.body(l)
			}
		}
		add(pass.name+".plain", inFlight, inFlight, with(peek))
		all = append(all,
			kernel{"rows." + pass.name + ".keepTrue", func(p *program) { p.rows(maxStep, with(peekWhereTrue)) }},
			kernel{"rows." + pass.name + ".keepNonzero", func(p *program) { p.rows(maxStep, with(peekWhereNonzero)) }})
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
	{"findMax", func(l *loop) { l.maximumOf(slotMax, operandX) }},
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
}

// The passes that take exponentials, and meanwhile peek at the next tile.
var termPasses = []elementPass{
	{"sumTerms", func(l *loop) { l.sumBesideLargest(l.terms()) }},
	{"storeTerms", func(l *loop) {
		terms := l.terms()
		l.write(terms)
		l.sumBesideLargest(terms)
	}},
}

func peek(l *loop) {
	l.prefetch()
	l.maximumOf(slotNextMax, operandNext)
}

func peekWhereTrue(l *loop)    { peekWhere(l, l.readBools()) }
func peekWhereNonzero(l *loop) { peekWhere(l, l.nonzero(l.read(operandNumbers, 0))) }

func peekWhere(l *loop, kept vec) {
	next := l.choose(kept, l.read(operandNext, negInf), l.constant(negInf))
	l.writeTo(operandMasked, next)
	l.maximum(slotNextMax, next)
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
