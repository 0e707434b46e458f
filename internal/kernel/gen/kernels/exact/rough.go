package exact

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// The kernels of package rounded that take float32 through plain float64.

const (
	roughDegree  = 11
	roundedSplat = 64 // bytes
)

// roughSteps keeps enough polynomials in flight to cover their latency.
func (l *roundedLoop) roughSteps(body func()) { l.steps(l.inFlight(6, 8), body) }

func (l *roundedLoop) roughTerms(x Vec) Vec {
	floor, rounder := l.shared(l.param("floor")), l.shared(l.param("rounder"))
	perLn2, perLn2Lo := l.shared(l.given("perLn2")), l.shared(l.given("perLn2Lo"))
	var r, exponent Vec
	l.singly(func(one func(Vec) Vec) {
		v := l.Max(floor, one(x))
		z := l.MulAdd(v, perLn2, rounder)
		minusN := l.Sub(rounder, z)
		exponent = append(exponent, l.park(l.ShiftBits(z, 52))...)
		r = append(r, l.MulAdd(v, perLn2Lo, l.MulAdd(v, perLn2, minusN))...)
	})
	coefficient := func(i int) Vec { return l.Invariant(l.Field("poly").Plus(i * roundedSplat)) }
	y := coefficient(roughDegree)
	for i := roughDegree - 1; i >= 0; i-- {
		y = l.MulAdd(y, r, l.shared(coefficient(i)))
	}
	return l.AddBits(y, exponent)
}

// roughAdd adds one vector to the panel's sum.
func (l *roundedLoop) roughAdd(v Vec) {
	sum, sumLo := l.running(l.slot("sum")), l.running(l.slot("sumLo"))
	hi, err := vmath.TwoSum(l.Program, sum, v)
	l.Assign(sumLo, l.Add(sumLo, err))
	l.Assign(sum, hi)
}

// roughAddAll adds up to eight vectors to the panel's sum, with three roundings.
func (l *roundedLoop) roughAddAll(v Vec) {
	for len(v) > 1 {
		half := len(v) / 2
		v = append(l.Add(v[:half], v[half:2*half]), v[2*half:]...)
	}
	l.roughAdd(v)
}

func roughStoreTerms(p *simd.Program) {
	eachPanel(p, func(l *roundedLoop) {
		l.roughSteps(func() {
			terms := l.roughTerms(l.read("rough.x"))
			l.nextTerms(len(terms), func(i int, a simd.Address) { l.Store(a, terms.At(i)) })
			l.roughAddAll(terms)
		})
	})
}

func roughSumTerms(p *simd.Program) {
	eachPanel(p, func(l *roundedLoop) {
		l.roughSteps(func() {
			terms := l.roughTerms(l.read("rough.x"))
			l.singly(func(one func(Vec) Vec) { l.roughAdd(one(terms)) })
		})
	})
}

// setAside counts an x that equals the maximum as a tie. It returns the terms,
// which are zero there and at −Inf.
func (l *roundedLoop) setAside(x Vec, terms ...Vec) []Vec {
	ties := l.slot("ties")
	l.Store(ties, l.AddIf(l.Equal(x, l.param("max")), l.Load(ties), l.Constant(1)))
	others := l.Both(l.NotEqual(x, l.param("max")), l.NotEqual(x, l.NegInf()))
	for i := range terms {
		terms[i] = l.Masked(others, terms[i])
	}
	return terms
}

func roughSumRest(p *simd.Program) {
	eachPanel(p, func(l *roundedLoop) {
		l.steps(l.inFlight(6, 4), func() {
			x := l.read("rough.x")
			again := l.park(x)
			terms := l.roughTerms(x)
			var others Vec
			l.singly(func(one func(Vec) Vec) { others = append(others, l.setAside(one(again), one(terms))[0]...) })
			l.roughAddAll(others)
		})
	})
}

// roughRound returns v·factor in the result's format, for v ≥ 0, or doubts it.
func (l *roundedLoop) roughRound(v Vec, factor func() Vec) Vec {
	times := func(name string, by func() Vec) Vec {
		return l.perPanel(name, func() Vec { return l.Mul(factor(), by()) })
	}
	below := times("below", func() Vec { return l.Sub(l.Constant(1), l.given("tolerance")) })
	above := times("above", func() Vec { return l.Add(l.Constant(1), l.given("tolerance")) })
	grid := times("grid", func() Vec { return l.given("grid") })

	rounder := l.Max(l.binade(l.Mul(v, grid)), l.given("finest"))
	low, high := l.MulAdd(v, below, rounder), l.MulAdd(v, above, rounder)
	l.doubt(l.Sub(high, low))
	return l.Sub(low, rounder)
}

func (l *roundedLoop) roughProbabilities(terms Vec) {
	l.write("rough.dst", l.roughRound(terms, func() Vec { return l.fetch("inv") }))
}

func roughNormalize(p *simd.Program) {
	eachPanel(p, func(l *roundedLoop) {
		l.steps(4, func() {
			var terms Vec
			l.nextTerms(l.vectors, func(_ int, a simd.Address) { terms = append(terms, l.Load(a)...) })
			l.singly(func(one func(Vec) Vec) { l.roughProbabilities(one(terms)) })
		})
	})
}

func roughSoftmax(p *simd.Program) {
	eachPanel(p, func(l *roundedLoop) {
		l.steps(l.inFlight(5, 8), func() {
			terms := l.roughTerms(l.read("rough.x"))
			l.singly(func(one func(Vec) Vec) { l.roughProbabilities(one(terms)) })
		})
	})
}

func roughLogSoftmax(p *simd.Program) {
	eachPanel(p, func(l *roundedLoop) {
		l.steps(l.inFlight(2, 4), func() {
			y := l.MulAdd(l.Sub(l.param("top"), l.read("rough.x")), l.given("beta"), l.param("log"))
			y = l.roughRound(l.Min(l.Constant(0x1p200), y), func() Vec { return l.Constant(1) })
			l.write("rough.dst", l.Sub(l.param("zero"), y))
		})
	})
}
