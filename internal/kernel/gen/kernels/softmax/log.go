package softmax

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// The logarithm of the sum, and log-softmax.

func logOfSum(p *simd.Program) {
	e := exponentsOf(p)
	loop.Lanes(p, 2, func(s *loop.Step) {
		power, expm1 := vmath.TableExp(p, constants, s.Read(s.Array(maxTop)), s.Read(s.Array(maxRounder)))
		peak := s.MulAdd(power, expm1, power)
		peakLo := s.MulAdd(power, expm1, s.Sub(power, peak))
		s.Write(s.Array(logPeak+".Hi"), peak)
		s.Write(s.Array(logPeak+".Lo"), peakLo)

		// A tiny rest is its own logarithm, and is scaled up so as not to be subnormal.
		sum, sumLo := s.Read(s.Array(sumRest+".Hi")), s.Read(s.Array(sumRest+".Lo"))
		isOrdinary := func() Vec { return s.NotGreater(s.TwoTo(e.peak-s.Precision-7), s.Read(s.Array(sumRest+".Hi"))) }
		ordinary := isOrdinary()
		scale := s.Select(ordinary, s.Constant(1), s.TwoTo(-e.inverse))
		peak, peakLo = s.Mul(peak, scale), s.Mul(peakLo, scale)

		inverse := s.Div(s.Constant(1), peak)
		rest := s.Mul(s.Add(sum, sumLo), inverse)
		restLo := s.Mul(s.NegMulAdd(rest, peakLo, s.Add(s.NegMulAdd(rest, peak, sum), sumLo)), inverse)
		s.Write(s.Array(logValue), unscale(p, s.Add(rest, restLo), scaledLeastNormal(p)))
		log := vmath.Log1p(p, s.Masked(ordinary, rest), s.Masked(ordinary, restLo))
		log = s.Select(isOrdinary(), log, s.Read(s.Array(logValue)))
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
