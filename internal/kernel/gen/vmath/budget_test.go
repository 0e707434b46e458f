package vmath

import (
	"fmt"
	"math"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
	"github.com/maxshift-go/maxshift/internal/kernel/gen/vmath/fit"
)

// certify returns Sollya's upper bound on the error of a polynomial, in units of
// 2^−precision. Its coefficients are those of x^first, x^(first + step), ….
func certify(t *testing.T, c []float64, first, step int, leading, function string, limit float64, precision int) float64 {
	t.Helper()
	if _, err := exec.LookPath("sollya"); err != nil {
		t.Skip("needs Sollya")
	}
	for i, v := range c {
		leading += fmt.Sprintf(" + %x*x^%d", v, first+i*step)
	}
	sollya := exec.Command("sollya")
	sollya.Stdin = strings.NewReader(fmt.Sprintf("prec = 300!; print(round(2^%d * sup(supnorm(%s, %s, [-%x; %[4]x], relative, 2^-10)), 20, RU)); quit;",
		precision, leading, function, limit))
	out, err := sollya.Output()
	bound, parseErr := strconv.ParseFloat(strings.TrimSpace(string(out)), 64)
	if err != nil || parseErr != nil {
		t.Fatalf("Sollya said %q: %v", out, err)
	}
	return bound
}

// The figures are those of internal/kernel/softmax/README.md, in units of one rounding.
func TestErrorBudget(t *testing.T) {
	const term, logPolynomial = 1.7, 0.05
	for _, f := range []simd.Format{simd.Single, simd.Double} {
		for entries, degree := range degrees[f] {
			limit, c := 1.01*math.Ln2/float64(2*entries), fit.Exp(entries, degree)
			polynomial := certify(t, c, 1, 1, "1", "exp(x)", limit, f.Precision)
			_, table := fit.Table(entries, f.Precision)

			// The reduction rounds twice. Coefficient j rounds up to 2j times on its
			// way to a temperature, and j + 1 times in Horner's rule.
			roundings := 2 * limit
			for i, v := range c {
				roundings += float64(3*i+4) * v * math.Pow(limit, float64(i+1)) * math.Exp(limit)
			}
			total := table + polynomial + roundings + 1
			t.Logf("%s, %d entries: table %.3f, polynomial %.3f, roundings %.3f, term %.3f", f, entries, table, polynomial, roundings, total)
			if !(total <= term) {
				t.Errorf("a term's error of %.3f is over its budget of %g", total, term)
			}
		}
		log := certify(t, simd.ByFormat(f, singleLog, doubleLog), 3, 2, "2*x", "log((1+x)/(1-x))", 0.2001, f.Precision)
		if t.Logf("%s: the logarithm's polynomial %.3f", f, log); !(log <= logPolynomial) {
			t.Errorf("the logarithm's error of %.3f is over its budget of %g", log, logPolynomial)
		}
	}
}

func TestErrorBudgetOfShortLanes(t *testing.T) {
	const budget = 0.11
	for precision, c := range map[int][]float64{simd.Single.Precision: WidenedExp, simd.Double.Precision: DoubleExp} {
		polynomial := certify(t, c, 1, 1, "1", "exp(x)", 0.3466, precision)
		if t.Logf("%d bits: polynomial %.3f", precision, polynomial); !(polynomial <= budget) {
			t.Errorf("the error of %.3f is over its budget of %g", polynomial, budget)
		}
	}
}
