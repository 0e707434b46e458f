package accuracy_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/accuracy"
)

func TestWideVectorsSurviveOnlyWithFloat32Sums(t *testing.T) {
	rng := seeded()
	for _, test := range []struct {
		vectors         [][]float64
		atLeast, atMost float64 // one rounding costs up to u = 0.39%
	}{
		{[][]float64{make([]float64, 512)}, 0, 0},
		{normal(rng, 200, 1000, 2), 0.003, 0.004},
		{normal(rng, 20, 32_000, 3), 0.002, 0.004},
	} {
		r := audit(accuracy.BFloat16, test.vectors...)
		if got := r.Float32Sums; !got.Survives || got.WorstError < test.atLeast || got.WorstError > test.atMost {
			t.Errorf("%d classes: with float32 sums it %v", r.Classes, got)
		}
		if r.Survives || r.InFormat.WorstError < 0.1 || !strings.Contains(r.Verdict, "With float32 sums it survives") {
			t.Errorf("%d classes: in the format it %v: %s", r.Classes, r.InFormat, r.Verdict)
		}
	}
}

// Float32 is so much finer than these formats that its softmax, rounded, is the
// exact one rounded, or as good but for a near tie.
func TestFloat32SumsAreOneRoundingOfTheExactSoftmax(t *testing.T) {
	rng := seeded()
	for _, s := range specs {
		slack := 0x1p-19
		if s.precision > 24 || s.minExp < -126 {
			slack = 0x1p-48 // they are given float64
		}
		for range 50 {
			x := s.draw(rng, 40)
			_, g := exactSoftmax(x)
			var rounded []float64
			for _, v := range g {
				rounded = append(rounded, s.round(v))
			}
			if got, want := audit(s.Format, x).Float32Sums.WorstError, softmaxError(rounded, g); !(math.Abs(got-want) <= slack) {
				t.Fatalf("%v of %v: got %v; want %v", s, x, got, want)
			}
		}
	}
}

func TestFloat32SumsAreInFloat32(t *testing.T) {
	// Each small term is below half a unit of 1, so the sum that starts at 1 loses its sixteenth of them.
	const small = -17
	x := append([]float64{0}, slices.Repeat([]float64{small}, 160_000)...)
	if got, lost := audit(accuracy.FP32, x).Float32Sums.WorstError, 10_000*math.Exp(small); !near(got, lost, 0.02) {
		t.Errorf("got %v; want %v", got, lost)
	}
}

func TestOutcomeNamesTheWorstRowAndTheCause(t *testing.T) {
	fine := []float64{0, 0}
	for want, vectors := range map[string][][]float64{
		"survives, off by up to 0% (row 1)":                              {{-inf, -inf}, fine, fine},
		"survives, off by up to 0.024% (row 1)":                          {fine, {0, 0, 0}, {0, 0, 0}}, // 1/3 is 1365.33/4096
		"does not survive, off by up to 19% (row 1)":                     {{0, 0, 0}, {1000.2, 1000.3}},
		"does not survive, a logit in row 2 is too large for the format": {fine, {1000.2, 1000.3}, {70000, 0}, {nan}},
		"does not survive, row 1 holds NaN or +Inf":                      {fine, {inf, 0}, {nan, nan}},
		"no verdict, as there is nothing to measure":                     {{-inf}},
	} {
		r := audit(accuracy.FP16, vectors...)
		for _, got := range []accuracy.Outcome{r.Float32Sums, r.InFormat} {
			if got.String() != want || got.Survives != strings.HasPrefix(want, "survives") {
				t.Errorf("%v: got %#v, %q; want %q", vectors, got, got, want)
			}
		}
	}
	r := audit(custom(12, -8, 3).Format, fine, make([]float64, 20))
	if got := r.InFormat; got.String() != "does not survive, the sum of row 1 overflows" || got.WorstError != 1 || !r.Float32Sums.Survives {
		t.Errorf("a sum beyond the range gives %v, and with float32 sums %v", got, r.Float32Sums)
	}
}

func TestLongVectorsOfLargeLogitsHaveAReference(t *testing.T) {
	for _, logit := range []float64{599, 699, 709, -599, -745} {
		got := audit(accuracy.FP16, slices.Repeat([]float64{logit}, 1<<16)).Float32Sums
		if !got.Survives || got.WorstError > 1e-12 {
			t.Errorf("65,536 times %v: with float32 sums it %v", logit, got)
		}
	}
}

func TestTotalErrorIsFromTheLogitsAsGiven(t *testing.T) {
	rng := seeded()
	for _, s := range specs {
		for _, x := range slices.Concat(normal(rng, 10, 12, 1), normal(rng, 10, 12, 8), [][]float64{{16.06, 16.07}, {1, 2}}) {
			r := audit(s.Format, x)
			rounded := make([]float64, len(x))
			for i, v := range x {
				rounded[i] = s.round(exact(v))
			}
			if r.InputOverflows > 0 || r.Softmax[accuracy.Shifted].Failures > 0 || math.IsInf(slices.Min(rounded), -1) {
				continue
			}
			_, computed, _ := s.simulate(accuracy.Shifted, rounded)
			_, ofGiven := exactSoftmax(x)
			_, ofRounded := exactSoftmax(rounded)
			total, arithmetic := softmaxError(computed, ofGiven), softmaxError(computed, ofRounded)
			if got := r.InFormat; math.Abs(got.TotalError-total) > 1e-14 || math.Abs(got.ArithmeticError-arithmetic) > 1e-14 {
				t.Errorf("%v of %v: got %#v; want a total of %v and arithmetic of %v", s, x, got, total, arithmetic)
			}
		}
	}
}

// In bfloat16, torch.softmax gives 0.46875 and 0.53125 for the second vector.
func TestTotalErrorLeavesTheWorstErrorAsItWas(t *testing.T) {
	got := audit(accuracy.BFloat16, []float64{0, 0, 0}, []float64{16.06, 16.07}).Float32Sums
	larger := 1 / (1 + math.Exp(-0.01))
	if !got.Survives || !near(got.TotalError, 0.53125/larger-1, 1e-9) || got.TotalErrorRow != 1 ||
		!near(got.WorstError, 0x1p-9, 1e-9) || got.WorstRow != 0 || got.ArithmeticError != got.WorstError {
		t.Errorf("got %#v", got)
	}
}
