package accuracy_test

import (
	"math"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/accuracy"
)

// The ∞-norm of each Jacobian comes from finite differences, entry by entry.
func TestConditionNumbersAgreeWithFiniteDifferences(t *testing.T) {
	rng := seeded()
	for range 100 {
		x := make([]float64, 2+rng.IntN(6))
		spread := []float64{0.1, 1, 10}[rng.IntN(3)]
		for i := range x {
			x[i] = spread * rng.NormFloat64()
		}
		y, g := exactSoftmax(x)
		var gradientNorm, gNorm float64
		rowNorms := make([]float64, len(x))
		for j := range x {
			moved := slices.Clone(x)
			moved[j] += 1e-9
			step := moved[j] - x[j]
			movedY, movedG := exactSoftmax(moved)
			gradientNorm += math.Abs(float(sub(movedY, y))) / step
			for i := range x {
				rowNorms[i] += math.Abs(float(sub(movedG[i], g[i]))) / step
			}
			gNorm = max(gNorm, float(g[j]))
		}
		xNorm := max(slices.Max(x), -slices.Min(x))
		if got, want := accuracy.LogSumExpCondition(x), gradientNorm*xNorm/math.Abs(float(y)); !near(got, want, 1e-7) {
			t.Errorf("log-sum-exp at %v: got %v; want %v", x, got, want)
		}
		got, bound := accuracy.SoftmaxCondition(x)
		if want := slices.Max(rowNorms) * xNorm / gNorm; !near(got, want, 1e-7) || !near(bound, xNorm/gNorm, 1e-14) || got > bound {
			t.Errorf("softmax at %v: got %v ≤ %v; want %v ≤ %v", x, got, bound, want, xNorm/gNorm)
		}
	}
}

func TestConditionNumbersAtTheExtremes(t *testing.T) {
	// The log-sum-exp of two halves is only the rounding error of math.Ln2.
	halves := []float64{-math.Ln2, -math.Ln2}
	y, _ := exactSoftmax(halves)
	if got, want := accuracy.LogSumExpCondition(halves), math.Ln2/math.Abs(float(y)); !near(got, want, 1e-9) {
		t.Errorf("at −log n: got %v; want %v", got, want)
	}
	if got := accuracy.LogSumExpCondition([]float64{0, -inf}); got != 1 {
		t.Errorf("one class: got %v; want 1", got)
	}
	for _, x := range [][]float64{nil, {-inf}, {1, inf}, {1, nan}} {
		exact, bound := accuracy.SoftmaxCondition(x)
		if lse := accuracy.LogSumExpCondition(x); !math.IsNaN(lse) || !math.IsNaN(exact) || !math.IsNaN(bound) {
			t.Errorf("at %v: got %v, %v, %v; want NaN", x, lse, exact, bound)
		}
	}
}
