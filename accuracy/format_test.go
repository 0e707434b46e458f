package accuracy_test

import (
	"math"
	"strings"
	"testing"

	"github.com/x448/float16"

	"github.com/maxshift-go/maxshift/accuracy"
)

func TestTables1And2(t *testing.T) {
	for _, test := range []struct {
		format accuracy.Format
		want   [7]float64
	}{
		{accuracy.BFloat16.WithSubnormals(true), [...]float64{3.91e-3, 9.18e-41, 1.18e-38, 3.39e38, -92.2, -87.3, 88.7}},
		{accuracy.BFloat16, [...]float64{3.91e-3, 1.18e-38, 1.18e-38, 3.39e38, -87.3, -87.3, 88.7}},
		// The paper cuts 11.09 to 11.0, and 2.225e-308 to 2.22e-308.
		{accuracy.FP16, [...]float64{4.88e-4, 5.96e-8, 6.10e-5, 6.55e4, -16.6, -9.70, 11.1}},
		{accuracy.FP32, [...]float64{5.96e-8, 1.40e-45, 1.18e-38, 3.40e38, -103, -87.3, 88.7}},
		{accuracy.FP64, [...]float64{1.11e-16, 4.94e-324, 2.23e-308, 1.797e308, -744, -708, 710}},
		{accuracy.E5M2, [...]float64{0x1p-3, 0x1p-16, 0x1p-14, 57344, -11.1, -9.70, 11.0}},
		{accuracy.E4M3, [...]float64{0x1p-4, 0x1p-9, 0x1p-6, 448, -6.24, -4.16, 6.10}},
	} {
		f := test.format
		got := [7]float64{f.UnitRoundoff(), f.MinPositive(), f.MinNormal(), f.Max()}
		got[4], got[5], got[6] = f.ExpLimits()
		for i := range got {
			if !near(got[i], test.want[i], 0.004) {
				t.Errorf("%v: got %.4g; want %g", f, got, test.want)
				break
			}
		}
	}
}

func TestRoundAtEveryFP16ValueAndMidpoint(t *testing.T) {
	value := func(bits uint16) float64 { return float64(float16.Frombits(bits).Float32()) }
	for bits := range uint16(0x7c00) {
		low, high, even := value(bits), value(bits+1), value(bits+bits&1)
		middle := (low + min(high, 1<<16)) / 2
		// Rounding by way of float32 would take the midpoint's neighbours for ties.
		for _, test := range [][2]float64{{low, low}, {math.Nextafter(middle, 0), low}, {middle, even}, {math.Nextafter(middle, inf), high}} {
			for _, sign := range []float64{1, -1} {
				if got := accuracy.FP16.Round(sign * test[0]); !same(got, sign*test[1]) {
					t.Fatalf("%x rounds to %x; want %x", sign*test[0], got, sign*test[1])
				}
			}
		}
	}
}

func TestRoundAgreesWithBig(t *testing.T) {
	rng := seeded()
	for _, s := range specs {
		_, maxExp := math.Frexp(s.max)
		inputs := []float64{0, math.Copysign(0, -1), inf, -inf, math.MaxFloat64, 5e-324, s.max, s.max * (1 + s.UnitRoundoff()/2)}
		for range 5000 {
			// Short fractions make ties, and the ends of the range are the hard part.
			bits := 1 + rng.IntN(53)
			scale := []int{s.minExp - rng.IntN(s.precision+3), maxExp - rng.IntN(3), rng.IntN(9) - 4}[rng.IntN(3)]
			x := math.Ldexp(float64(rng.Int64N(1<<bits)), scale-bits+1)
			inputs = append(inputs, x, -x, math.Nextafter(x, 0))
		}
		for _, x := range inputs {
			if got, want := s.Round(x), s.round(exact(x)); !same(got, want) {
				t.Fatalf("%v: %x rounds to %x; want %x", s, x, got, want)
			}
		}
		if got := s.Round(nan); !math.IsNaN(got) {
			t.Errorf("%v: NaN rounds to %v", s, got)
		}
	}
}

func TestParseFormat(t *testing.T) {
	names := map[string]accuracy.Format{
		"Float16": accuracy.FP16, "BF16": accuracy.BFloat16, "float32": accuracy.FP32, "float64": accuracy.FP64,
		"half": accuracy.FP16, "TF32": accuracy.TF32, "float8_e4m3fn": accuracy.E4M3, "torch.float8_e5m2": accuracy.E5M2,
		"fp16-subnormal": accuracy.FP16, "bfloat16-flush": accuracy.BFloat16, "fp16-flush": fp16.flushing().Format,
		"bfloat16-subnormal": accuracy.BFloat16.WithSubnormals(true),
		"e4m3":               accuracy.E4M3.WithSubnormals(false).WithSubnormals(true),
	}
	for _, s := range specs {
		names[s.String()] = s.Format
	}
	for name, want := range names {
		if got, err := accuracy.ParseFormat(name); err != nil || got != want {
			t.Errorf("%s: got %v, %v; want %v", name, got, err, want)
		}
	}
	for name, cause := range map[string]string{
		"": "unknown format", "fp17": "unknown format", "float8_e4m3fnuz": "unknown format", "p11emin-14emax15/..": "unknown format", "fp16-flush-flush": "unknown format",
		"p1emin-14emax15": "precision 1", "p54emin-14emax15": "precision 54",
		"p8emin1emax15": "smallest exponent 1", "p8emin-1023emax15": "smallest exponent -1023",
		"p8emin-1emax0": "largest exponent 0", "p8emin-1emax1024": "largest exponent 1024",
	} {
		if _, err := accuracy.ParseFormat(name); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got error %v; want %q", name, err, cause)
		}
	}
}

func TestMisusePanicsWithTheCause(t *testing.T) {
	for cause, misuse := range map[string]func(){
		"zero Format":          func() { accuracy.NewAudit(accuracy.Format{}) },
		"unknown Algorithm(4)": func() { accuracy.Algorithm(4).LogSumExp(accuracy.FP16, nil) },
		"dst has length 0":     func() { accuracy.Basic.Softmax(accuracy.FP16, nil, []float64{1}) },
		"no Softmax function":  func() { accuracy.NewAudit(accuracy.FP16, accuracy.Implementation{}) },
	} {
		if got := panicMessage(misuse); !strings.Contains(got, cause) {
			t.Errorf("got panic %q; want %q", got, cause)
		}
	}
}
