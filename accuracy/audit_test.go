package accuracy_test

import (
	"encoding/json"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/accuracy"
)

func audit(f accuracy.Format, vectors ...[]float64) accuracy.Result {
	a := accuracy.NewAudit(f)
	for _, x := range vectors {
		a.Add(x)
	}
	return a.Result()
}

func TestAuditMeasuresTheTrueErrors(t *testing.T) {
	rng := seeded()
	for _, s := range specs {
		u := s.UnitRoundoff()
		for range 100 {
			x := s.draw(rng, 10)
			r := audit(s.Format, x)
			if _, err := json.Marshal(r); err != nil {
				t.Fatalf("%v of %v: %v", s, x, err)
			}
			y, g := exactSoftmax(x)
			check := func(what string, got, want float64) {
				if math.Abs(got-want/u) > 1e-5 && !near(got, want/u, 1e-4) {
					t.Fatalf("%s in %v of %v: got %v; want %v", what, s, x, got, want/u)
				}
			}
			for _, alg := range algorithms {
				lse, computed, ok := s.simulate(alg, x)
				m := r.Samples[0].Softmax[alg]
				if ok = ok && !math.IsInf(lse, 0); ok == math.IsNaN(m.Error) {
					t.Fatalf("%v in %v of %v: got error %v for %v", alg, s, x, m.Error, computed)
				} else if !ok {
					continue
				}
				sum := exact(-1)
				for _, v := range computed {
					sum.Add(sum, exact(v))
				}
				check("softmax error", m.Error, softmaxError(computed, g))
				check("sum error", m.SumError, float(sum))
				// Nearer to zero, the reference itself loses the digits of y.
				if alg <= accuracy.Shifted && math.Abs(float(y)) > 1e-4 {
					check("log-sum-exp error", r.Samples[0].LogSumExp[alg].Error, logSumExpError(lse, y))
				}
			}
		}
	}
}

func TestAuditCountsEachKindOfVector(t *testing.T) {
	r := audit(accuracy.FP16,
		[]float64{1, 2, 3}, []float64{0, -inf}, []float64{0, -1e9}, // fine, the last two masked
		[]float64{20, 0}, []float64{-20, -21}, // out of the basic algorithm's range
		[]float64{1e5, 0}, []float64{-1e5, -1e5}, // out of the format's
		nil, []float64{nan, 0}, []float64{inf, 0}, []float64{-inf})
	got := []int{r.Vectors, r.Classes, r.NonFiniteInputs, r.InputOverflows, r.BasicOverflows, r.BasicUnderflows,
		r.ShiftedOverflows, r.ShiftedUnderflows, r.Compared, r.Softmax[accuracy.Basic].Failures, len(r.Samples)}
	if want := []int{11, 3, 4, 2, 1, 1, 0, 0, 3, 2, 5}; !slices.Equal(got, want) || r.MinLogit != -21 || r.MaxLogit != 20 {
		t.Errorf("got %v and logits from %v to %v; want %v, from -21 to 20", got, r.MinLogit, r.MaxLogit, want)
	}
}

func TestInputRoundingError(t *testing.T) {
	rng := seeded()
	vectors := [][]float64{{1000.2, 1000.3}, {1e6 + 900, 1e6 + 901}, {1e6 - 1900, 1e6 - 1901}, {0.1, -1e9, -inf}}
	for _, s := range specs {
		for _, x := range slices.Concat(vectors, normal(rng, 5, 20, 1), normal(rng, 5, 20, 20)) {
			r := audit(s.Format, x)
			if r.InputOverflows > 0 {
				continue
			}
			finite := func(v float64) float64 { return max(v, -1e300) }
			var given, rounded, moved []float64
			for _, v := range x {
				given, rounded = append(given, finite(v)), append(rounded, finite(s.round(exact(v))))
			}
			_, g := exactSoftmax(given)
			_, h := exactSoftmax(rounded)
			for _, v := range h {
				moved = append(moved, float(v))
			}
			if got, want := r.InputRoundingError.Max*s.UnitRoundoff(), softmaxError(moved, g); math.Abs(got-want) > 1e-14 {
				t.Errorf("%v of %v: got %v; want %v", s, x, got, want)
			}
		}
	}
}

