package softmax

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// The logarithm of the sum, and log-softmax.

// logOfSum is three loops, because short chains of instructions overlap better than a long one.
func logOfSum(p *simd.Program) {
	e := exponentsOf(p)
	loop.Lanes(p, func(s *loop.Step) {
		power, expm1 := vmath.TableExp(p, constants, s.Read(s.Array(maxTop)), s.Read(s.Array(maxRounder)))
		peak := s.MulAdd(power, expm1, power)
		s.Write(s.Array(logPeak+".Hi"), peak)
		s.Write(s.Array(logPeak+".Lo"), s.MulAdd(power, expm1, s.Sub(power, peak)))
	})

	// A tiny rest is its own logarithm, and is scaled up so as not to be subnormal.
	isOrdinary := func(s *loop.Step) Vec {
		return s.NotGreater(s.TwoTo(e.peak-s.Precision-7), s.Read(s.Array(sumRest+".Hi")))
	}
	const quotient, quotientLo = logValue, logLSE // until the last loop overwrites them
	loop.Lanes(p, func(s *loop.Step) {
		scale := s.Select(isOrdinary(s), s.Constant(1), s.TwoTo(-e.inverse))
		peak, peakLo := s.Mul(s.Read(s.Array(logPeak+".Hi")), scale), s.Mul(s.Read(s.Array(logPeak+".Lo")), scale)
		inverse := s.Div(s.Constant(1), peak)
		rest := s.Mul(s.Add(s.Read(s.Array(sumRest+".Hi")), s.Read(s.Array(sumRest+".Lo"))), inverse)
		residual := s.Add(s.NegMulAdd(rest, peak, s.Read(s.Array(sumRest+".Hi"))), s.Read(s.Array(sumRest+".Lo")))
		s.Write(s.Array(quotient), rest)
		s.Write(s.Array(quotientLo), s.Mul(s.NegMulAdd(rest, peakLo, residual), inverse))
	})

	loop.Lanes(p, func(s *loop.Step) {
		ordinary := isOrdinary(s)
		log := vmath.Log1p(p, s.Masked(ordinary, s.Read(s.Array(quotient))), s.Masked(ordinary, s.Read(s.Array(quotientLo))))
		tiny := unscale(p, s.Add(s.Read(s.Array(quotient)), s.Read(s.Array(quotientLo))), scaledLeastNormal(p))
		log = s.Select(isOrdinary(s), log, tiny)
		s.Write(s.Array(logValue), log)
		s.Write(s.Array(logLSE), s.Add(s.Read(s.Array(maxValue)), log))
	})
}

// logSoftmax fuses nothing, because the logarithm may be subnormal.
func logSoftmax(t *loop.Tile) Vec {
	return t.Sub(t.Mul(t.Sub(t.Read(xView, 0), t.Lane(maxTop)), constant(t.Program, "inverseTemperature")), t.Lane(logValue))
}

func subtractLog(t *loop.Tile) { t.Write(dstView, logSoftmax(t)) }

func dotLogSoftmax(t *loop.Tile) {
	c := t.Read(yView, 0)
	products := t.MaskedMul(t.Nonzero(c), c, logSoftmax(t))
	t.AddTo(t.Sum("total"), products)
}
