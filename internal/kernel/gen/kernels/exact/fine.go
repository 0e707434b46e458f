package exact

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// The microkernels that compute in pairs of float64.

// These repeat the constants of that package's args.go.
const (
	fineBias  = 256
	fineSpan  = 800
	fineLn2Hi = 0x1.62e42fefa39efp-1
)

// A pair is the unrounded sum of two vectors.
type pair struct{ hi, lo Vec }

func (l *panel) fineSteps(body func()) { l.steps(l.inFlight(3, 4), body) }

// fineHorner evaluates c[0] + c[1]·x + …, and keeps the rounding errors of the
// setting number of last steps. x.lo may be nil.
func (l *panel) fineHorner(x pair, c []float64, kept int) pair {
	var tail []Vec
	for _, v := range c[kept:] {
		tail = append(tail, l.Constant(v))
	}
	y := pair{hi: vmath.Horner(l.Program, x.hi, tail)}
	for k := kept - 1; k >= 0; k-- {
		var next pair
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
			next = pair{append(next.hi, hi...), append(next.lo, lo...)}
		})
		y = next
	}
	return y
}

// fineTimes returns a·b.
func (l *panel) fineTimes(a, b pair) pair {
	hi := l.Mul(a.hi, b.hi)
	return pair{hi, l.MulAdd(a.lo, b.hi, l.Sub(l.Mul(a.hi, b.lo), l.NegMulAdd(a.hi, b.hi, hi)))}
}

// fineDifference returns (a − b)/temperature.
func (l *panel) fineDifference(a, b Vec) pair {
	hi := l.Sub(a, b)
	bPart := l.Sub(a, hi)
	lo := l.Add(l.Sub(a, l.Add(hi, bPart)), l.Sub(bPart, b))
	return l.fineTimes(pair{hi, lo}, pair{l.setting("beta"), l.setting("betaLo")})
}

func (l *panel) fineExpOf(x Vec) pair {
	d, span := l.fineDifference(x, l.param("top")), l.Constant(-fineSpan)
	d.lo = l.Masked(l.AtLeast(d.hi, span), d.lo)
	d.hi = l.Max(span, d.hi)

	rounder := l.Constant(0x1.8p52 + 1023 + fineBias)
	z := l.MulAdd(d.hi, l.Constant(math.Log2E), rounder)
	n := l.Sub(z, rounder)
	power := l.spill(l.ShiftBits(z, 52))
	r, rLo := vmath.FastTwoSum(l.Program, l.NegMulAdd(n, l.Constant(fineLn2Hi), d.hi), l.NegMulAdd(n, l.Constant(math.Ln2-fineLn2Hi), d.lo))
	rLo = l.spill(rLo)

	taylor := make([]float64, 21)
	taylor[20] = 1
	for k := 20; k > 0; k-- {
		taylor[k-1] = taylor[k] * float64(k)
	}
	y := l.fineHorner(pair{hi: r}, taylor, 11)
	y.lo = l.MulAdd(y.hi, rLo, y.lo)
	return pair{l.Mul(y.hi, power), l.Mul(y.lo, power)}
}

func (l *panel) finePlus(a, b pair) pair {
	hi, err := vmath.TwoSum(l.Program, a.hi, b.hi)
	hi, err = vmath.FastTwoSum(l.Program, hi, l.Add(a.lo, l.Add(err, b.lo)))
	return pair{hi, err}
}

// fineAdd adds one vector to the panel's sum.
func (l *panel) fineAdd(hi, lo Vec) {
	sum, sumLo := l.running(l.perPanelField("sum")), l.running(l.perPanelField("sumLo"))
	total := l.finePlus(pair{sum, sumLo}, pair{hi, lo})
	l.Assign(sumLo, total.lo)
	l.Assign(sum, total.hi)
}

func fineStoreExp(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		l.fineSteps(func() {
			exps := l.fineExpOf(l.read("fine.x"))
			l.singly(func(one func(Vec) Vec) {
				halves := []Vec{one(exps.hi), one(exps.lo)}
				l.nextExps(2, func(i int, a simd.Address) { l.Store(a, halves[i]) })
				l.fineAdd(halves[0], halves[1])
			})
		})
	})
}

