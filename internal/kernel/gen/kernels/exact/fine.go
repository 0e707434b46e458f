package exact

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// The kernels of package rounded that compute in pairs of float64.

// These repeat the constants of that package's frame.go.
const (
	fineBias  = 256
	fineReach = 800
	fineLn2Hi = 0x1.62e42fefa39efp-1
)

// A finePair is the unrounded sum of two vectors.
type finePair struct{ hi, lo Vec }

func (l *roundedLoop) fineSteps(body func()) { l.steps(l.inFlight(3, 4), body) }

// fineHorner evaluates c[0] + c[1]·x + …, and keeps the rounding errors of the
// given number of last steps. x.lo may be nil.
func (l *roundedLoop) fineHorner(x finePair, c []float64, kept int) finePair {
	var tail []Vec
	for _, v := range c[kept:] {
		tail = append(tail, l.Constant(v))
	}
	y := finePair{hi: vmath.Horner(l.Program, x.hi, tail)}
	for k := kept - 1; k >= 0; k-- {
		var next finePair
		l.singly(func(one func(Vec) Vec) {
			coefficient := l.Constant(c[k])
			hi := l.MulAdd(one(y.hi), one(x.hi), coefficient)
			lo := l.MulAdd(one(y.hi), one(x.hi), l.Sub(coefficient, hi))
			if x.lo != nil {
				lo = l.MulAdd(one(y.hi), one(x.lo), lo)
			}
			if y.lo != nil {
				lo = l.MulAdd(one(y.lo), one(x.hi), lo)
			}
			next = finePair{append(next.hi, hi...), append(next.lo, lo...)}
		})
		y = next
	}
	return y
}

// fineTimes returns a·b.
func (l *roundedLoop) fineTimes(a, b finePair) finePair {
	hi := l.Mul(a.hi, b.hi)
	return finePair{hi, l.MulAdd(a.lo, b.hi, l.Sub(l.Mul(a.hi, b.lo), l.NegMulAdd(a.hi, b.hi, hi)))}
}

// fineGap returns (a − b)/temperature.
func (l *roundedLoop) fineGap(a, b Vec) finePair {
	hi := l.Sub(a, b)
	bPart := l.Sub(a, hi)
	lo := l.Add(l.Sub(a, l.Add(hi, bPart)), l.Sub(bPart, b))
	return l.fineTimes(finePair{hi, lo}, finePair{l.given("beta"), l.given("betaLo")})
}

func (l *roundedLoop) fineTerms(x Vec) finePair {
	d, reach := l.fineGap(x, l.param("top")), l.Constant(-fineReach)
	d.lo = l.Masked(l.AtLeast(d.hi, reach), d.lo)
	d.hi = l.Max(reach, d.hi)

	rounder := l.Constant(0x1.8p52 + 1023 + fineBias)
	z := l.MulAdd(d.hi, l.Constant(math.Log2E), rounder)
	n := l.Sub(z, rounder)
	power := l.park(l.ShiftBits(z, 52))
	r, rLo := vmath.FastTwoSum(l.Program, l.NegMulAdd(n, l.Constant(fineLn2Hi), d.hi), l.NegMulAdd(n, l.Constant(math.Ln2-fineLn2Hi), d.lo))
	rLo = l.park(rLo)

	taylor := make([]float64, 21)
	taylor[20] = 1
	for k := 20; k > 0; k-- {
		taylor[k-1] = taylor[k] * float64(k)
	}
	y := l.fineHorner(finePair{hi: r}, taylor, 11)
	y.lo = l.MulAdd(y.hi, rLo, y.lo)
	return finePair{l.Mul(y.hi, power), l.Mul(y.lo, power)}
}

func (l *roundedLoop) finePlus(a, b finePair) finePair {
	hi, err := vmath.TwoSum(l.Program, a.hi, b.hi)
	hi, err = vmath.FastTwoSum(l.Program, hi, l.Add(a.lo, l.Add(err, b.lo)))
	return finePair{hi, err}
}

// fineAdd adds one vector to the panel's sum.
func (l *roundedLoop) fineAdd(hi, lo Vec) {
	sum, sumLo := l.running(l.slot("sum")), l.running(l.slot("sumLo"))
	total := l.finePlus(finePair{sum, sumLo}, finePair{hi, lo})
	l.Assign(sumLo, total.lo)
	l.Assign(sum, total.hi)
}

func fineStoreTerms(p *simd.Program) {
	eachPanel(p, func(l *roundedLoop) {
		l.fineSteps(func() {
			terms := l.fineTerms(l.read("fine.x"))
			l.singly(func(one func(Vec) Vec) {
				halves := []Vec{one(terms.hi), one(terms.lo)}
				l.nextTerms(2, func(i int, a simd.Address) { l.Store(a, halves[i]) })
				l.fineAdd(halves[0], halves[1])
			})
		})
	})
}

