package vmath

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath/fit"
)

// The polynomials of the exponential, and about how near they are.
var (
	SingleExp       = fit.Exp(1, 6)  // 2⁻²⁸
	WidenedExp      = fit.Exp(1, 7)  // 2⁻³³, for a float32 that is computed in float64
	DoubleExp       = fit.Exp(1, 11) // 2⁻⁵⁷
	doubleDoubleExp = fit.Exp(1, 12) // 2⁻⁶²
)

// An Exp is an exponential of d ≤ 0, which is exactly 1 at zero. So that no result
// is subnormal, each is multiplied by 2^Scale, and is zero for d below Floor.
type Exp struct {
	Scale int
	Floor float64
}

var (
	// SingleRange and DoubleRange leave out only what rounds to zero. In float64, so
	// does the sum of a lane of such exponentials.
	SingleRange = Exp{Scale: 64, Floor: -105}
	// DoubleRange is SingleRange for float64.
	DoubleRange = Exp{Scale: 256, Floor: -790}
	// WidenedRange is for float64 on the way to a float32. The product of three results is normal.
	WidenedRange = Exp{Floor: -230}
)

// One returns the result at zero.
func (e Exp) One() float64 { return math.Ldexp(1, e.Scale) }

// A reduction is d as n·ln 2 + r + rLo.
type reduction struct {
	r, rLo  Vec
	power   Vec // 2^(n + Scale)
	inRange Vec // holds for NaN too; elsewhere r and rLo mean nothing
}

// reduce leaves rLo out if dLo is nil.
func (e Exp) reduce(p *simd.Program, d, dLo Vec) (out reduction) {
	ln2, ln2Lo := float64(math.Ln2), math.Ln2-0x1.62e42fefa39efp-1
	if p.Format == simd.Single {
		ln2Lo += ln2 - float64(float32(ln2))
	}
	rounder := p.Constant(math.Ldexp(1.5, p.Precision-1) + float64(1-p.MinExponent+e.Scale))
	z := p.MulAdd(d, p.Constant(1/ln2), rounder)
	n := p.Sub(z, rounder)
	if dLo != nil {
		out.rLo = p.NegMulAdd(n, p.Constant(ln2Lo), dLo)
	}
	out.inRange = p.NotGreater(p.Constant(e.Floor), d)
	out.r = p.NegMulAdd(n, p.Constant(ln2), d)
	out.power = p.Masked(out.inRange, p.ShiftBits(z, p.Precision-1))
	return out
}

// Of returns 2^Scale·exp(d + dLo), to about one ULP or to the error of poly, which
// is evaluated in 2^splits chains. dLo may be nil.
func (e Exp) Of(p *simd.Program, d, dLo Vec, poly []float64, splits int) Vec {
	r, power := e.Reduce(p, d, dLo)
	return ExpOfReduced(p, r, power, poly, splits)
}

// Reduce is the first half of Of. The result is power·exp(r), and both are zero out of range.
func (e Exp) Reduce(p *simd.Program, d, dLo Vec) (r, power Vec) {
	x := e.reduce(p, d, dLo)
	if dLo == nil {
		return p.Masked(x.inRange, x.r), x.power
	}
	return p.MaskedAdd(x.inRange, x.r, x.rLo), x.power
}

// ExpOfReduced is the second half of Of.
func ExpOfReduced(p *simd.Program, r, power Vec, poly []float64, splits int) Vec {
	one := p.Constant(1)
	return p.Mul(p.MulAdd(p.MulAdd(Polynomial(p, r, poly[1:], splits), r, one), r, one), power)
}

// InTwoParts is Of as an unrounded sum, in float64. Its relative error is a few
// hundredths of a rounding, and less for a small d, so that a long product of
// such factors does not drift.
func (e Exp) InTwoParts(p *simd.Program, d, dLo Vec) (hi, lo Vec) {
	x := e.reduce(p, d, dLo)
	r, one := x.r, p.Constant(1)

	// 1 + r + r²/2 is formed exactly, and the rest is below 2⁻⁷.
	higher := append([]float64{doubleDoubleExp[1] - 0.5}, doubleDoubleExp[2:]...)
	cubic := p.Mul(p.Mul(Polynomial(p, r, higher, 1), r), r)
	linear, half := p.Add(r, one), p.Mul(r, p.Constant(0.5))
	tail := p.Add(p.Add(p.Sub(one, linear), r), cubic)
	head := p.MulAdd(half, r, linear)
	tail = p.Add(tail, p.MulAdd(half, r, p.Sub(linear, head)))
	tail = p.MulAdd(p.Add(head, tail), x.rLo, tail)

	hi, lo = FastTwoSum(p, head, tail)
	return p.MaskedMul(x.inRange, hi, x.power), p.MaskedMul(x.inRange, lo, x.power)
}

// Unscale returns v/2^Scale, for v ≥ 0 or NaN. No product in it is subnormal,
// which would cost Intel's processors a microcode assist: the least normal
// number is added to a tiny result, and taken off its bits.
func (e Exp) Unscale(p *simd.Program, v Vec) Vec {
	least, inverse := p.TwoTo(p.MinExponent), p.TwoTo(-e.Scale)
	limit := p.TwoTo(e.Scale + p.MinExponent)
	normal := p.Mul(p.Max(limit, v), inverse)
	isNormal := p.NotGreater(limit, v)
	return p.Select(isNormal, normal, p.SubBits(p.MulAdd(v, inverse, least), least))
}
