package main

// The kernels of package rounded that take float32 through plain float64.

const (
	roughDegree  = 11
	roundedSplat = 64 // bytes
)

// roughSteps keeps enough polynomials in flight to cover their latency.
func (l *roundedLoop) roughSteps(body func()) { l.steps(l.inFlight(6, 8), body) }

func (l *roundedLoop) roughTerms(x vec) vec {
	floor, rounder := l.shared(l.param("floor")), l.shared(l.param("rounder"))
	perLn2, perLn2Lo := l.shared(l.given("perLn2")), l.shared(l.given("perLn2Lo"))
	var r, exponent vec
	l.singly(func(one func(vec) vec) {
		v := l.max(floor, one(x))
		z := l.mulAdd(v, perLn2, rounder)
		minusN := l.sub(rounder, z)
		exponent = append(exponent, l.park(l.shiftBits(z, 52))...)
		r = append(r, l.mulAdd(v, perLn2Lo, l.mulAdd(v, perLn2, minusN))...)
	})
	coefficient := func(i int) vec { return l.invariant(l.field(l.offset("poly") + i*roundedSplat)) }
	y := coefficient(roughDegree)
	for i := roughDegree - 1; i >= 0; i-- {
		y = l.mulAdd(y, r, l.shared(coefficient(i)))
	}
	return l.addBits(y, exponent)
}

// roughAdd adds one vector to the panel's sum.
func (l *roundedLoop) roughAdd(v vec) {
	sum, sumLo := l.running(l.slot("sum")), l.running(l.slot("sumLo"))
	hi, err := l.twoSum(sum, v)
	l.assign(sumLo, l.add(sumLo, err))
	l.assign(sum, hi)
}

// roughAddAll adds up to eight vectors to the panel's sum, with three roundings.
func (l *roundedLoop) roughAddAll(v vec) {
	for len(v) > 1 {
		half := len(v) / 2
		v = append(l.add(v[:half], v[half:2*half]), v[2*half:]...)
	}
	l.roughAdd(v)
}

func roughStoreTerms(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		l.roughSteps(func() {
			terms := l.roughTerms(l.read("rough.x"))
			l.nextTerms(len(terms), func(i int, a address) { l.store(a, terms[i:i+1]) })
			l.roughAddAll(terms)
		})
	})
}

func roughSumTerms(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		l.roughSteps(func() {
			terms := l.roughTerms(l.read("rough.x"))
			l.singly(func(one func(vec) vec) { l.roughAdd(one(terms)) })
		})
	})
}

// setAside counts an x that equals the maximum as a tie. It returns the terms,
// which are zero there and at −Inf.
func (l *roundedLoop) setAside(x vec, terms ...vec) []vec {
	ties := l.slot("ties")
	l.store(ties, l.addIf(l.equal(x, l.param("max")), l.load(ties), l.constant(1)))
	others := l.both(l.notEqual(x, l.param("max")), l.notEqual(x, l.negInf()))
	for i := range terms {
		terms[i] = l.keep(others, terms[i])
	}
	return terms
}

func roughSumRest(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		l.steps(l.inFlight(6, 4), func() {
			x := l.read("rough.x")
			again := l.park(x)
			terms := l.roughTerms(x)
			var others vec
			l.singly(func(one func(vec) vec) { others = append(others, l.setAside(one(again), one(terms))[0]...) })
			l.roughAddAll(others)
		})
	})
}

// roughRound returns v·factor in the result's format, for v ≥ 0, or doubts it.
func (l *roundedLoop) roughRound(v vec, factor func() vec) vec {
	times := func(name string, by func() vec) vec {
		return l.perPanel(name, func() vec { return l.mul(factor(), by()) })
	}
	below := times("below", func() vec { return l.sub(l.constant(1), l.given("tolerance")) })
	above := times("above", func() vec { return l.add(l.constant(1), l.given("tolerance")) })
	grid := times("grid", func() vec { return l.given("grid") })

	rounder := l.max(l.binade(l.mul(v, grid)), l.given("finest"))
	low, high := l.mulAdd(v, below, rounder), l.mulAdd(v, above, rounder)
	l.doubt(l.sub(high, low))
	return l.sub(low, rounder)
}

func (l *roundedLoop) roughProbabilities(terms vec) {
	l.write("rough.dst", l.roughRound(terms, func() vec { return l.fetch("inv") }))
}

func roughNormalize(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		l.steps(4, func() {
			var terms vec
			l.nextTerms(l.vectors, func(_ int, a address) { terms = append(terms, l.load(a)...) })
			l.singly(func(one func(vec) vec) { l.roughProbabilities(one(terms)) })
		})
	})
}

func roughSoftmax(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		l.steps(l.inFlight(5, 8), func() {
			terms := l.roughTerms(l.read("rough.x"))
			l.singly(func(one func(vec) vec) { l.roughProbabilities(one(terms)) })
		})
	})
}

func roughLogSoftmax(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		l.steps(l.inFlight(2, 4), func() {
			y := l.mulAdd(l.sub(l.param("top"), l.read("rough.x")), l.given("beta"), l.param("log"))
			y = l.roughRound(l.min(l.constant(0x1p200), y), func() vec { return l.constant(1) })
			l.write("rough.dst", l.sub(l.param("zero"), y))
		})
	})
}
