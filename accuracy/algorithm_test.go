package accuracy_test

import (
	"math"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/accuracy"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// simulate follows the paper's pseudocode, rounding each exact result once. It
// reports false if the sum leaves the range.
func (s spec) simulate(alg accuracy.Algorithm, x []float64) (lse float64, g []float64, ok bool) {
	plus := func(a, b float64) float64 { return s.round(add(exact(a), exact(b))) }
	shift, skip := 0.0, -1
	if alg == accuracy.Shifted || alg == accuracy.DivisionFreeShifted {
		shift = slices.Max(x)
		skip = slices.Index(x, shift)
	}
	var sum float64
	for i, v := range x {
		g = append(g, s.round(exp(exact(plus(v, -shift)))))
		if i != skip {
			sum = plus(sum, g[i])
		}
	}
	switch {
	case sum == inf, sum == 0 && skip < 0:
		return 0, nil, false
	case skip < 0:
		lse = s.round(oracle.Log(exact(sum)))
	default:
		lse, sum = plus(shift, s.round(oracle.Log1p(exact(sum)))), plus(1, sum)
	}
	for i, v := range x {
		if alg == accuracy.Basic || alg == accuracy.Shifted {
			g[i] = s.round(quo(exact(g[i]), exact(sum)))
		} else {
			g[i] = s.round(exp(exact(plus(v, -lse))))
		}
	}
	return lse, g, true
}

func TestEveryOperationIsRoundedOnce(t *testing.T) {
	rng := seeded()
	for _, s := range specs {
		for range 120 {
			x := s.draw(rng, 10)
			for _, alg := range algorithms {
				wantLSE, want, ok := s.simulate(alg, x)
				got := slices.Clone(x)
				lse := alg.Softmax(s.Format, got, got)
				if ok && (lse != wantLSE || !slices.Equal(got, want)) || !same(lse, alg.LogSumExp(s.Format, x)) {
					t.Fatalf("%v in %v of %v: got %v, %v; want %v, %v", alg, s, x, lse, got, wantLSE, want)
				}
				if !ok && !math.IsInf(lse, 0) {
					t.Fatalf("%v in %v of %v: got %v from a sum out of range", alg, s, x, lse)
				}
			}
		}
	}
}

func TestSpecialValuesTakeTheirIEEECourse(t *testing.T) {
	for _, test := range []struct {
		alg  accuracy.Algorithm
		x    []float64
		lse  float64
		want []float64
	}{
		{accuracy.Basic, nil, -inf, nil},
		{accuracy.Shifted, nil, -inf, nil},
		{accuracy.Basic, []float64{800, 0}, inf, []float64{nan, 0}},
		{accuracy.Basic, []float64{-800, -800}, -inf, []float64{nan, nan}},
		{accuracy.Shifted, []float64{800, 0}, 800, []float64{1, 0}},
		{accuracy.Shifted, []float64{-inf, 2}, 2, []float64{0, 1}},
		{accuracy.DivisionFree, []float64{-inf, 0}, 0, []float64{0, 1}},
		{accuracy.Shifted, []float64{1, nan}, nan, []float64{nan, nan}},
		{accuracy.Shifted, []float64{-inf, -inf}, nan, []float64{nan, nan}},
	} {
		for _, f := range []accuracy.Format{accuracy.FP16, accuracy.FP64} {
			got := make([]float64, len(test.x))
			if lse := test.alg.Softmax(f, got, test.x); !same(lse, test.lse) || !slices.EqualFunc(got, test.want, same) {
				t.Errorf("%v in %v of %v: got %v, %v; want %v, %v", test.alg, f, test.x, lse, got, test.lse, test.want)
			}
		}
	}
}
