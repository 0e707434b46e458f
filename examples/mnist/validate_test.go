package main

import (
	"math"
	"slices"
	"testing"
)

func TestValidationUsesRunningStatisticsAndEveryImage(t *testing.T) {
	w, tr := trainedBriefly(t)
	set := must(embeddedDigits()).Validation.FirstOfEachClass(4)

	ref := newReference(w)
	for _, norm := range tr.norms {
		mean, variance := norm.Stats()
		ref.mean, ref.variance = append(ref.mean, widen(mean)), append(ref.variance, widen(variance))
	}
	want := ref.logits(set)
	wantCorrect := 0
	for i, logits := range want {
		if logits[set.Labels[i]] == slices.Max(logits[:]) {
			wantCorrect++
		}
	}

	for _, size := range []int{1, 7, 39, 40, 64} {
		got := must(must(newValidator(w, size)).validate(tr.network, set))
		if got.images != 40 || len(got.logits) != 400 || got.correct != wantCorrect {
			t.Fatalf("batches of %d: %d of %d correct with %d logits, want %d of 40 with 400",
				size, got.correct, got.images, len(got.logits), wantCorrect)
		}
		for i, logit := range got.logits {
			if !(math.Abs(float64(logit)-want[i/10][i%10]) < 1e-4) {
				t.Fatalf("batches of %d: logit %d of image %d is %v, want %v", size, i%10, i/10, logit, want[i/10][i%10])
			}
		}
	}
}

func TestNaNStopsValidation(t *testing.T) {
	w, tr := trainedBriefly(t)
	w.bias.Float32s()[3] = float32(math.NaN())
	if _, err := must(newValidator(w, 7)).validate(tr.network, firstDigits(7)); err == nil || err.Error() != "a logit of image 0 is NaN" {
		t.Errorf("got error %v", err)
	}
}
