package exact

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// These tests hold the steps of the budget in README.md to their figures.

const u = 0x1p-53

// prove returns what a tool prints for a script, which it must accept.
func prove(t *testing.T, tool, script string) string {
	t.Helper()
	if _, err := exec.LookPath(tool); err != nil || testing.Short() {
		t.Skipf("needs %s, and not -short", tool)
	}
	command := exec.Command(tool)
	command.Stdin = strings.NewReader(script)
	out, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", tool, err, out)
	}
	return strings.TrimSpace(string(out))
}

func TestPolynomialsAreCertified(t *testing.T) {
	for _, p := range []struct {
		c            []float64
		first, step  int
		function     string
		limit, bound float64
	}{
		{roughPoly[:], 0, 1, "2^x", 0.5001, 0.06 * u},
		{taylor[:], 0, 1, "20! * exp(x)", 0.3466, 500 * u * u},
		{atanhSeries[:], 1, 2, fmt.Sprint(odds, " * atanh(x)"), 0.2001, 10 * u * u},
	} {
		polynomial := "0"
		for i, c := range p.c {
			polynomial += fmt.Sprintf(" + %x*x^%d", c, p.first+i*p.step)
		}
		function := strings.Replace(p.function, "20!", fmt.Sprintf("%x", finePeak/fineScale), 1)
		script := fmt.Sprintf("prec = 400!; e = sup(supnorm(%s, %s, [-%x; %[3]x], relative, 2^-10)); e <= %x; quit;", polynomial, function, p.limit, p.bound)
		if got := prove(t, "sollya", script); got != "true" {
			t.Errorf("%s is not within %g: Sollya said %q", p.function, p.bound, got)
		}
	}
}

func TestRoughRoundingsAreCertified(t *testing.T) {
	const polynomial, reduction, horner = 0.06, 0.7, 1.23
	if (polynomial+reduction+horner)*u > roughExpError-0x1p-64 {
		t.Error("the steps add up to more than a term's bound")
	}
	last := len(roughPoly) - 1
	script := fmt.Sprintf("@rnd = float<ieee_64, ne>;\ny%d = %x;\nY%[1]d = %[2]x;\n", last, roughPoly[last])
	for k := last - 1; k >= 0; k-- {
		script += fmt.Sprintf("y%d = rnd(y%d * r + %x);\nY%[1]d = Y%[2]d * r + %[3]x;\n", k, k+1, roughPoly[k])
	}
	prove(t, "gappa", script+fmt.Sprintf("{ r in [-0.5001, 0.5001] -> |y0 -/ Y0| <= %x }\n$ r in 64;\n", horner*u))
}

// relativeError returns that of hi + lo.
func relativeError(hi, lo float64, want *big.Float) float64 {
	miss := new(big.Float).Sub(want, big.NewFloat(hi))
	relative, _ := miss.Sub(miss, big.NewFloat(lo)).Quo(miss, want).Float64()
	return math.Abs(relative)
}

func TestTermsAndLogarithmsAreWithinTheirBounds(t *testing.T) {
	const bits = oracle.Bits(192)
	n := 1024
	if testing.Short() {
		n = 64
	} else if exhaustive() {
		n = tile.MaxElements
	}
	random, worst := rand.New(rand.NewPCG(14, 14)), map[string]float64{}
	note := func(name string, active isa.ISA, err, bound float64) {
		if worst[name] = max(worst[name], err/bound); !(err <= bound) {
			t.Fatalf("%v: a %s is off by %g, beyond its bound of %g", active, name, err, bound)
		}
	}
	for _, c := range []struct{ temperature, top, reach float64 }{{1, 3, 200}, {0.7, -1e5, 200}, {3, 0.1, 790}} {
		x, terms := make([]float32, n), make([]*big.Float, n)
		for j := range x {
			x[j] = float32(c.top - c.reach*c.temperature*random.Float64()*float64(min(j, 1)))
			gap := bits.New(float64(x[j]))
			terms[j] = bits.Exp(gap.Sub(gap, bits.New(float64(x[0]))).Quo(gap, bits.New(c.temperature)))
		}
		for active := range isa.Each {
			in := array.Lane(x)
			in.Temperature = c.temperature
			onEachTile(softmaxFunction, in, func(w *worker) {
				width := w.fine.width
				w.fine.tryWhole()
				for i, term := range terms {
					at := 2*i - i%width
					note("fine term", active, relativeError(w.args.exps[at], w.args.exps[at+width], bits.New(0).Mul(term, bits.New(finePeak))), 0x1p-92)
				}
				if w.rough.tryWhole(); c.reach < roughSpan {
					shift := bits.New(w.args.rounder[0] - wholeRounder)
					peak := bits.New(float64(x[0]))
					peak = bits.Exp(peak.Quo(peak, bits.New(c.temperature)).Add(peak, shift.Mul(shift, bits.Log1p(bits.New(1)))))
					for i, term := range terms {
						note("rough term", active, relativeError(w.args.exps[i], 0, bits.New(0).Mul(term, peak)), roughExpError)
					}
				}
			})
		}
	}

	f := new(args)
	for range array.CeilDiv(n, tile.MaxLanes) {
		var logs [tile.MaxLanes]*big.Float
		for i := range logs {
			f.sum[i], f.peak[i], f.ties[i] = math.Ldexp(random.Float64(), []int{2, 2, 52, -random.IntN(900)}[i%4]), 3, 1
			f.sumLo[i] = f.sum[i] * u * (random.Float64() - 0.5)
			rest := bits.New(f.sum[i])
			logs[i] = bits.Log1p(rest.Add(rest, bits.New(f.sumLo[i])).Quo(rest, bits.New(3)))
		}
		for active := range isa.Each {
			f.panels = tile.MaxLanes / table.Active().fine.width
			table.Active().takeLog(f)
			for i, log := range logs {
				note("logarithm", active, relativeError(f.log[i], f.logLo[i], log), 0x1p-96)
			}
		}
	}
	t.Logf("the worst errors, as fractions of their bounds: %v", worst)
}
