package exact

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// The microkernels that work on the numbers of the lanes, once for each panel.

func (l *panel) fetchPair(name string) pair {
	hi, lo := vmath.FastTwoSum(l.Program, l.fetch(name), l.fetch(name+"Lo"))
	return pair{hi, lo}
}

func (l *panel) putPair(name string, v pair) {
	l.put(name, v.hi)
	l.put(name+"Lo", v.lo)
}

// fineOver returns a/b.
func (l *panel) fineOver(a, b pair) pair {
	hi := l.Div(a.hi, b.hi)
	return pair{hi, l.Div(l.NegMulAdd(hi, b.lo, l.Add(l.NegMulAdd(hi, b.hi, a.hi), a.lo)), b.hi)}
}

func center(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		top := l.fetch("max")
		top = l.Masked(l.NotEqual(top, l.NegInf()), top)
		l.put("top", top)
		l.put("floor", l.Sub(top, l.setting("span")))
		near := l.AtLeast(l.Constant(0x1p36), l.Abs(l.Mul(top, l.setting("perLn2"))))
		l.put("rounder", l.Select(near, l.NegMulAdd(top, l.setting("perLn2"), l.Constant(0x1.8p52)), l.nan()))
		for _, name := range []string{"sum", "sumLo", "ties"} {
			l.put(name, l.Constant(0))
		}
	})
}

func findPeak(p *simd.Program) {
	eachPanel(p, func(l *panel) { l.put("peak", l.roughExpOf(l.fetch("top"))) })
}

func foldSums(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		hi, lo := l.fetch("sum"), l.fetch("sumLo")
		for stage := range simd.Log2(l.Width()) {
			var err Vec
			even, odd := l.Unzip(stage, hi, hi)
			hi, err = vmath.TwoSum(l.Program, even, odd)
			lo = l.Add(l.Add(l.Unzip(stage, lo, lo)), err)
		}
		l.putPair("sum", pair{hi, lo})
		ties := l.fetch("ties")
		l.IfAny("ties", l.Nonzero(ties), func() { l.put("ties", l.Horizontal(ties, l.Add)) })
	})
}

func invert(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		one, scale, total := l.Constant(1), l.setting("scale"), l.fetchPair("sum")
		total.hi = l.Max(l.Mul(scale, l.Constant(0.5)), total.hi)
		inv := l.Div(one, total.hi)
		scaled := l.Mul(inv, scale)
		l.putPair("inv", pair{scaled, l.Mul(scaled, l.NegMulAdd(total.lo, inv, l.NegMulAdd(total.hi, inv, one)))})
	})
}

func takeLog(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		zero, sum := l.Constant(0), l.fetchPair("sum")
		l.put("zero", l.Masked(l.Nonzero(sum.hi), l.Bits(1<<63)))
		underflow := l.spill(l.Masked(l.AtLeast(sum.hi, l.Constant(0x1p-768)), l.Constant(0x1p-1022)))

		rest := l.fineOver(sum, pair{l.fetch("peak"), zero})
		hi, lo := vmath.TwoSum(l.Program, rest.hi, l.Sub(l.fetch("ties"), l.Constant(1)))
		log := l.fineLog1p(pair{hi, l.Add(lo, rest.lo)})
		l.putPair("log", log)
		l.put("logError", l.MulAdd(l.Abs(log.hi), l.setting("tolerance"), l.Add(underflow, l.setting("slack"))))
	})
}

func (l *panel) fineLog1p(x pair) pair {
	zero, one := l.Constant(0), l.Constant(1)
	kBits := l.ShiftBits(l.SubBits(l.Add(x.hi, one), l.Constant(0.75)), -52)
	scale := l.SubBits(one, l.ShiftBits(kBits, 52))
	k := l.Sub(l.AddBits(kBits, l.Constant(0x1.8p52)), l.Constant(0x1.8p52))

	var f, denominator pair
	f.hi, f.lo = vmath.TwoSum(l.Program, l.Mul(x.hi, scale), l.Sub(scale, one))
	f.hi, f.lo = vmath.TwoSum(l.Program, f.hi, l.MulAdd(x.lo, scale, f.lo))
	denominator.hi, denominator.lo = vmath.FastTwoSum(l.Program, l.Constant(2), f.hi)
	denominator.lo = l.Add(denominator.lo, f.lo)
	s := l.fineOver(f, denominator)

	const odds = 9 * 5 * 7 * 11 * 13 * 17 * 19
	series := make([]float64, 21)
	for j := range series {
		series[j] = odds / float64(2*j+1)
	}
	log := l.fineOver(l.fineTimes(s, l.fineHorner(l.fineTimes(s, s), series, 10)), pair{l.Constant(odds / 2.0), zero})
	return l.finePlus(l.fineTimes(pair{k, zero}, pair{l.Constant(fineLn2Hi), l.Constant(math.Ln2 - fineLn2Hi)}), log)
}

func logSumExp(p *simd.Program) {
	eachPanel(p, func(l *panel) {
		largest, log := l.fetch("max"), l.fetch("log")
		hi, lo := vmath.TwoSum(l.Program, largest, log)
		hi, lo = vmath.TwoSum(l.Program, hi, l.Add(lo, l.fetch("logLo")))
		sign := l.And(hi, l.Bits(1<<63))
		y := pair{l.Xor(hi, sign), l.Xor(lo, sign)}
		err := l.MulAdd(y.hi, l.Constant(0x1p-100), l.Mul(l.fetch("logError"), l.Constant(2)))
		low, high := l.fineBracket(y, err, 1)

		plain := l.Add(largest, log)
		absent := l.Equal(plain, l.NegInf())
		sure := l.Either(absent, l.Both(l.Equal(low, high), l.AtLeast(y.hi, err)))
		l.put("lse", l.ifSure(sure, l.Select(absent, plain, l.Or(low, sign))))
	})
}
