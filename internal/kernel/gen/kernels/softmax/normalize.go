package softmax

import (
	"github.com/maxshift-go/maxshift/internal/kernel/gen/loop"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath"
)

// The division by the sum.

// scaledLeastNormal returns the least normal number, at the scale of a probability.
func scaledLeastNormal(p *simd.Program) Vec { return p.TwoTo(exponentsOf(p).inverse + p.MinExponent) }

// unscale returns v/2^inverse for v ≥ 0, given one = scaledLeastNormal. Intel's
// processors take over a hundred cycles for a product that is subnormal, so the
// exponent is subtracted as an integer, after a sum that rounds v as a subnormal would be.
func unscale(p *simd.Program, v, one Vec) Vec {
	return p.SubBits(p.Add(v, p.Max(scaledLeastNormal(p), v)), one)
}

// oneUnlessNaN returns what makes unscale keep a NaN where v is one.
func oneUnlessNaN(p *simd.Program, v Vec) Vec { return p.Masked(p.Equal(v, v), scaledLeastNormal(p)) }

func invert(p *simd.Program) {
	e := exponentsOf(p)
	loop.Lanes(p, 3, func(s *loop.Step) {
		hi, lo := vmath.TwoSumOfPositives(p, s.Read(s.Array(sumLargest)), s.Read(s.Array(sumRest+".Hi")))
		lo = s.Add(lo, s.Read(s.Array(sumRest+".Lo")))
		// Any real total is above this, which spares an empty lane a special case.
		hi = s.Max(s.TwoTo(e.peak-2), hi)
		inverse := s.Div(s.TwoTo(e.inverse), s.Add(hi, lo))
		residual := s.NegMulAdd(lo, inverse, s.NegMulAdd(hi, inverse, s.TwoTo(e.inverse)))
		s.Write(s.Array(inverseValue+".Hi"), inverse)
		s.Write(s.Array(inverseValue+".Lo"), s.Mul(inverse, s.Mul(residual, s.TwoTo(-e.inverse))))
		s.Write(s.Array(inverseOne), oneUnlessNaN(p, inverse))
	})
}

// scaleInverse multiplies each inverse by its scale. It leaves the scale over if that is too
// large, or if the inverse is NaN, which a scale of zero must still take to zero.
func scaleInverse(p *simd.Program) {
	const limit = 1 << 14
	e, large := exponentsOf(p), p.Variable(p.Constant(0))
	loop.Lanes(p, 2, func(s *loop.Step) {
		scale := s.Read(s.Array("scale"))
		fits := s.AtLeast(s.Constant(limit), s.MulAdd(s.Read(s.Array(inverseValue+".Hi")), s.Constant(0), s.Abs(scale)))
		s.Write(s.Array("scaled.leftOver"), s.Select(fits, s.Constant(1), scale))
		s.Assign(large, s.Or(large, simd.Pairwise(s.Select(fits, s.Constant(0), s.Constant(1)), s.Or)))
		scale = s.Select(fits, scale, s.Constant(1))

		size, inverse := s.Abs(scale), s.Read(s.Array(inverseValue+".Hi"))
		hi := s.Mul(inverse, size)
		s.Write(s.Array("scaled."+inverseValue+".Hi"), hi)
		s.Write(s.Array("scaled."+inverseValue+".Lo"), s.Sub(s.Mul(s.Read(s.Array(inverseValue+".Lo")), size), s.NegMulAdd(inverse, size, hi)))
		s.Write(s.Array("scaled."+inverseOne), s.Or(oneUnlessNaN(p, inverse), s.Xor(scale, size)))

		// Any exponential up to least gives zero, and its products are normal.
		vanishing := s.TwoTo(e.inverse + s.MinExponent - s.Precision - 2)
		s.Write(s.Array("scaled.least"), s.Div(vanishing, s.Max(s.TwoTo(s.MinExponent), hi)))
	})
	p.StoreAny(p.Field("found"), p.Nonzero(large))
}

func normalize(t *loop.Tile) { writeProbabilities(t, t.Read(xView, 0)) }

func normalizeScaled(t *loop.Tile) {
	writeProbabilities(t, t.Max(t.Lane("scaled.least"), t.Read(xView, 0)))
}

func writeProbabilities(t *loop.Tile, exps Vec) {
	scaled := t.MulAdd(exps, t.Lane(inverseValue+".Hi"), t.Mul(exps, t.Lane(inverseValue+".Lo")))
	t.Write(dstView, unscale(t.Program, scaled, t.Lane(inverseOne)))
}
