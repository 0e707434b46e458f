package main

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/fit"
)

var logPolynomials = [...][]float64{fit.Log(single.logTerms), fit.Log(double.logTerms)}

// log1p returns log(1 + hi + lo) to within one ULP, for hi ≥ 0.
func (p *program) log1p(hi, lo vec) vec {
	one := p.constant(1)
	k, scale, f := p.reduceLog(hi)

	// With s = f/(2 + f), log(1 + f) = f − f²/2 + s·(f²/2 + R(s²)).
	s := p.div(f, p.add(f, p.constant(2)))
	z := p.mul(s, s)
	var poly []vec
	for _, c := range logPolynomials[p.size/8] {
		poly = append(poly, p.constant(c))
	}
	halfSquare := p.mul(p.mul(f, p.constant(0.5)), f)

	// lo counts over 1 + f, and 1 − 2s is near enough to the inverse of that.
	small := p.mul(p.mul(lo, scale), p.mulSub(s, p.constant(2), one))

	// The leading part of ln 2 is short enough for its product with k to be exact.
	const ln2Hi = 0x1.62e4p-1
	small = p.mulAdd(k, p.constant(math.Ln2-ln2Hi), small)
	small = p.mulAdd(s, p.mulAdd(p.horner(z, poly), z, halfSquare), small)
	return p.mulAdd(k, p.constant(ln2Hi), p.sub(f, p.sub(halfSquare, small)))
}

// reduceLog writes 1 + x as 2^k·(1 + f), with scale = 2^−k and −¼ ≤ f < ½. On that
// range f is exact, and for k = 0 it is x itself.
func (p *program) reduceLog(x vec) (k, scale, f vec) {
	one, fractionBits := p.constant(1), p.precision-1
	kBits := p.shiftBits(p.subBits(p.add(x, one), p.constant(0.75)), -fractionBits)
	scale = p.subBits(one, p.shiftBits(kBits, fractionBits))
	k = p.sub(p.addBits(kBits, p.rounder(0)), p.rounder(0))
	return k, scale, p.mulAdd(x, scale, p.sub(scale, one))
}
