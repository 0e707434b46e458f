package report

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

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
		if overflows := strings.Contains(rest, "would overflow fp16 on 1 of 2 rows"); overflows != (len(results) > 1) {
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

func summarize(t *testing.T, x []float64, formats ...accuracy.Format) string {
	t.Helper()
	var results []accuracy.Result
	for _, f := range formats {
		a := accuracy.NewAudit(f)
		a.Add(x)
		results = append(results, a.Result())
	}
	var b strings.Builder
	if err := WriteSummary(&b, results...); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestTheTotalErrorComesBeforeItsParts(t *testing.T) {
	const want = `bfloat16 with float32 sums, as in PyTorch: survives, off by up to 5.7% (row 0)
bfloat16 with every operation in the format: survives, off by up to 5.7% (row 0)

In bfloat16, rounding the logits costs up to 5.7%, and the arithmetic up to 0.0076% (0.0076% without float32 sums).
To survive, neither part may be above 6.2% in bfloat16. Rows count from 0.
`
	if got := summarize(t, []float64{16.06, 16.07}, accuracy.BFloat16); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestThePartsSayThatTheyLeaveOutRowsThatOverflow(t *testing.T) {
	a := accuracy.NewAudit(accuracy.FP16)
	a.AddAll([][]float64{{70000.5, 1}, {1, 2}})
	if got := errorParts([]accuracy.Result{a.Result()})[0]; !strings.HasPrefix(got, "In the rows that fit fp16, rounding") {
		t.Errorf("got %q", got)
	}
}

func TestEveryFailureHasOneRemedy(t *testing.T) {
	const cast = "subtract each row's maximum before the cast, or keep the logits in float32"
	type formats = []accuracy.Format
	fp16, bfloat16 := accuracy.FP16, accuracy.BFloat16
	for _, test := range []struct {
		x       []float64
		formats formats
		want    string
	}{
		{[]float64{32.12, 32.13}, formats{bfloat16}, " in bfloat16: " + cast + ", or try fp16 for its digits."},
		{[]float64{32.12, 32.13}, formats{bfloat16, fp16}, " in bfloat16: " + cast + ", or use fp16."},
		{[]float64{70000, 0}, formats{fp16}, " in fp16: " + cast + ", or try bfloat16 for its range."},
		{[]float64{70000, 0}, formats{fp16, bfloat16}, " in fp16: " + cast + ", or use bfloat16."},
		{[]float64{70000, 70001}, formats{bfloat16}, " in bfloat16: " + cast + "."},
		{[]float64{1000.2, 1000.3}, formats{fp16}, " in fp16: " + cast + "."},
		{[]float64{1e8, 1e8 + 1}, formats{accuracy.FP32}, " in fp32: subtract each row's maximum before the cast, or keep the logits in float64."},
		{make([]float64, 512), formats{bfloat16}, " in bfloat16: sum in float32, as PyTorch and maxshift do."},
		{make([]float64, 70000), formats{fp16}, " in fp16: sum in float32, as PyTorch and maxshift do."},
		{make([]float64, 2000), formats{accuracy.E4M3}, " in e4m3: compute softmax in float32, and keep the probabilities so."},
		{[]float64{math.NaN(), 0}, formats{fp16, bfloat16}, ": find where the NaN or +Inf comes from, as no format can mend it."},
		{[]float64{math.Inf(-1)}, formats{fp16}, ": check the mask, which leaves no class in any row."},
	} {
		got := summarize(t, test.x, test.formats...)
		if !strings.Contains(got, "\nWhat to do"+test.want+"\n") || strings.Count(got, "What to do") != 1 {
			t.Errorf("want %q in\n%s", test.want, got)
		}
	}
}

func TestSubtractingTheMaximumMendsTheCast(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	advised := 0
	for _, f := range []accuracy.Format{accuracy.FP16, accuracy.BFloat16, accuracy.E4M3, accuracy.E5M2} {
		for i := range 100 {
			x := make([]float64, 2<<(i%10))
			for j := range x {
				x[j] = 400 + float64(1+i%4)*rng.NormFloat64()
			}
			if !strings.Contains(summarize(t, x, f), "subtract each row's maximum") {
				continue
			}
			advised++
			floats.AddConst(-floats.Max(x), x)
			if got := summarize(t, x, f); strings.Contains(got, "keep the logits") {
				t.Errorf("%d classes, with the maximum subtracted:\n%s", len(x), got)
			}
		}
	}
	if advised < 100 {
		t.Errorf("the advice was given only %d times", advised)
	}
}

func TestPrintable(t *testing.T) {
	if got, want := Printable("é \"a\\b\"\x1b[2J\n\u009b\x9b\u202e"), `é "a\b"\x1b[2J\n\u009b\x9b\u202e`; got != want {
		t.Errorf("got %s; want %s", got, want)
	}
}
