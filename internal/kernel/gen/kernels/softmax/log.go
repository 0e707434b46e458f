package softmax

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// The logarithm of the sum, and log-softmax.

// peakOf returns the exponential of the maximum, unrounded.
func peakOf(p *simd.Program, top, rounder Vec) (hi, lo Vec) {
	power, expm1 := vmath.TableExp(p, constants, top, rounder)
	hi = p.MulAdd(power, expm1, power)
	return hi, p.MulAdd(power, expm1, p.Sub(power, hi))
}

// isOrdinary tells a rest from a tiny one. That is its own logarithm, and is scaled
// up so as not to be subnormal.
func isOrdinary(p *simd.Program, rest Vec) Vec {
	return p.NotGreater(p.TwoTo(exponentsOf(p).peak-p.Precision-7), rest)
}

// overPeak returns rest/peak, unrounded.
func overPeak(p *simd.Program, rest, restLo, peak, peakLo Vec) (hi, lo Vec) {
	scale := p.Select(isOrdinary(p, rest), p.Constant(1), p.TwoTo(-exponentsOf(p).inverse))
	peak, peakLo = p.Mul(peak, scale), p.Mul(peakLo, scale)
	inverse := p.Div(p.Constant(1), peak)
	hi = p.Mul(p.Add(rest, restLo), inverse)
	residual := p.Add(p.NegMulAdd(hi, peak, rest), restLo)
	return hi, p.Mul(p.NegMulAdd(hi, peakLo, residual), inverse)
}

// log1pOfQuotient returns log(1 + rest/peak), given a function that returns the rest and
// the results of overPeak. It asks twice, so that they need not stay in registers.
func log1pOfQuotient(p *simd.Program, operands func() (rest, hi, lo Vec)) Vec {
	rest, hi, lo := operands()
	ordinary := isOrdinary(p, rest)
	log := vmath.Log1p(p, p.Masked(ordinary, hi), p.Masked(ordinary, lo))
	rest, hi, lo = operands()
	return p.Select(isOrdinary(p, rest), log, unscale(p, p.Add(hi, lo), scaledLeastNormal(p)))
}

// logOfSum is three loops, because short chains of instructions overlap better than a long one.
func logOfSum(p *simd.Program) {
	read := func(s *loop.Step, field string) Vec { return s.Read(s.Array(field)) }
	loop.Lanes(p, func(s *loop.Step) {
		hi, lo := peakOf(p, read(s, maxTop), read(s, maxRounder))
		s.Write(s.Array(logPeak+".Hi"), hi)
		s.Write(s.Array(logPeak+".Lo"), lo)
	})
	const quotient, quotientLo = logValue, logLSE // until the last loop overwrites them
	loop.Lanes(p, func(s *loop.Step) {
		hi, lo := overPeak(p, read(s, sumRest+".Hi"), read(s, sumRest+".Lo"), read(s, logPeak+".Hi"), read(s, logPeak+".Lo"))
		s.Write(s.Array(quotient), hi)
		s.Write(s.Array(quotientLo), lo)
	})
	loop.Lanes(p, func(s *loop.Step) {
		log := log1pOfQuotient(p, func() (rest, hi, lo Vec) {
			return read(s, sumRest+".Hi"), read(s, quotient), read(s, quotientLo)
		})
		s.Write(s.Array(logValue), log)
		s.Write(s.Array(logLSE), s.Add(read(s, maxValue), log))
	})
}

// lessTopAndLog fuses nothing, because the logarithm may be subnormal.
func lessTopAndLog(p *simd.Program, x, top, log Vec) Vec {
	return p.Sub(p.Mul(p.Sub(x, top), constant(p, "inverseTemperature")), log)
}

func logSoftmax(t *loop.Tile) Vec {
	return lessTopAndLog(t.Program, t.Read(xView, 0), t.Lane(maxTop), t.Lane(logValue))
}

func subtractLog(t *loop.Tile) { t.Write(dstView, logSoftmax(t)) }

func dotLogSoftmax(t *loop.Tile) {
	c := t.Read(yView, 0)
	products := t.MaskedMul(t.Nonzero(c), c, logSoftmax(t))
	t.AddTo(t.Sum("total"), products)
}
