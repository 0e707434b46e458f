package main

import (
	"fmt"
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/fit"
)

type tableKey struct{ entries, precision int }

var tables = map[tableKey][]float64{}

// expTable returns C·2^(j/entries). The search for C is too slow to repeat.
func expTable(entries int, f format) []float64 {
	key := tableKey{entries, f.precision}
	if tables[key] == nil {
		tables[key], _ = fit.Table(entries, f.precision)
	}
	return tables[key]
}

var polynomials = map[[2]int][]float64{}

// expPolynomial returns the coefficients of expm1(r)/r.
func (t *target) expPolynomial() []float64 {
	key := [2]int{t.entries, t.degree[t.entries]}
	if polynomials[key] == nil {
		polynomials[key] = fit.Exp(key[0], key[1])
	}
	return polynomials[key]
}

// rounder returns the number whose addition rounds to the given number of
// fractional bits and leaves the result, in those units, in the low bits.
func (p *program) rounder(fractionalBits int) vec {
	return p.constant(math.Ldexp(1.5, p.precision-1-fractionalBits))
}

// exp returns t and q such that t + t·q = C·2^shift·exp(x/temperature), which
// must be normal, or NaN.
//
// x itself is reduced, to n·ln 2 + r with n a multiple of 1/entries, and the
// shift only changes the exponent of the result. So no x − max is ever rounded.
func (p *program) exp(x, rounder vec) (t, q vec) {
	z := p.mulAdd(x, p.setting("perLn2"), rounder)
	n := p.sub(z, rounder)
	r := p.mulSub(n, p.setting("ln2"), x)
	r = p.mulSub(n, p.setting("ln2Lo"), r)
	q = p.expm1(r)
	for i := range z { // one by one, which takes fewer registers
		t = append(t, p.power(z[i:i+1])...)
	}
	return t, q
}

// power returns C·2^(n + shift), from the low bits of z: the table's index, and
// above it the power of two. Both are added to the entry, so the entry has its
// index taken off.
func (p *program) power(z vec) vec {
	indexShift := p.precision - 1 - log2(p.entries)
	var entries []uint64
	for j, v := range expTable(p.entries, p.format) {
		entries = append(entries, p.floatBits(v)-uint64(j)<<indexShift)
	}
	lookup := []vec{z}
	for i, piece := range p.table(p.format, entries) {
		lookup = append(lookup, p.invariant(p.pool.add(fmt.Sprint("expTable", i), piece)))
	}
	exponent := p.shiftBits(z, indexShift)
	return p.addBits(p.each(vector, opLookup, 0, lookup...), exponent)
}

// expm1 returns exp(r/temperature) − 1 for a reduced r.
func (p *program) expm1(r vec) vec {
	const maxWidth = 16
	poly := make([]vec, p.degree[p.entries])
	for i := range poly {
		poly[i] = p.invariant(p.field(p.offset("poly") + i*maxWidth*p.size))
	}
	return p.mul(p.horner(r, poly), r)
}

// terms returns the lane's terms for this step's elements. Raising them to the floor
// keeps every term normal, and is cheaper than making the smallest zero.
func (l *loop) terms() vec {
	var x vec
	l.visit(operandX, func(_ int, a address) {
		x = append(x, l.max(l.stored(slotFloor), l.operandAt(a, l.only, negInf))...)
	})
	t, q := l.exp(x, l.stored(slotRounder))
	return l.mulAdd(t, q, t)
}
