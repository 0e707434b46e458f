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

// An inverse has the fields of type inverses in package softmax.
type inverse struct{ hi, lo, one Vec }

// inverseOf takes the sum largest + rest + restLo, of which the last may be nil.
func inverseOf(p *simd.Program, largest, rest, restLo Vec) inverse {
	e := exponentsOf(p)
	hi, lo := vmath.TwoSumOfPositives(p, largest, rest)
	// Any real total is above this, which spares an empty lane a special case.
	hi = p.Max(p.TwoTo(e.peak-2), hi)
	rounded := hi
	if restLo != nil {
		lo = p.Add(lo, restLo)
		rounded = p.Add(hi, lo)
	}
	quotient := p.Div(p.TwoTo(e.inverse), rounded)
	residual := p.NegMulAdd(lo, quotient, p.NegMulAdd(hi, quotient, p.TwoTo(e.inverse)))
	return inverse{quotient, p.Mul(quotient, p.Mul(residual, p.TwoTo(-e.inverse))), oneUnlessNaN(p, quotient)}
}

func (v inverse) times(p *simd.Program, exps Vec) Vec {
	return unscale(p, p.MulAdd(exps, v.hi, p.Mul(exps, v.lo)), v.one)
}

func invert(p *simd.Program) {
	loop.Lanes(p, func(s *loop.Step) {
		v := inverseOf(p, s.Read(s.Array(sumLargest)), s.Read(s.Array(sumRest+".Hi")), s.Read(s.Array(sumRest+".Lo")))
		s.Write(s.Array(inverseValue+".Hi"), v.hi)
		s.Write(s.Array(inverseValue+".Lo"), v.lo)
		s.Write(s.Array(inverseOne), v.one)
	})
}

// scaleInverse multiplies each inverse by its scale. It leaves the scale over if that is too
// large, or if the inverse is NaN, which a scale of zero must still take to zero.
func scaleInverse(p *simd.Program) {
	const limit = 1 << 14
	e := exponentsOf(p)
	checkLanes(p, func(s *loop.Step, check func(Vec)) {
		scale := s.Read(s.Array("scale"))
		fits := s.AtLeast(s.Constant(limit), s.MulAdd(s.Read(s.Array(inverseValue+".Hi")), s.Constant(0), s.Abs(scale)))
		s.Write(s.Array("scaled.leftOver"), s.Select(fits, s.Constant(1), scale))
		check(fits)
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
}

func normalize(t *loop.Tile) { writeProbabilities(t, t.Read(xView, 0)) }

func normalizeScaled(t *loop.Tile) {
	writeProbabilities(t, t.Max(t.Lane("scaled.least"), t.Read(xView, 0)))
}

func writeProbabilities(t *loop.Tile, exps Vec) {
	v := inverse{t.Lane(inverseValue + ".Hi"), t.Lane(inverseValue + ".Lo"), t.Lane(inverseOne)}
	t.Write(dstView, v.times(t.Program, exps))
}
