package main

import "math"

// The kernels of package rounded that compute in pairs of float64.

// These repeat the constants of that package's frame.go.
const (
	fineBias  = 256
	fineReach = 800
	fineLn2Hi = 0x1.62e42fefa39efp-1
)

// A finePair is the unrounded sum of two vectors.
type finePair struct{ hi, lo vec }

func (l *roundedLoop) fineSteps(body func()) { l.steps(l.inFlight(3, 4), body) }

// fineHorner evaluates c[0] + c[1]·x + …, and keeps the rounding errors of the
// given number of last steps. x.lo may be nil.
func (l *roundedLoop) fineHorner(x finePair, c []float64, kept int) finePair {
	var tail []vec
	for _, v := range c[kept:] {
		tail = append(tail, l.constant(v))
	}
	y := finePair{hi: l.horner(x.hi, tail)}
	for k := kept - 1; k >= 0; k-- {
		var next finePair
		l.singly(func(one func(vec) vec) {
			coefficient := l.constant(c[k])
			hi := l.mulAdd(one(y.hi), one(x.hi), coefficient)
			lo := l.mulAdd(one(y.hi), one(x.hi), l.sub(coefficient, hi))
			if x.lo != nil {
				lo = l.mulAdd(one(y.hi), one(x.lo), lo)
			}
			if y.lo != nil {
				lo = l.mulAdd(one(y.lo), one(x.hi), lo)
			}
			next = finePair{append(next.hi, hi...), append(next.lo, lo...)}
		})
		y = next
	}
	return y
}

// fineTimes returns a·b.
func (l *roundedLoop) fineTimes(a, b finePair) finePair {
	hi := l.mul(a.hi, b.hi)
	return finePair{hi, l.mulAdd(a.lo, b.hi, l.sub(l.mul(a.hi, b.lo), l.mulSub(a.hi, b.hi, hi)))}
}

// fineGap returns (a − b)/temperature.
func (l *roundedLoop) fineGap(a, b vec) finePair {
	hi := l.sub(a, b)
	bPart := l.sub(a, hi)
	lo := l.add(l.sub(a, l.add(hi, bPart)), l.sub(bPart, b))
	return l.fineTimes(finePair{hi, lo}, finePair{l.given("beta"), l.given("betaLo")})
}

func (l *roundedLoop) fineTerms(x vec) finePair {
	d, reach := l.fineGap(x, l.param("top")), l.constant(-fineReach)
	d.lo = l.keep(l.atLeast(d.hi, reach), d.lo)
	d.hi = l.max(reach, d.hi)

	rounder := l.constant(0x1.8p52 + 1023 + fineBias)
	z := l.mulAdd(d.hi, l.constant(math.Log2E), rounder)
	n := l.sub(z, rounder)
	power := l.park(l.shiftBits(z, 52))
	r, rLo := l.fastTwoSum(l.mulSub(n, l.constant(fineLn2Hi), d.hi), l.mulSub(n, l.constant(math.Ln2-fineLn2Hi), d.lo))
	rLo = l.park(rLo)

	taylor := make([]float64, 21)
	taylor[20] = 1
	for k := 20; k > 0; k-- {
		taylor[k-1] = taylor[k] * float64(k)
	}
	y := l.fineHorner(finePair{hi: r}, taylor, 11)
	y.lo = l.mulAdd(y.hi, rLo, y.lo)
	return finePair{l.mul(y.hi, power), l.mul(y.lo, power)}
}

func (l *roundedLoop) finePlus(a, b finePair) finePair {
	hi, err := l.twoSum(a.hi, b.hi)
	hi, err = l.fastTwoSum(hi, l.add(a.lo, l.add(err, b.lo)))
	return finePair{hi, err}
}

// fineAdd adds one vector to the panel's sum.
func (l *roundedLoop) fineAdd(hi, lo vec) {
	sum, sumLo := l.running(l.slot("sum")), l.running(l.slot("sumLo"))
	total := l.finePlus(finePair{sum, sumLo}, finePair{hi, lo})
	l.assign(sumLo, total.lo)
	l.assign(sum, total.hi)
}

func fineStoreTerms(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		l.fineSteps(func() {
			terms := l.fineTerms(l.read("fine.x"))
			l.singly(func(one func(vec) vec) {
				halves := []vec{one(terms.hi), one(terms.lo)}
				l.nextTerms(2, func(i int, a address) { l.store(a, halves[i]) })
				l.fineAdd(halves[0], halves[1])
			})
		})
	})
}