func fineSumTerms(p *simd.Program) {
	eachPanel(p, func(l *roundedLoop) {
		l.fineSteps(func() {
			terms := l.fineTerms(l.read("fine.x"))
			l.singly(func(one func(Vec) Vec) { l.fineAdd(one(terms.hi), one(terms.lo)) })
		})
	})
}

func fineSumRest(p *simd.Program) {
	eachPanel(p, func(l *roundedLoop) {
		l.fineSteps(func() {
			x := l.read("fine.x")
			again := l.park(x)
			terms := l.fineTerms(x)
			l.singly(func(one func(Vec) Vec) {
				other := l.setAside(one(again), one(terms.hi), one(terms.lo))
				l.fineAdd(other[0], other[1])
			})
		})
	})
}

// fineBracket rounds y − err and y + err to the result's format, for y.hi ≥ 0.
// All are scale times too large.
func (l *roundedLoop) fineBracket(y finePair, err Vec, scale float64) (low, high Vec) {
	normal, finest := l.given("normal"), l.given("finest")
	if scale != 1 {
		normal, finest = l.Mul(normal, l.Constant(scale)), l.Mul(finest, l.Constant(scale))
	}
	rounder := l.Select(l.AtLeast(y.hi, normal), l.Mul(l.binade(y.hi), l.given("grid")), finest)
	sum, rest := vmath.FastTwoSum(l.Program, rounder, y.hi)
	rest = l.Add(rest, y.lo)
	err = l.MulAdd(l.Abs(rest), l.Constant(0x1p-51), err)
	return l.Sub(l.Add(sum, l.Sub(rest, err)), rounder), l.Sub(l.Add(sum, l.Add(rest, err)), rounder)
}

// fineVerdict returns y where sure holds, and elsewhere NaN and a doubt.
func (l *roundedLoop) fineVerdict(sure, y Vec) Vec {
	l.doubt(l.Select(sure, l.Constant(0), l.nan()))
	return l.Select(sure, y, l.nan())
}

func (l *roundedLoop) fineProbabilities(hi, lo Vec) {
	y := l.fineTimes(finePair{hi, lo}, finePair{l.param("inv"), l.param("invLo")})
	y.hi, y.lo = vmath.FastTwoSum(l.Program, y.hi, y.lo)
	low, high := l.fineBracket(y, l.Mul(y.hi, l.given("tolerance")), math.Ldexp(1, fineBias))
	l.write("fine.dst", l.fineVerdict(l.Equal(low, high), l.Mul(low, l.Constant(math.Ldexp(1, -fineBias)))))
}

func fineNormalize(p *simd.Program) {
	eachPanel(p, func(l *roundedLoop) {
		l.steps(2, func() {
			var halves [2]Vec
			l.nextTerms(2*l.vectors, func(i int, a simd.Address) { halves[i%2] = append(halves[i%2], l.Load(a)...) })
			l.fineProbabilities(halves[0], halves[1])
		})
	})
}

func fineSoftmax(p *simd.Program) {
	eachPanel(p, func(l *roundedLoop) {
		l.fineSteps(func() {
			terms := l.fineTerms(l.read("fine.x"))
			l.singly(func(one func(Vec) Vec) { l.fineProbabilities(one(terms.hi), one(terms.lo)) })
		})
	})
}

func fineLogSoftmax(p *simd.Program) {
	eachPanel(p, func(l *roundedLoop) {
		l.steps(2, func() {
			x := l.read("fine.x")
			l.singly(func(one func(Vec) Vec) { l.fineLogProbabilities(one(x)) })
		})
	})
}

func (l *roundedLoop) fineLogProbabilities(x Vec) {
	gap := l.fineGap(l.param("top"), x)
	hi, lo := vmath.TwoSum(l.Program, gap.hi, l.param("log"))
	lo = l.Add(lo, l.Add(gap.lo, l.param("logLo")))
	low, high := l.fineBracket(finePair{hi, lo}, l.MulAdd(hi, l.Constant(0x1p-100), l.param("logError")), 1)

	beyond := l.Add(l.NegMulAdd(l.Sub(high, low), l.Constant(0.5), l.Sub(gap.hi, low)), gap.lo)
	low = l.Select(l.Both(l.Nonzero(gap.hi), l.AtLeast(beyond, l.Mul(gap.hi, l.given("gapError")))), high, low)

	absent := l.Equal(x, l.NegInf())
	y := l.Select(absent, l.Add(x, l.param("log")), l.Sub(l.param("zero"), low))
	l.write("fine.dst", l.fineVerdict(l.Either(l.Equal(low, high), l.Equal(y, l.NegInf())), y))
}
