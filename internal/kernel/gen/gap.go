package main

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/fit"
)

// The exponential of a gap: a number less a larger one. The functions here
// serve where no lane's sum divides the result, so the factor in exp's table
// would not cancel. They have no table, and a gap of zero gives exactly 1.

// The polynomials, and about how near they are.
var (
	singleExp = fit.Exp(1, 6)  // 2⁻²⁸
	roughExp  = fit.Exp(1, 7)  // 2⁻³³
	doubleExp = fit.Exp(1, 11) // 2⁻⁵⁷
	wideExp   = fit.Exp(1, 12) // 2⁻⁶²
)

// A termRange is how exponentials are kept from being subnormal: they are
// multiplied by 2^lift, and are zero for a gap below floor.
type termRange struct {
	lift  int
	floor float64
}

var (
	// A term below the floor rounds to zero. In float64, so does the sum of a lane of them.
	singleTerms = termRange{lift: 64, floor: -105}
	doubleTerms = termRange{lift: 256, floor: -790}

	// roughTerms are float64 on the way to a float32. The product of three is normal.
	roughTerms = termRange{floor: -230}
)

func (r termRange) one() float64 { return math.Ldexp(1, r.lift) }

// gapError returns the rounding error of gap = smaller − larger, where mask m
// holds or is nil.
func (p *program) gapError(m, gap, smaller, larger vec) vec {
	taken := p.sub(gap, smaller)
	left, excess := p.sub(smaller, p.sub(gap, taken)), p.add(larger, taken)
	if m == nil {
		return p.sub(left, excess)
	}
	return p.subOrZero(m, left, excess)
}

// A reduction is a gap as n·ln 2 + r + rLo.
type reduction struct {
	r, rLo  vec
	power   vec // 2^(n + lift)
	inRange vec // holds for NaN too; elsewhere r and rLo mean nothing
}

// reduceGap leaves rLo out if gapLo is nil.
func (p *program) reduceGap(gap, gapLo vec, terms termRange) (out reduction) {
	ln2, ln2Lo := float64(math.Ln2), math.Ln2-0x1.62e42fefa39efp-1
	if p.size == 4 {
		ln2Lo += ln2 - float64(float32(ln2))
	}
	rounder := p.constant(math.Ldexp(1.5, p.precision-1) + float64(1-p.minExponent+terms.lift))
	z := p.mulAdd(gap, p.constant(1/ln2), rounder)
	n := p.sub(z, rounder)
	if gapLo != nil {
		out.rLo = p.mulSub(n, p.constant(ln2Lo), gapLo)
	}
	out.inRange = p.notGreater(p.constant(terms.floor), gap)
	out.r = p.mulSub(n, p.constant(ln2), gap)
	out.power = p.keep(out.inRange, p.shiftBits(z, p.precision-1))
	return out
}

// expOfGap returns 2^lift·exp(gap + gapLo), to about one ULP or to the error of
// poly, which is evaluated in 2^splits chains. gapLo may be nil.
func (p *program) expOfGap(gap, gapLo vec, terms termRange, poly []float64, splits int) vec {
	r, power := p.reduceGapWhole(gap, gapLo, terms)
	return p.expOfReduced(r, power, poly, splits)
}

// reduceGapWhole is reduceGap with r in one part, and zero out of range.
func (p *program) reduceGapWhole(gap, gapLo vec, terms termRange) (r, power vec) {
	x := p.reduceGap(gap, gapLo, terms)
	if gapLo == nil {
		return p.keep(x.inRange, x.r), x.power
	}
	return p.each(vector, opAdd, 0, x.r, x.rLo, x.inRange), x.power
}

func (p *program) expOfReduced(r, power vec, poly []float64, splits int) vec {
	one := p.constant(1)
	return p.mul(p.mulAdd(p.mulAdd(p.polynomial(r, poly[1:], splits), r, one), r, one), power)
}

// wideExpOfGap is expOfGap in two parts. Its relative error is a few hundredths
// of a rounding, and less for a small gap, so that a long product of such
// factors does not drift.
func (p *program) wideExpOfGap(gap, gapLo vec, terms termRange) (hi, lo vec) {
	x := p.reduceGap(gap, gapLo, terms)
	r, one := x.r, p.constant(1)

	// 1 + r + r²/2 is formed exactly, and the rest is below 2⁻⁷.
	higher := append([]float64{wideExp[1] - 0.5}, wideExp[2:]...)
	cubic := p.mul(p.mul(p.polynomial(r, higher, 1), r), r)
	linear, half := p.add(r, one), p.mul(r, p.constant(0.5))
	tail := p.add(p.add(p.sub(one, linear), r), cubic)
	head := p.mulAdd(half, r, linear)
	tail = p.add(tail, p.mulAdd(half, r, p.sub(linear, head)))
	tail = p.mulAdd(p.add(head, tail), x.rLo, tail)

	hi, lo = p.fastTwoSum(head, tail)
	return p.mulOrZero(x.inRange, hi, x.power), p.mulOrZero(x.inRange, lo, x.power)
}

// fastTwoSum is twoSum for |a| ≥ |b|.
func (p *program) fastTwoSum(a, b vec) (sum, err vec) {
	sum = p.add(a, b)
	return sum, p.add(p.sub(a, sum), b)
}

// polynomial evaluates c[0] + c[1]·x + … in 2^splits independent chains, which
// costs a product for each split and divides the latency.
func (p *program) polynomial(x vec, c []float64, splits int) vec {
	powers := []vec{x}
	for i := range splits {
		powers = append(powers, p.mul(powers[i], powers[i]))
	}
	var chain func(first, level int) vec
	chain = func(first, level int) vec {
		step := 1 << level
		if level < splits && first+step < len(c) {
			return p.mulAdd(chain(first+step, level+1), powers[level], chain(first, level+1))
		}
		var own []vec
		for i := first; i < len(c); i += step {
			own = append(own, p.constant(c[i]))
		}
		return p.horner(powers[level], own)
	}
	return chain(0, 0)
}