func TestVerdict(t *testing.T) {
	for _, test := range []struct {
		vectors  [][]float64
		survives bool
		says     string
	}{
		{nil, false, "no verdict"},
		{[][]float64{{-inf}}, false, "no verdict"},
		{[][]float64{{nan}}, false, "already a NaN or +Inf in the one vector"},
		{[][]float64{{1.5, 2.5}, {inf, 0.5}, {nan, nan}}, false, "NaN or +Inf in 2 of the 3 vectors"},
		{[][]float64{{1, 2}}, true, "stays in range here"},
		{[][]float64{{1, 2}, {20, 2}}, true, "overflows on 1 of the 2 vectors"},
		{[][]float64{{-20, -21}}, true, "underflows harmfully on the one vector"},
		{[][]float64{{100, 101}}, true, "Avoid exp(x - logsumexp(x))"},
		{[][]float64{{1, 2}, {-inf, -inf}}, true, "leaves out 1 of the 2 vectors"},
		{[][]float64{{1, 2}, {1e5, 2}}, false, "cannot hold 1 of the 2 vectors"},
		{[][]float64{{1000.2, 1000.3}}, false, "Rounding the logits alone"},
		{[][]float64{make([]float64, 4096)}, false, "off by up to 100%"}, // the sum stalls at 2048
	} {
		if r := audit(accuracy.FP16, test.vectors...); r.Survives != test.survives || !strings.Contains(r.Verdict, test.says) {
			t.Errorf("got %v, %q; want %v, %q", r.Survives, r.Verdict, test.survives, test.says)
		}
	}
	if r := audit(custom(12, -8, 3).Format, make([]float64, 20)); r.Survives || !strings.Contains(r.Verdict, "shifted algorithm overflows") {
		t.Errorf("a sum beyond the range gives %v, %q", r.Survives, r.Verdict)
	}
}

func TestExtraImplementationsGetRows(t *testing.T) {
	a := accuracy.NewAudit(accuracy.FP16,
		accuracy.Implementation{Name: "off by 4 u", Softmax: func(dst, x []float64) float64 {
			x[0], dst[0], dst[1] = nan, 0.5+0x1p-10, 0.5
			return math.Ln2 * (1 + 0x1p-9)
		}},
		accuracy.Implementation{Name: "idle", Softmax: func(_, x []float64) float64 { return x[0] + math.Ln2 }})
	x := []float64{0, 0}
	a.Add(x)
	r := a.Result()
	off, idle := r.Softmax[4], r.Softmax[5]
	if off.Name != "off by 4 u" || off.Error.Max != 4 || off.SumError.Max != 2 || off.Worse != 1 || off.Bound != nil || !near(r.LogSumExp[2].Error.Max, 4, 1e-9) {
		t.Errorf("got %+v and %+v", off, r.LogSumExp[2])
	}
	if idle.Failures != 1 || r.LogSumExp[3].Better != 1 || x[0] != 0 {
		t.Errorf("got %+v and %+v, and x = %v", idle, r.LogSumExp[3], x)
	}
}

func TestAuditStreams(t *testing.T) {
	const vectors = 30000
	a, x := accuracy.NewAudit(accuracy.FP16), []float64{1.1, 2.2, 3.3}
	for range vectors {
		a.Add(x)
	}
	r := a.Result()
	if middle := r.Samples[len(r.Samples)/2].Index; len(r.Samples) != 5000 || !near(float64(middle), vectors/2, 0.05) {
		t.Errorf("got %d samples with median %d; want 5000 from all over", len(r.Samples), middle)
	}
	if allocations := testing.AllocsPerRun(1, func() {
		for range vectors {
			a.Add(x)
		}
	}); allocations > 0 {
		t.Errorf("%d more vectors cost %v allocations", vectors, allocations)
	}
	if r.Vectors != vectors || r.Softmax[0].Bound.Applies != vectors {
		t.Error("later vectors changed an earlier result")
	}
}

func TestAddAllIsAddOnAnyNumberOfThreads(t *testing.T) {
	rng := seeded()
	vectors := [][]float64{nil, {nan, 1}, {1e9, 0}}
	for range 17_000 {
		vectors = append(vectors, normal(rng, 1, 1+rng.IntN(6), 5)...)
	}
	vectors = append(vectors, normal(rng, 5, 3000, 3)...)
	describe := func(r accuracy.Result) string {
		text, err := json.Marshal(r)
		return fmt.Sprint(string(text), err, r.InFormat, r.Samples)
	}
	want := describe(audit(accuracy.FP16, vectors...))
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, threads := range []int{1, 2, 7} {
		runtime.GOMAXPROCS(threads)
		a := accuracy.NewAudit(accuracy.FP16)
		a.AddAll(nil)
		a.AddAll(vectors[:threads])
		a.AddAll(vectors[threads:])
		if describe(a.Result()) != want {
			t.Errorf("%d threads give another result", threads)
		}
	}
}

func BenchmarkAudit(b *testing.B) {
	for _, f := range []accuracy.Format{accuracy.FP16, accuracy.FP64} {
		for _, shape := range [][2]int{{10_000, 10}, {100_000, 10}, {100, 1000}, {1000, 1000}, {100, 10_000}} {
			b.Run(fmt.Sprintf("%v/%dx%d", f, shape[0], shape[1]), func(b *testing.B) {
				vectors := normal(seeded(), shape[0], shape[1], 5)
				for b.Loop() {
					audit(f, vectors...)
				}
				b.ReportMetric(float64(b.N*shape[0]*shape[1])/b.Elapsed().Seconds()/1e6, "Mvalues/s")
			})
		}
	}
}
