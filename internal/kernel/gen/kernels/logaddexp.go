package kernels

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath/fit"
)

var logAddExp = &simd.Family{Package: "logaddexp", Args: "args", Table: "kernels", Kernels: func(*simd.Target) []simd.Kernel {
	return []simd.Kernel{
		{Field: "sum", Write: elementwise(func(e elements) { e.logAddExp(false) })},
		{Field: "sumAndShares", Write: elementwise(func(e elements) { e.logAddExp(true) })},
		{Field: "gradient", Write: elementwise(elements.gradient)},
	}
}}

// The polynomials of log(1 + t) for t up to 1. See vmath.Log1p.
var singleLogToTwo, doubleLogToTwo = fit.Log(4, 1.0/9), fit.Log(10, 1.0/9)

// elements are one step along the slices of the arguments.
type elements struct {
	*loop.Step
	exp vmath.Exp
}

// elementwise keeps three vectors in flight. The body is one long chain, and AVX2
// has the registers for no more.
func elementwise(body func(elements)) func(*simd.Program) {
	return func(p *simd.Program) {
		loop.Loop{Name: "step", Count: p.Int("n"), Steps: []int{3, 1}, End: loop.Partial}.Run(p, func(s *loop.Step) {
			body(elements{s, simd.ByFormat(p.Format, vmath.SingleRange, vmath.DoubleRange)})
		})
	}
}

// read and write take vector i of this step.
func (e elements) read(field string, i int) Vec {
	return e.Some(i, 1).Read(e.Slice(field, simd.Native))
}

func (e elements) write(field string, i int, v Vec) {
	e.Some(i, 1).Write(e.Slice(field, simd.Native), v)
}

// logAddExp interleaves the vectors in its long chains. The steps between need
// more registers, and take one vector at a time.
func (e elements) logAddExp(withShares bool) {
	var r, power Vec
	for i := range e.Vectors {
		x, y := e.read("x", i), e.read("y", i)
		larger, smaller := e.Max(x, y), e.Min(y, x) // a NaN is in at least one
		differ := e.NotEqual(smaller, larger)       // the difference of equal infinities is zero
		d := e.MaskedSub(differ, smaller, larger)
		ri, poweri := e.exp.Reduce(e.Program, d, vmath.SubError(e.Program, differ, d, smaller, larger))
		r, power = append(r, ri...), append(power, poweri...)
	}
	scaled := vmath.ExpOfReduced(e.Program, r, power, simd.ByFormat(e.Format, vmath.SingleExp, vmath.DoubleExp), 0)

	// Beside 1, any t too small to count serves as well as another, and this one's
	// powers are normal.
	negligible := math.Ldexp(e.exp.One(), -e.Precision-8)
	t := e.Mul(e.Max(e.Constant(negligible), scaled), e.TwoTo(-e.exp.Scale))

	// With s = t/(2 + t), log(1 + t) = t − s·(t − R(s²)).
	inverse := e.Div(e.Constant(1), e.Add(t, e.Constant(2)))
	s := e.Mul(t, inverse)
	z := e.Mul(s, s)
	series := vmath.Polynomial(e.Program, z, simd.ByFormat(e.Format, singleLogToTwo, doubleLogToTwo), 0)
	log := e.NegMulAdd(scaled, e.Mul(e.NegMulAdd(series, z, t), inverse), scaled)

	for i := range e.Vectors {
		x := e.read("x", i)
		larger := e.Max(x, e.read("y", i))
		sum := e.Add(larger, e.exp.Unscale(e.Program, log.At(i)))
		if withShares {
			e.writeShares(i, e.Equal(x, larger), sum, scaled.At(i), t.At(i))
		}
		e.write("dst", i, sum)
	}
}

// writeShares takes the smaller operand's exponential, scaled and not.
func (e elements) writeShares(i int, xIsLarger, sum, scaled, t Vec) {
	one := e.Constant(1)
	major := e.Masked(e.NotEqual(sum, e.NegInf()), e.Div(one, e.Add(t, one)))
	minor := e.Mul(scaled, major)
	major = e.Mul(major, e.Constant(e.exp.One()))
	e.write("xShare", i, e.Select(xIsLarger, major, minor))
	e.write("yShare", i, e.Select(xIsLarger, minor, major))
}

func (e elements) gradient() {
	for i := range e.Vectors {
		g, share := e.read("x", i), e.read("y", i)
		size := e.Abs(g)
		sign := e.Xor(g, size)

		// A factor that could overflow with the share's scale is divided by that first instead.
		huge := e.AtLeast(size, e.TwoTo(-e.MinExponent-e.exp.Scale))
		size = e.Mul(size, e.Select(huge, e.TwoTo(-e.exp.Scale), e.Constant(1)))
		product := e.MaskedMul(e.Nonzero(share), size, share)
		e.write("dst", i, e.Or(e.Select(huge, product, e.exp.Unscale(e.Program, product)), sign))
	}
}
