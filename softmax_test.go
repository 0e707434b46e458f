package maxshift_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/x448/float16"

	"github.com/maxshift-go/maxshift"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// within4ULP reports the first of got that misses its rounded want by more than the contract allows.
func within4ULP[T maxshift.Float](t *testing.T, name string, got []T, want ...float64) {
	t.Helper()
	for i := range want {
		if oracle.ULPs(got[i], oracle.Value{Rounded: want[i]}, 0) > 4 {
			t.Fatalf("%s: element %d is %v, want %v", name, i, got[i], want[i])
		}
	}
}

func TestSliceSpecialCases(t *testing.T) {
	inf, nan, ln2 := math.Inf(1), math.NaN(), math.Ln2
	const tiny = 4.248354255291589e-18
	for _, c := range []struct {
		x, softmax, logSoftmax []float64
		lse                    float64
	}{
		{nil, nil, nil, -inf},
		{[]float64{0, -40}, []float64{1, tiny}, []float64{-tiny, -40}, tiny},
		{[]float64{1000, 1000}, []float64{0.5, 0.5}, []float64{-ln2, -ln2}, 1000 + ln2},
		{[]float64{-inf, 0, 0}, []float64{0, 0.5, 0.5}, []float64{-inf, -ln2, -ln2}, ln2},
		{[]float64{-inf, -inf}, []float64{0, 0}, []float64{-inf, -inf}, -inf},
		{[]float64{inf, 0, inf}, []float64{0.5, 0, 0.5}, []float64{-ln2, -inf, -ln2}, inf},
		{[]float64{nan, inf}, []float64{nan, nan}, []float64{nan, nan}, nan},
		{[]float64{-inf, nan}, []float64{nan, nan}, []float64{nan, nan}, nan},
		{[]float64{1e308, -1e308}, []float64{1, 0}, []float64{0, -inf}, 1e308},
		{[]float64{0, -740}, []float64{1, 4.2e-322}, []float64{-4.2e-322, -740}, 4.2e-322},
	} {
		p, logP, name := slices.Clone(c.x), slices.Clone(c.x), fmt.Sprint(c.x)
		within4ULP(t, name, []float64{maxshift.LogSumExp(c.x), maxshift.Softmax(p, p), maxshift.LogSoftmax(logP, logP)}, c.lse, c.lse, c.lse)
		within4ULP(t, name, p, c.softmax...)
		within4ULP(t, name, logP, c.logSoftmax...)
	}
}

// score shows that named types are accepted.
type score float32

func TestSoftmaxOptions(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 0))
	for _, n := range []int{0, 1, 5, 40, 1000, 70000} {
		for _, o := range []maxshift.SoftmaxOptions[score]{{}, {Temperature: 0.25}, {Mask: make([]bool, n)}, {Mask: make([]bool, n), Temperature: 8}} {
			x, seen := make([]score, n), make([]float64, n)
			for i := range x {
				x[i] = score(r.IntN(200)) / 16
				if seen[i] = float64(x[i]) / cmp.Or(o.Temperature, 1); o.Mask == nil {
					continue
				}
				if o.Mask[i] = r.IntN(3) > 0; !o.Mask[i] {
					x[i], seen[i] = score(math.NaN()), math.Inf(-1)
				}
			}
			p, name, lse := make([]score, n), fmt.Sprint(n, " at a temperature of ", o.Temperature), oracle.LogSumExp(seen)
			within4ULP(t, name, []score{o.Softmax(p, x), o.LogSoftmax(x, x)}, lse, lse)
			within4ULP(t, name, p, oracle.Softmax(seen)...)
			within4ULP(t, name, x, oracle.LogSoftmax(seen)...)
		}
	}
}

func TestCrossEntropyWithoutItsGradient(t *testing.T) {
	loss, err := maxshift.CrossEntropy(nil, []float64{0, 0, 0, math.Inf(-1)}, []int{1, 0}, maxshift.Layout{Outer: 2, N: 2, Inner: 1})
	if err != nil {
		t.Fatal(err)
	}
	within4ULP(t, "the loss", []float64{loss}, math.Ln2/2)
}

