package vmath

import (
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath/fit"
)

func exact(x float64) *big.Float { return big.NewFloat(x).SetPrec(200) }

// polynomial returns c[0]·x + c[1]·x² + ….
func polynomial(c []*big.Float, x *big.Float) *big.Float {
	sum := exact(0)
	for _, coefficient := range slices.Backward(c) {
		sum.Mul(sum.Add(sum, coefficient), x)
	}
	return sum
}

// worstError returns the largest error of the polynomial c[0]·x + c[1]·x² + …
// against a series on [lo, hi], relative to offset plus the series, in
// roundings of the format.
func worstError(f simd.Format, c []float64, series func(j int) *big.Float, offset, lo, hi float64) (worst float64) {
	const points, seriesTerms = 500, 20
	var fitted, exacts []*big.Float
	for _, coefficient := range c {
		fitted = append(fitted, exact(coefficient))
	}
	for j := range seriesTerms {
		exacts = append(exacts, series(j+1))
	}
	for i := range points + 1 {
		x := exact(lo + (hi-lo)*float64(i)/points)
		miss, want := polynomial(fitted, x), polynomial(exacts, x)
		miss.Sub(miss, want)
		relative, _ := miss.Quo(miss, want.Add(want, exact(offset))).Float64()
		worst = max(worst, math.Ldexp(math.Abs(relative), f.Precision))
	}
	return worst
}

func TestExpPolynomialsErrByAnEighthOfARounding(t *testing.T) {
	inverseFactorial := func(j int) *big.Float {
		return exact(0).Quo(exact(1), exact(0).SetInt(new(big.Int).MulRange(1, int64(j))))
	}
	for _, f := range []simd.Format{simd.Single, simd.Double} {
		for entries, degree := range degrees[f] {
			limit := math.Ln2 / float64(2*entries)
			worst := worstError(f, fit.Exp(entries, degree), inverseFactorial, 1, -limit, limit)
			t.Logf("%s, %d entries, degree %d: %.3f roundings", f, entries, degree, worst)
			if !(worst < 0.125) {
				t.Errorf("%s, %d entries: degree %d is too low", f, entries, degree)
			}
		}
	}
}

func TestLogPolynomialsErrByAnEighthOfARounding(t *testing.T) {
	// log((1+s)/(1−s))/s is 2 plus this series in s².
	series := func(j int) *big.Float { return exact(0).Quo(exact(2), exact(float64(2*j+1))) }
	for _, f := range []simd.Format{simd.Single, simd.Double} {
		worst := worstError(f, simd.ByFormat(f, singleLog, doubleLog), series, 2, 0, 1.0/25)
		t.Logf("%s, %d terms: %.3f roundings", f, len(simd.ByFormat(f, singleLog, doubleLog)), worst)
		if !(worst < 0.125) {
			t.Errorf("%s: %d terms are too few", f, len(simd.ByFormat(f, singleLog, doubleLog)))
		}
	}
}
