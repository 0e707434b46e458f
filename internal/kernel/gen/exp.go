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

// tempered returns splat i of a field that holds a constant for the frame's
// temperature, or the constant for temperature 1 if the frame has no such field.
func (p *program) tempered(field string, i int, atOne float64) vec {
	const maxWidth = 16
	if offset, ok := p.find(field); ok {
		return p.invariant(p.field(offset + i*maxWidth*p.size))
	}
	return p.constant(atOne)
}

// rounder returns the number whose addition rounds to the given number of
// fractional bits and leaves the result, in those units, in the low bits.
func (p *program) rounder(fractionalBits int) vec {
	return p.constant(math.Ldexp(1.5, p.precision-1-fractionalBits))
}

// expRounder returns exp's rounder for a lane with the given shift.
func (p *program) expRounder(shift vec) vec { return p.add(shift, p.rounder(log2(p.entries))) }

// exp returns t and q such that t + t·q = C·2^shift·exp(x/temperature), and a
// mask that holds where that is normal, or NaN. Elsewhere they mean nothing.
//
// x itself is reduced, to n·ln 2 + r with n a multiple of 1/entries, and the
// shift only changes the exponent of the result. So no x − max is ever rounded.
func (p *program) exp(x, rounder vec) (t, q, normal vec) {
	ln2 := float64(math.Ln2)
	ln2Lo := math.Ln2 - 0x1.62e42fefa39efp-1
	if p.size == 4 {
		ln2Lo += ln2 - float64(float32(ln2))
	}
	z := p.mulAdd(x, p.tempered("perLn2", 0, 1/ln2), rounder)
	n := p.sub(z, rounder)
	r := p.mulSub(n, p.tempered("ln2", 0, ln2), x)
	r = p.mulSub(n, p.tempered("ln2Lo", 0, ln2Lo), r)

	// The two halves are independent. The first to come should be the shorter, but
	// its masks can only wait in registers of their own.
	if p.masked {
		t, normal = p.power(z)
		return t, p.expm1(r), normal
	}
	q = p.expm1(r)
	for i := range z {
		power, mask := p.power(z[i : i+1])
		t, normal = append(t, power...), append(normal, mask...)
	}
	return t, q, normal
}

// power returns C·2^(n + shift), from the low bits of z: the table's index, and
// above it the power of two. Both are added to the entry, so the entry has its
// index taken off.
func (p *program) power(z vec) (t, normal vec) {
	indexShift := p.precision - 1 - log2(p.entries)
	var entries []uint64
	for j, v := range expTable(p.entries, p.format) {
		entries = append(entries, p.floatBits(v)-uint64(j)<<indexShift)
	}
	lookup := []vec{z}
	for i, piece := range p.table(p.format, entries) {
		lookup = append(lookup, p.invariant(p.pool.add(fmt.Sprint("expTable", i), piece)))
	}
	normal = p.notGreater(p.constant(math.Ldexp(1.5, indexShift)+float64(p.minExponent+1)), z)
	exponent := p.shiftBits(z, indexShift)
	return p.addBits(p.each(vector, opLookup, 0, lookup...), exponent), normal
}

// expm1 returns exp(r/temperature) − 1 for a reduced r.
func (p *program) expm1(r vec) vec {
	var poly []vec
	for i, c := range p.expPolynomial() {
		poly = append(poly, p.tempered("poly", i, c))
	}
	return p.mul(p.horner(r, poly), r)
}

// terms returns the lane's terms for the elements x. Those out of range are
// exactly zero, which spares the later passes underflow, as that is slow.
func (l *loop) terms(x vec) vec {
	t, q, normal := l.exp(x, l.perLane("rounder", func() vec { return l.expRounder(l.fetch(slotShift)) }))
	return l.mulAddOrZero(normal, t, q, t)
}
