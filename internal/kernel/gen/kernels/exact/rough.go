package exact

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// The microkernels that take float32 through plain float64.

const (
	roughDegree   = 11
	constantBytes = 64 // bytes
)

// roughSteps keeps enough polynomials in flight to cover their latency.
func (l *panel) roughSteps(body func()) { l.steps(l.inFlight(6, 8), body) }

func (l *panel) roughExpOf(x Vec) Vec {
	floor, rounder := l.shared(l.param("floor")), l.shared(l.param("rounder"))
	perLn2, perLn2Lo := l.shared(l.setting("perLn2")), l.shared(l.setting("perLn2Lo"))
	var r, exponent Vec
	l.singly(func(one func(Vec) Vec) {
		v := l.Max(floor, one(x))
		z := l.MulAdd(v, perLn2, rounder)
		minusN := l.Sub(rounder, z)
		exponent = append(exponent, l.spill(l.ShiftBits(z, 52))...)
		r = append(r, l.MulAdd(v, perLn2Lo, l.MulAdd(v, perLn2, minusN))...)
	})
	coefficient := func(i int) Vec { return l.Invariant(l.Field("poly").Plus(i * constantBytes)) }
	y := coefficient(roughDegree)
	for i := roughDegree - 1; i >= 0; i-- {
		y = l.MulAdd(y, r, l.shared(coefficient(i)))
	}
	return l.AddBits(y, exponent)
}

// roughAdd adds one vector to the panel's sum.
func (l *panel) roughAdd(v Vec) {
	sum, sumLo := l.running(l.perPanelField("sum")), l.running(l.perPanelField("sumLo"))
	hi, err := vmath.TwoSum(l.Program, sum, v)
	l.Assign(sumLo, l.Add(sumLo, err))
	l.Assign(sum, hi)
}

// roughAddAll adds up to eight vectors to the panel's sum, with three roundings.
func (l *panel) roughAddAll(v Vec) {
	for len(v) > 1 {
		half := len(v) / 2
		v = append(l.Add(v[:half], v[half:2*half]), v[2*half:]...)
	}
	l.roughAdd(v)
}

func roughStoreExp(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		l.roughSteps(func() {
			exps := l.roughExpOf(l.read("rough.x"))
			l.nextExps(len(exps), func(i int, a simd.Address) { l.Store(a, exps.At(i)) })
			l.roughAddAll(exps)
		})
	})
}

func roughSumExp(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		l.roughSteps(func() {
			exps := l.roughExpOf(l.read("rough.x"))
			l.singly(func(one func(Vec) Vec) { l.roughAdd(one(exps)) })
		})
	})
}

// leaveOut counts an x that equals the maximum as a tie. It returns the exponentials,
// which are zero there and at −Inf.
func (l *panel) leaveOut(x Vec, exps ...Vec) []Vec {
	ties := l.perPanelField("ties")
	l.Store(ties, l.AddIf(l.Equal(x, l.param("max")), l.Load(ties), l.Constant(1)))
	others := l.Both(l.NotEqual(x, l.param("max")), l.NotEqual(x, l.NegInf()))
	for i := range exps {
		exps[i] = l.Masked(others, exps[i])
	}
	return exps
}

func roughSumRest(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		l.steps(l.inFlight(6, 4), func() {
			x := l.read("rough.x")
			again := l.spill(x)
			exps := l.roughExpOf(x)
			var others Vec
			l.singly(func(one func(Vec) Vec) { others = append(others, l.leaveOut(one(again), one(exps))[0]...) })
			l.roughAddAll(others)
		})
	})
}

// roughRound returns v·factor in the result's format, for v ≥ 0, or doubts it.
func (l *panel) roughRound(v Vec, factor func() Vec) Vec {
	times := func(name string, by func() Vec) Vec {
		return l.perPanel(name, func() Vec { return l.Mul(factor(), by()) })
	}
	below := times("below", func() Vec { return l.Sub(l.Constant(1), l.setting("tolerance")) })
	above := times("above", func() Vec { return l.Add(l.Constant(1), l.setting("tolerance")) })
	grid := times("grid", func() Vec { return l.setting("grid") })

	rounder := l.Max(l.binade(l.Mul(v, grid)), l.setting("finest"))
	low, high := l.MulAdd(v, below, rounder), l.MulAdd(v, above, rounder)
	l.doubt(l.Sub(high, low))
	return l.Sub(low, rounder)
}

func (l *panel) roughProbabilities(exps Vec) {
	l.write("rough.dst", l.roughRound(exps, func() Vec { return l.fetch("inv") }))
}

func roughNormalize(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		l.steps(4, func() {
			var exps Vec
			l.nextExps(l.vectors, func(_ int, a simd.Address) { exps = append(exps, l.Load(a)...) })
			l.singly(func(one func(Vec) Vec) { l.roughProbabilities(one(exps)) })
		})
	})
}

func roughSoftmax(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		l.steps(l.inFlight(5, 8), func() {
			exps := l.roughExpOf(l.read("rough.x"))
			l.singly(func(one func(Vec) Vec) { l.roughProbabilities(one(exps)) })
		})
	})
}

func roughLogSoftmax(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		l.steps(l.inFlight(2, 4), func() {
			y := l.MulAdd(l.Sub(l.param("top"), l.read("rough.x")), l.setting("beta"), l.param("log"))
			y = l.roughRound(l.Min(l.Constant(0x1p200), y), func() Vec { return l.Constant(1) })
			l.write("rough.dst", l.Sub(l.param("zero"), y))
		})
	})
}
