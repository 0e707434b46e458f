// Package fit computes the polynomials and tables of the kernels' exponential
// and logarithm.
package fit

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// Exp returns c such that exp(r) ≈ 1 + c[0]·r + … + c[degree-1]·r^degree for
// |r| ≤ ln(2)/(2·entries), the range that a table of that size leaves.
func Exp(entries, degree int) []float64 {
	// The margin covers the rounding in the choice of table entry.
	limit := 1.01 * math.Ln2 / float64(2*entries)
	taylor := func(j int) float64 {
		factorial := 1.0
		for i := 2; i <= j; i++ {
			factorial *= float64(i)
		}
		return 1 / factorial
	}
	return append([]float64{1}, economize(taylor, 2, degree, -limit, limit)...)
}

// Log returns c such that log((1+s)/(1-s)) ≈ 2s + s·(c[0]·z + … + c[terms-1]·z^terms),
// with z = s², for z up to limit.
func Log(terms int, limit float64) []float64 {
	return economize(func(j int) float64 { return 2 / float64(2*j+1) }, 1, terms, 0, limit)
}

// economize returns the coefficients of x^first … x^last that best stand in,
// in the maximum norm on [lo, hi], for a power series from its term first on.
//
// Only the series' tail is fitted, so float64 has digits to spare. The method
// is Lawson's: least squares, reweighted by the error until it levels.
func economize(series func(j int) float64, first, last int, lo, hi float64) []float64 {
	const points, rounds, tailTerms = 400, 200, 12
	terms := last - first + 1
	basis := mat.NewDense(points, terms, nil)
	tail := mat.NewVecDense(points, nil)
	weights := make([]float64, points)
	for i := range points {
		x := lo + (hi-lo)*float64(i)/(points-1)
		for j := range terms {
			basis.Set(i, j, math.Pow(x/hi, float64(first+j)))
		}
		for j := last + tailTerms; j > last; j-- {
			tail.SetVec(i, tail.AtVec(i)+series(j)*math.Pow(x, float64(j)))
		}
		weights[i] = 1
	}

	var correction, residual, b mat.VecDense
	var a mat.Dense
	for range rounds {
		w := mat.NewDiagDense(points, weights)
		a.Mul(w, basis)
		b.MulVec(w, tail)
		if err := correction.SolveVec(&a, &b); err != nil {
			panic(err)
		}
		residual.MulVec(basis, &correction)
		residual.SubVec(&residual, tail)
		worst := mat.Norm(&residual, math.Inf(1))
		for i := range weights {
			weights[i] *= math.Sqrt(math.Abs(residual.AtVec(i)) / worst)
		}
	}

	c := make([]float64, terms)
	for j := range c {
		// Dropping the solver's last bits gives the same fit on every machine.
		delta := float64(float32(correction.AtVec(j) / math.Pow(hi, float64(first+j))))
		c[j] = series(first+j) + delta
	}
	return c
}
