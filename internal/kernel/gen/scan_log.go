package main

import "math"

// roughLog1p is log1p in float64, with the digits that a float32 needs.
func (p *program) roughLog1p(x vec) vec {
	k, _, f := p.reduceLog(x)
	s := p.div(f, p.add(f, p.constant(2)))
	series := p.polynomial(p.mul(s, s), append([]float64{2}, logPolynomials[0]...), 0)
	return p.mulAdd(s, series, p.mul(k, p.constant(math.Ln2)))
}

// reduceLog writes 1 + x as 2^k·(1 + f), with scale = 2^−k and −¼ ≤ f < ½.
func (p *program) reduceLog(x vec) (k, scale, f vec) {
	one, fractionBits := p.constant(1), p.precision-1
	kBits := p.shiftBits(p.subBits(p.add(x, one), p.constant(0.75)), -fractionBits)
	scale = p.subBits(one, p.shiftBits(kBits, fractionBits))
	k = p.sub(p.addBits(kBits, p.rounder(0)), p.rounder(0))
	return k, scale, p.mulAdd(x, scale, p.sub(scale, one))
}