func fineSumExp(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		l.fineSteps(func() {
			exps := l.fineExpOf(l.read("fine.x"))
			l.singly(func(one func(Vec) Vec) { l.fineAdd(one(exps.hi), one(exps.lo)) })
		})
	})
}

func fineSumRest(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		l.fineSteps(func() {
			x := l.read("fine.x")
			again := l.spill(x)
			exps := l.fineExpOf(x)
			l.singly(func(one func(Vec) Vec) {
				other := l.leaveOut(one(again), one(exps.hi), one(exps.lo))
				l.fineAdd(other[0], other[1])
			})
		})
	})
}

// fineBracket rounds y − err and y + err to the result's format, for y.hi ≥ 0.
// All are scale times too large.
func (l *panel) fineBracket(y pair, err Vec, scale float64) (low, high Vec) {
	normal, finest := l.setting("normal"), l.setting("finest")
	if scale != 1 {
		normal, finest = l.Mul(normal, l.Constant(scale)), l.Mul(finest, l.Constant(scale))
	}
	rounder := l.Select(l.AtLeast(y.hi, normal), l.Mul(l.binade(y.hi), l.setting("grid")), finest)
	sum, rest := vmath.FastTwoSum(l.Program, rounder, y.hi)
	rest = l.Add(rest, y.lo)
	err = l.MulAdd(l.Abs(rest), l.Constant(0x1p-51), err)
	return l.Sub(l.Add(sum, l.Sub(rest, err)), rounder), l.Sub(l.Add(sum, l.Add(rest, err)), rounder)
}

// ifSure returns y where sure holds, and elsewhere NaN and a doubt.
func (l *panel) ifSure(sure, y Vec) Vec {
	l.doubt(l.Select(sure, l.Constant(0), l.nan()))
	return l.Select(sure, y, l.nan())
}

func (l *panel) fineProbabilities(hi, lo Vec) {
	y := l.fineTimes(pair{hi, lo}, pair{l.param("inv"), l.param("invLo")})
	y.hi, y.lo = vmath.FastTwoSum(l.Program, y.hi, y.lo)
	low, high := l.fineBracket(y, l.Mul(y.hi, l.setting("tolerance")), math.Ldexp(1, fineBias))
	l.write("fine.dst", l.ifSure(l.Equal(low, high), l.Mul(low, l.Constant(math.Ldexp(1, -fineBias)))))
}

func fineNormalize(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		l.steps(2, func() {
			var halves [2]Vec
			l.nextExps(2*l.vectors, func(i int, a simd.Address) { halves[i%2] = append(halves[i%2], l.Load(a)...) })
			l.fineProbabilities(halves[0], halves[1])
		})
	})
}

func fineSoftmax(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		l.fineSteps(func() {
			exps := l.fineExpOf(l.read("fine.x"))
			l.singly(func(one func(Vec) Vec) { l.fineProbabilities(one(exps.hi), one(exps.lo)) })
		})
	})
}

func fineLogSoftmax(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		l.steps(2, func() {
			x := l.read("fine.x")
			l.singly(func(one func(Vec) Vec) { l.fineLogProbabilities(one(x)) })
		})
	})
}

func (l *panel) fineLogProbabilities(x Vec) {
	below := l.fineDifference(l.param("top"), x)
	hi, lo := vmath.TwoSum(l.Program, below.hi, l.param("log"))
	lo = l.Add(lo, l.Add(below.lo, l.param("logLo")))
	low, high := l.fineBracket(pair{hi, lo}, l.MulAdd(hi, l.Constant(0x1p-100), l.param("logError")), 1)

	beyond := l.Add(l.NegMulAdd(l.Sub(high, low), l.Constant(0.5), l.Sub(below.hi, low)), below.lo)
	low = l.Select(l.Both(l.Nonzero(below.hi), l.AtLeast(beyond, l.Mul(below.hi, l.setting("differenceError")))), high, low)

	absent := l.Equal(x, l.NegInf())
	y := l.Select(absent, l.Add(x, l.param("log")), l.Sub(l.param("zero"), low))
	l.write("fine.dst", l.ifSure(l.Either(l.Equal(low, high), l.Equal(y, l.NegInf())), y))
}
