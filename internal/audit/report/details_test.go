package report

import (
	"math"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/accuracy"
)

func checkSays(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for line := range strings.Lines(text) {
		if len(line) > lineWidth+1 {
			t.Errorf("line too long: %q", line)
		}
	}
	words := strings.Join(strings.Fields(text), " ")
	for _, phrase := range phrases {
		if !strings.Contains(words, phrase) {
			t.Errorf("%q is missing from\n%s", phrase, text)
		}
	}
}

func printed(t *testing.T, r accuracy.Result) string {
	t.Helper()
	var b strings.Builder
	if err := WriteDetails(&b, r); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestEveryFigureIsInItsPlace(t *testing.T) {
	summary := func(mean, largest float64) accuracy.Summary {
		return accuracy.Summary{Count: 1000, Min: 0.25, Mean: mean, Max: largest, StdErr: 0.04}
	}
	sum := summary(5, 6e7)
	bound := accuracy.BoundCheck{Applies: 31, PublishedExceeded: 32, RestoredExceeded: 33, MaxRatio: 0.5, Caveats: map[accuracy.Caveat]int{accuracy.Overflow: 34}}
	text := printed(t, accuracy.Result{
		Format: "fp16", UnitRoundoff: 0x1p-11, Vectors: 1234567, Classes: 10, NonFiniteInputs: 11, InputOverflows: 12, MinLogit: -1, MaxLogit: 2,
		InputRoundingError: summary(0, 7), LogSumExpCondition: summary(0, 8), SoftmaxCondition: summary(0, 9),
		BasicOverflows: 13, BasicUnderflows: 14, ShiftedOverflows: 15, ShiftedUnderflows: 16,
		Compared: 1000, IdenticalLSE: 900, LSEErrorRatio: summary(1.5, 120),
		LogSumExp: []accuracy.Row{{Name: "basic", Failures: 17, Error: summary(1, 2), ComparedError: summary(1.25, 0), Better: 100, Worse: 200, Bound: &bound}},
		Softmax:   []accuracy.Row{{Name: "mine\x1b", Failures: 18, Error: summary(3, 4), SumError: &sum}},
		Verdict:   "All is well.",
	})
	checkSays(t, text, "in fp16 (unit roundoff u = 0.000488)", "vectors 1,234,567 classes 10", "only -Inf 11", "for the format 12", "logits -1 to 2",
		"of log-sum-exp 8.000", "of softmax 9.000", "in u 7.000", "overflows harmful underflows basic 13 14 shifted 15 16",
		"failed mean max basic 17 1.000 2.000", `mine\x1b 18 3.000 4.000 5.000 6.00e+07`,
		"basic log-sum-exp 31 32 33 0.500", "basic log-sum-exp: overflow 34", "better same worse basic log-sum-exp 1.250 100 700 200",
		"identical on 900 of these 1,000", "min 0.25, max 120, mean 1.5, standard error 0.04")
	if !strings.HasSuffix(text, "\nVerdict: All is well.\n") {
		t.Errorf("the verdict is not last in\n%s", text)
	}
}

func TestNothingToMeasure(t *testing.T) {
	for phrase, x := range map[string][]float64{"no verdict": {math.Inf(-1)}, "already a NaN": {math.NaN()}, "cannot hold": {1e9}, "cannot be compared": {20, 20}} {
		a := accuracy.NewAudit(accuracy.FP16)
		a.Add(x)
		checkSays(t, printed(t, a.Result()), phrase)
	}
}

func TestFormats(t *testing.T) {
	var b strings.Builder
	if err := WriteFormats(&b, []accuracy.Format{accuracy.FP16}); err != nil {
		t.Fatal(err)
	}
	checkSays(t, b.String(), "fp16 4.88e-04 5.96e-08 6.10e-05 6.55e+04", "fp16 -16.64 -9.70 11.09")
}
