package accuracy

import (
	"math"
	"math/rand/v2"
	"testing"
)

// The single operations, which other tests hold to math/big, are the oracle here.
func TestSweepsEqualTheirPlainLoops(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, f := range []Format{FP16, FP16.WithSubnormals(false), BFloat16, TF32, FP32, E5M2, E4M3} {
		a := f.arithmetic()
		check := func(what string, of, got, want float64) {
			if math.Float64bits(got) != math.Float64bits(want) && (!math.IsNaN(got) || !math.IsNaN(want)) {
				t.Fatalf("%v: %s of %x is %x; want %x", f, what, of, got, want)
			}
		}
		for evaluator := range 60 {
			offset, spread := []float64{0, -12, 4, -90, 9}[evaluator%5], []float64{1e-7, 0.01, 1, 5, 1e4, 1e40}[evaluator%6]
			given := make([]float64, 3000)
			for i := range given {
				given[i] = offset + spread*rng.NormFloat64()
			}
			given = append(given, 0, math.Copysign(0, -1), math.Inf(-1), math.Inf(1), math.NaN())
			x := make([]float64, len(given))
			a.roundAll(x, given, 0)
			w := append([]float64(nil), x...)
			a.expAll(w)
			var sum float64
			for i, v := range given {
				check("the rounding", v, x[i], a.round(v))
				check("the exponential", x[i], w[i], a.round(math.Exp(x[i])))
				if sum = a.add(sum, w[i]); i%97 == 0 || i >= len(w)-5 {
					check("the sum up to a term", w[i], a.sum(0, w[:i+1]), sum)
				}
			}
		}
	}
}
