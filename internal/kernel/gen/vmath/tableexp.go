package vmath

import (
	"sync"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath/fit"
)

// degrees are those of TableExp's polynomial, by the size of its table. Each
// keeps the polynomial's error below an eighth of a rounding.
var degrees = map[simd.Format]map[int]int{
	simd.Single: {4: 4, 16: 3},
	simd.Double: {8: 7, 16: 6},
}

// TableExpPolynomial returns the coefficients of expm1(r)/r that TableExp needs.
func TableExpPolynomial(t *simd.Target) []float64 {
	return fit.Exp(t.TableSize(), degrees[t.Format][t.TableSize()])
}

// tables has the results of expTable, by their size and precision.
var tables = struct {
	sync.Mutex
	known map[[2]int][]float64
}{known: map[[2]int][]float64{}}

// expTable returns C·2^(j/entries). The search for C is too slow to repeat.
func expTable(entries, precision int) []float64 {
	tables.Lock()
	defer tables.Unlock()
	key := [2]int{entries, precision}
	if tables.known[key] == nil {
		tables.known[key], _ = fit.Table(entries, precision)
	}
	return tables.known[key]
}

// TableExp returns t and q such that t + t·q = C·2^shift·exp(x/temperature), which
// must be normal, or NaN. C is some constant, so it serves where a sum divides it out.
//
// x itself is reduced, to n·ln 2 + r with n a multiple of 1/TableSize, and the
// shift only changes the exponent of the result. So no x − max is ever rounded.
//
// The rounder is Rounder(Log2(TableSize)) + shift. The temperature is folded into
// the vectors perLn2, ln2, ln2Lo and poly, which are fields of the arguments
// whose paths begin with prefix.
func TableExp(p *simd.Program, prefix string, x, rounder Vec) (t, q Vec) {
	constant := func(name string) Vec { return p.Invariant(p.Field(prefix + name)) }
	z := p.MulAdd(x, constant("perLn2"), rounder)
	n := p.Sub(z, rounder)
	r := p.NegMulAdd(n, constant("ln2"), x)
	r = p.NegMulAdd(n, constant("ln2Lo"), r)

	const maxWidth = 16 // the elements in each coefficient's field
	poly := make([]Vec, degrees[p.Format][p.TableSize()])
	for i := range poly {
		poly[i] = p.Invariant(p.Field(prefix + "poly").Plus(i * maxWidth * p.Size))
	}
	q = p.Mul(Horner(p, r, poly), r)
	for i := range z { // one by one, which takes fewer registers
		t = append(t, tablePower(p, z.At(i))...)
	}
	return t, q
}

// tablePower returns C·2^(n + shift), from the low bits of z: the table's index, and
// above it the power of two. Both are added to the entry, so the entry has its
// index taken off.
func tablePower(p *simd.Program, z Vec) Vec {
	indexShift := p.Precision - 1 - simd.Log2(p.TableSize())
	var entries []uint64
	for j, v := range expTable(p.TableSize(), p.Precision) {
		entries = append(entries, p.FloatBits(v)-uint64(j)<<indexShift)
	}
	table := p.Table("expTable", entries)
	exponent := p.ShiftBits(z, indexShift)
	return p.AddBits(p.Lookup(table, z), exponent)
}
