package report

import (
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/accuracy"
)

func TestSummaryOpensWithTheVerdictsInFiveLines(t *testing.T) {
	var results []accuracy.Result
	for _, f := range []accuracy.Format{accuracy.BFloat16, accuracy.FP16, accuracy.TF32, accuracy.E4M3} {
		a := accuracy.NewAudit(f)
		a.AddAll([][]float64{{12, 12}, make([]float64, 512)})
		results = append(results, a.Result())
		var b strings.Builder
		if err := WriteSummary(&b, results...); err != nil {
			t.Fatal(err)
		}
		opening, rest, _ := strings.Cut(b.String(), "\n\n")
		if lines := strings.Split(strings.TrimSpace(opening), "\n"); len(lines) > 5 {
			t.Errorf("%d lines:\n%s", len(lines), opening)
		}
		// In bfloat16 a sum of ones stops at 256, so each probability is twice too large.
		for _, want := range []string{f.String(), "survives, off by up to 0% (row 0)", "does not survive, off by up to 100% (row 1)"} {
			if !strings.Contains(opening, want) {
				t.Errorf("%q is missing from\n%s", want, opening)
			}
		}
		if overflows := strings.Contains(rest, "fp16 overflows on 1 of 2 rows"); overflows != (len(results) > 1) {
			t.Errorf("got\n%s", b.String())
		}
	}
}

func TestSource(t *testing.T) {
	var b strings.Builder
	err := WriteSource(&b, accuracy.Result{Vectors: 1, Classes: 32000, NonFiniteInputs: 1}, "here", []string{"mind"})
	want := "Read 1 vector of 32,000 classes from here.\nNote: there is a NaN, a +Inf or nothing but -Inf in 1 vector.\nNote: mind.\n"
	if err != nil || b.String() != want {
		t.Errorf("got %q, %v", b.String(), err)
	}
}
