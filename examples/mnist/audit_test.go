package main

import (
	"math"
	"slices"
	"testing"

	"github.com/x448/float16"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/accuracy"
	"github.com/maxshift-go/maxshift/op"
)

// fixture holds a default run's logits, a row for each validation image.
const fixture = "../../testdata/mnist-logits.npy"

func roundFP16(v float64) float64 { return float64(float16.Fromfloat32(float32(v)).Float32()) }

func roundBFloat16(v float64) float64 {
	fraction, exponent := math.Frexp(v)
	return math.Ldexp(math.RoundToEven(fraction*256), exponent-8)
}

func fixtureResults(t *testing.T) results {
	var v validation
	for _, logit := range slices.Concat(readLogits(t, fixture)...) {
		v.logits = append(v.logits, float32(logit))
	}
	return must(newResults(v))
}

func TestFixtureComesFromATrainedNetwork(t *testing.T) {
	rows := readLogits(t, fixture)
	if got := accuracyOf(rows, must(embeddedDigits()).Validation.Labels); len(rows) != 2500 || got < 0.97 {
		t.Errorf("the accuracy is %v on %d images, want at least 0.97 on 2500", got, len(rows))
	}
}

func TestOnlyTheBasicAlgorithmOverflowsAndOnlyInFP16(t *testing.T) {
	want := 0
	for _, row := range readLogits(t, fixture) {
		var sum float64
		for _, logit := range row {
			sum = roundFP16(sum + roundFP16(math.Exp(roundFP16(logit))))
		}
		if math.IsInf(sum, 1) {
			want++
		}
	}
	r := fixtureResults(t)
	if want == 0 || r.FP16.BasicOverflows != want || r.FP16.ShiftedOverflows != 0 {
		t.Errorf("fp16: %d basic and %d shifted overflows, want %d and 0", r.FP16.BasicOverflows, r.FP16.ShiftedOverflows, want)
	}
	if r.BFloat16.BasicOverflows != 0 || r.BFloat16.ShiftedOverflows != 0 {
		t.Errorf("bfloat16: %d basic and %d shifted overflows, want none", r.BFloat16.BasicOverflows, r.BFloat16.ShiftedOverflows)
	}
}

func TestOperatorRowsShowOneRoundingToTheFormat(t *testing.T) {
	for _, r := range fixtureResults(t).audits() {
		for _, rows := range [][]accuracy.Row{r.LogSumExp, r.Softmax} {
			ours, shifted := rows[len(rows)-1], rows[accuracy.Shifted]
			// One rounding costs up to u, and over so many vectors comes close to that.
			if ours.Error.Count != r.Vectors || ours.Error.Max < 0.5 || ours.Error.Max > 1.01 || ours.Error.Mean >= shifted.Error.Mean {
				t.Errorf("%s: %s has errors %+v, and shifted %+v", r.Format, ours.Name, ours.Error, shifted.Error)
			}
		}
	}
}

func TestHalfHeadIsWithinOneULP(t *testing.T) {
	for _, tc := range []struct {
		dtype        tensor.Dtype
		round        func(float64) float64
		bits, minExp int // of the significand; of the smallest normal number, as Frexp counts
	}{
		{op.Float16, roundFP16, 11, -13},
		{op.BFloat16, roundBFloat16, 8, -125},
	} {
		check := func(row int, got, want float64) {
			_, exponent := math.Frexp(want)
			ulp := math.Ldexp(1, max(exponent, tc.minExp)-tc.bits)
			if got != tc.round(got) || !(math.Abs(got-want) <= ulp) {
				t.Fatalf("%v, row %d: got %v, want a number of the format within %v of %v", tc.dtype, row, got, ulp, want)
			}
		}
		head := must(newHalfHead(tc.dtype))
		for i, row := range readLogits(t, fixture) {
			var sum float64
			for _, logit := range row {
				sum += math.Exp(tc.round(logit))
			}
			got := make([]float64, len(row))
			check(i, must(head.softmax(got, row)), math.Log(sum))
			for j, logit := range row {
				check(i, got[j], math.Exp(tc.round(logit))/sum)
			}
		}
	}
}
