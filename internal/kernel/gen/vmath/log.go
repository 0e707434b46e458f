package vmath

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath/fit"
)

// The logarithms all use log(1 + f) = 2s + s·R(s²), where s = f/(2 + f). These
// are R(z)/z, for the f that ReduceLog leaves.
var (
	singleLog = fit.Log(3, 1.0/25)
	doubleLog = fit.Log(8, 1.0/25)
)

// ln2Hi is short enough for its multiples to be exact.
const ln2Hi = 0x1.62e4p-1

// ReduceLog writes 1 + x as 2^k·(1 + f), with scale = 2^−k and −¼ ≤ f < ½. On that
// range f is exact, and for k = 0 it is x itself.
func ReduceLog(p *simd.Program, x Vec) (k, scale, f Vec) {
	one, fractionBits := p.Constant(1), p.Precision-1
	kBits := p.ShiftBits(p.SubBits(p.Add(x, one), p.Constant(0.75)), -fractionBits)
	scale = p.SubBits(one, p.ShiftBits(kBits, fractionBits))
	k = p.Sub(p.AddBits(kBits, Rounder(p, 0)), Rounder(p, 0))
	return k, scale, p.MulAdd(x, scale, p.Sub(scale, one))
}

// Log1p returns log(1 + hi + lo) to within one ULP, for hi ≥ 0.
func Log1p(p *simd.Program, hi, lo Vec) Vec {
	one := p.Constant(1)
	k, scale, f := ReduceLog(p, hi)

	// log(1 + f) = f − f²/2 + s·(f²/2 + R(s²)).
	s := p.Div(f, p.Add(f, p.Constant(2)))
	z := p.Mul(s, s)
	poly := p.Constants(simd.ByFormat(p.Format, singleLog, doubleLog))
	halfSquare := p.Mul(p.Mul(f, p.Constant(0.5)), f)

	// lo counts over 1 + f, and 1 − 2s is near enough to the inverse of that.
	small := p.Mul(p.Mul(lo, scale), p.NegMulAdd(s, p.Constant(2), one))
	small = p.MulAdd(k, p.Constant(math.Ln2-ln2Hi), small)
	small = p.MulAdd(s, p.MulAdd(Horner(p, z, poly), z, halfSquare), small)
	return p.MulAdd(k, p.Constant(ln2Hi), p.Sub(f, p.Sub(halfSquare, small)))
}

// LowLatencyLog1p is Log1p in float64, in fewer dependent steps and a little less
// accurate. lo may be nil.
func LowLatencyLog1p(p *simd.Program, hi, lo Vec) Vec {
	k, scale, f := ReduceLog(p, hi)

	// log(1 + f) = f − s·(f − R(s²)).
	s := p.Div(f, p.Add(f, p.Constant(2)))
	z := p.MulAdd(s, s, p.Constant(0x1p-200)) // whose powers are normal
	excess := p.NegMulAdd(Polynomial(p, z, doubleLog, 2), z, f)
	small := p.Mul(k, p.Constant(math.Ln2-ln2Hi))
	if lo != nil {
		small = p.MulAdd(lo, scale, small)
	}
	return p.MulAdd(k, p.Constant(ln2Hi), p.Add(f, p.NegMulAdd(s, excess, small)))
}

// WidenedLog1p is log1p in float64, with the digits that a float32 needs.
func WidenedLog1p(p *simd.Program, x Vec) Vec {
	k, _, f := ReduceLog(p, x)
	s := p.Div(f, p.Add(f, p.Constant(2)))
	series := Polynomial(p, p.Mul(s, s), append([]float64{2}, singleLog...), 0)
	return p.MulAdd(s, series, p.Mul(k, p.Constant(math.Ln2)))
}