func TestSlicesAlongAnAxis(t *testing.T) {
	r, l := rand.New(rand.NewPCG(1, 0)), maxshift.Layout{Outer: 2, N: 5, Inner: 3}
	x, g := make([]score, 30), make([]score, 30)
	for i := range x {
		x[i], g[i] = score(r.NormFloat64()), score(r.NormFloat64())
	}
	p, logP, lse := make([]score, 30), make([]score, 30), make([]score, 6)
	maxshift.SoftmaxAlong(p, x, l)
	maxshift.LogSoftmaxAlong(logP, x, l)
	maxshift.LogSumExpAlong(lse, x, l)
	dp, dLogP, dLSE := make([]score, 30), make([]score, 30), make([]score, 30)
	maxshift.SoftmaxBackward(dp, p, g, l)
	maxshift.LogSoftmaxBackward(dLogP, x, g, l)
	maxshift.LogSumExpBackward(dLSE, x, g[:6], l)

	for lane := range 6 {
		pick := func(s []score) (picked []score, wide []float64) {
			for j := range l.N {
				v := s[(lane/3*l.N+j)*3+lane%3]
				picked, wide = append(picked, v), append(wide, float64(v))
			}
			return picked, wide
		}
		_, v := pick(x)
		_, upstream := pick(g)
		got, _ := pick(p)
		within4ULP(t, "softmax", got, oracle.Softmax(v)...)
		got, _ = pick(logP)
		within4ULP(t, "log-softmax", got, oracle.LogSoftmax(v)...)
		within4ULP(t, "log-sum-exp", lse[lane:], oracle.LogSumExp(v))

		dot := func(y []float64) (sum float64) {
			for j := range y {
				sum += y[j] * upstream[j]
			}
			return sum
		}
		for k, c := range []struct {
			gradient []score
			cost     func(x []float64) float64
		}{
			{dp, func(x []float64) float64 { return dot(oracle.Softmax(x)) }},
			{dLogP, func(x []float64) float64 { return dot(oracle.LogSoftmax(x)) }},
			{dLSE, func(x []float64) float64 { return oracle.LogSumExp(x) * float64(g[lane]) }},
		} {
			_, gradient := pick(c.gradient)
			for j := range v {
				const step = 1e-5
				up, down := slices.Clone(v), slices.Clone(v)
				up[j] += step
				down[j] -= step
				if want := (c.cost(up) - c.cost(down)) / (2 * step); !(math.Abs(gradient[j]-want) < 1e-6) {
					t.Errorf("gradient %d, lane %d, element %d is %v, want %v", k, lane, j, gradient[j], want)
				}
			}
		}
	}
}

func TestHalfSlices(t *testing.T) {
	const n = 1 << 16 // more than the largest fp16, which a sum in fp16 would pass
	l := maxshift.Layout{Outer: 1, N: n, Inner: 1}
	x, p, lse := make([]float16.Float16, n), make([]float16.Float16, n), make([]float16.Float16, 1)
	maxshift.LogSumExpHalf(lse, x, l)
	maxshift.SoftmaxHalf(p, x, l)
	if lse[0].Float32() != 11.09375 || p[n-1].Float32() != 0x1p-16 {
		t.Errorf("fp16: log-sum-exp %v and softmax %v, want 11.09375 and 2⁻¹⁶", lse[0], p[n-1])
	}
	b := slices.Repeat([]maxshift.BFloat16{maxshift.NewBFloat16(3e38)}, n)
	maxshift.LogSoftmaxHalf(b, b, l)
	if got := b[n-1].String(); got != "-11.0625" {
		t.Errorf("bfloat16: log-softmax %s, want -11.0625", got)
	}
}

func TestMisuseOfSlicesPanicsBeforeWriting(t *testing.T) {
	s := make([]float64, 12)
	rows := maxshift.Layout{Outer: 2, N: 3, Inner: 1}
	for want, misuse := range map[string]func(){
		"dst has 2 elements, but x has 3":  func() { maxshift.Softmax(s[:2], s[3:6]) },
		"dst has 4 elements, but x has 3":  func() { maxshift.LogSoftmax(s[6:10], s[3:6]) },
		"x has 5 elements, but layout":     func() { maxshift.SoftmaxAlong(s[:6], s[7:], rows) },
		"dst has 6 elements, but layout":   func() { maxshift.LogSumExpAlong(s[:6], s[6:], rows) },
		"g has 6 elements, but layout":     func() { maxshift.LogSumExpBackward(s[:6], s[:6], s[6:], rows) },
		"x has 7 elements, but layout":     func() { _, _ = maxshift.CrossEntropy(nil, s[5:], []int{0, 0}, rows) },
		"Mask has 2 elements, but x has 3": func() { maxshift.SoftmaxOptions[float64]{Mask: make([]bool, 2)}.Softmax(s[:3], s[3:6]) },
		"Temperature is -1":                func() { maxshift.SoftmaxOptions[float64]{Temperature: -1}.LogSoftmax(s[:3], s[3:6]) },
		"classes has 1 elements":           func() { _, _ = maxshift.CrossEntropy(s[:6], s[6:], []int{0}, rows) },
		"dst and x overlap":                func() { maxshift.Softmax(s[1:4], s[3:6]) },
		"dst and x overlap,":               func() { maxshift.LogSoftmaxAlong(s[5:11], s[:6], rows) },
		"dst and x overlap, but":           func() { maxshift.LogSumExpAlong(s[:2], s[:6], rows) },
		"dst and g overlap":                func() { maxshift.SoftmaxBackward(s[:6], s[6:], s[1:7], rows) },
		"negative dimension":               func() { maxshift.SoftmaxAlong(s[:6], s[6:], maxshift.Layout{Outer: -2, N: -3, Inner: 1}) },
		"overflows":                        func() { maxshift.SoftmaxAlong(s[:0], s[:0], maxshift.Layout{Outer: math.MaxInt/2 + 1, N: 4, Inner: 1}) },
		"overflows int":                    func() { maxshift.LogSumExpAlong(s[:0], s[:0], maxshift.Layout{Outer: math.MaxInt/2 + 1, Inner: 4}) },
	} {
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, want) {
					t.Errorf("panic is %q, want %q in it", got, want)
				}
			}()
			misuse()
		}()
		if !slices.Equal(s, make([]float64, 12)) {
			t.Fatalf("%s: wrote %v", want, s)
		}
	}
}