func fineSumTerms(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		l.fineSteps(func() {
			terms := l.fineTerms(l.read("fine.x"))
			l.singly(func(one func(vec) vec) { l.fineAdd(one(terms.hi), one(terms.lo)) })
		})
	})
}

func fineSumRest(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		l.fineSteps(func() {
			x := l.read("fine.x")
			again := l.park(x)
			terms := l.fineTerms(x)
			l.singly(func(one func(vec) vec) {
				other := l.setAside(one(again), one(terms.hi), one(terms.lo))
				l.fineAdd(other[0], other[1])
			})
		})
	})
}

// fineBracket rounds y − err and y + err to the result's format, for y.hi ≥ 0.
// All are scale times too large.
func (l *roundedLoop) fineBracket(y finePair, err vec, scale float64) (low, high vec) {
	normal, finest := l.given("normal"), l.given("finest")
	if scale != 1 {
		normal, finest = l.mul(normal, l.constant(scale)), l.mul(finest, l.constant(scale))
	}
	rounder := l.choose(l.atLeast(y.hi, normal), l.mul(l.binade(y.hi), l.given("grid")), finest)
	sum, rest := l.fastTwoSum(rounder, y.hi)
	rest = l.add(rest, y.lo)
	err = l.mulAdd(l.abs(rest), l.constant(0x1p-51), err)
	return l.sub(l.add(sum, l.sub(rest, err)), rounder), l.sub(l.add(sum, l.add(rest, err)), rounder)
}

// fineVerdict returns y where sure holds, and elsewhere NaN and a doubt.
func (l *roundedLoop) fineVerdict(sure, y vec) vec {
	l.doubt(l.choose(sure, l.constant(0), l.nan()))
	return l.choose(sure, y, l.nan())
}

func (l *roundedLoop) fineProbabilities(hi, lo vec) {
	y := l.fineTimes(finePair{hi, lo}, finePair{l.param("inv"), l.param("invLo")})
	y.hi, y.lo = l.fastTwoSum(y.hi, y.lo)
	low, high := l.fineBracket(y, l.mul(y.hi, l.given("tolerance")), math.Ldexp(1, fineBias))
	l.write("fine.dst", l.fineVerdict(l.equal(low, high), l.mul(low, l.constant(math.Ldexp(1, -fineBias)))))
}

func fineNormalize(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		l.steps(2, func() {
			var halves [2]vec
			l.nextTerms(2*l.vectors, func(i int, a address) { halves[i%2] = append(halves[i%2], l.load(a)...) })
			l.fineProbabilities(halves[0], halves[1])
		})
	})
}

func fineSoftmax(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		l.fineSteps(func() {
			terms := l.fineTerms(l.read("fine.x"))
			l.singly(func(one func(vec) vec) { l.fineProbabilities(one(terms.hi), one(terms.lo)) })
		})
	})
}

func fineLogSoftmax(p *program) {
	p.roundedPanels(func(l *roundedLoop) {
		l.steps(2, func() {
			x := l.read("fine.x")
			l.singly(func(one func(vec) vec) { l.fineLogProbabilities(one(x)) })
		})
	})
}

func (l *roundedLoop) fineLogProbabilities(x vec) {
	gap := l.fineGap(l.param("top"), x)
	hi, lo := l.twoSum(gap.hi, l.param("log"))
	lo = l.add(lo, l.add(gap.lo, l.param("logLo")))
	low, high := l.fineBracket(finePair{hi, lo}, l.mulAdd(hi, l.constant(0x1p-100), l.param("logError")), 1)

	beyond := l.add(l.mulSub(l.sub(high, low), l.constant(0.5), l.sub(gap.hi, low)), gap.lo)
	low = l.choose(l.both(l.nonzero(gap.hi), l.atLeast(beyond, l.mul(gap.hi, l.given("gapError")))), high, low)

	absent := l.equal(x, l.negInf())
	y := l.choose(absent, l.add(x, l.param("log")), l.sub(l.param("zero"), low))
	l.write("fine.dst", l.fineVerdict(l.either(l.equal(low, high), l.equal(y, l.negInf())), y))
}
