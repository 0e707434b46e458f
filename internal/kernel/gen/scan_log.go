package main

import "math"

// roughLog1p is log1p in float64, with the digits that a float32 needs.
func (p *program) roughLog1p(x vec) vec {
	k, _, f := p.reduceLog(x)
	s := p.div(f, p.add(f, p.constant(2)))
	series := p.polynomial(p.mul(s, s), append([]float64{2}, logPolynomials[0]...), 0)
	return p.mulAdd(s, series, p.mul(k, p.constant(math.Ln2)))
}
