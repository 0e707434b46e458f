package exact_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/x448/float16"

	"github.com/maxshift-go/maxshift"
	"github.com/maxshift-go/maxshift/exact"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

type forms[E any] struct {
	softmax, logSoftmax, logSumExp func(dst, x []E, l exact.Layout)

	from func(float32) E
	to   func(E) float64
}

func mapped[A, B any](s []A, f func(A) B) (out []B) {
	for _, v := range s {
		out = append(out, f(v))
	}
	return out
}

func (f forms[E]) check(t *testing.T, format oracle.Format) {
	random, l := rand.New(rand.NewPCG(1, 1)), exact.Layout{Outer: 1, N: 9, Inner: 2}
	x := mapped(make([]int, 18), func(int) E { return f.from(float32(5 * random.NormFloat64())) })
	p, logP, lse := make([]E, len(x)), make([]E, len(x)), make([]E, l.Inner)
	f.softmax(p, x, l)
	f.logSoftmax(logP, x, l)
	f.logSumExp(lse, x, l)
	for inner := range l.Inner {
		lane := func(s []E) (values []float64) {
			for i := inner; i < len(s); i += l.Inner {
				values = append(values, f.to(s[i]))
			}
			return values
		}
		want := oracle.Bits(160).Rounded(lane(x), 1, format)
		if !slices.Equal(lane(p), want.Softmax) || !slices.Equal(lane(logP), want.LogSoftmax) || lane(lse)[0] != want.LogSumExp {
			t.Errorf("%T: got %v, %v and %v, want %v", x, lane(p), lane(logP), lane(lse), want)
		}
	}
}

type score float32

func floats[T maxshift.Float]() forms[T] {
	return forms[T]{exact.SoftmaxAlong[T], exact.LogSoftmaxAlong[T], exact.LogSumExpAlong[T],
		func(v float32) T { return T(v) }, func(v T) float64 { return float64(v) }}
}

func halves[H maxshift.Half](from func(float32) H) forms[H] {
	return forms[H]{exact.SoftmaxHalf[H], exact.LogSoftmaxHalf[H], exact.LogSumExpHalf[H],
		from, func(v H) float64 { return float64(v.Float32()) }}
}

func TestEveryType(t *testing.T) {
	floats[score]().check(t, oracle.Float32)
	floats[float64]().check(t, oracle.Float64)
	halves(float16.Fromfloat32).check(t, oracle.Float16)
	halves(maxshift.NewBFloat16).check(t, oracle.BFloat16)
}

func TestOneLane(t *testing.T) {
	for _, x := range [][]float64{{}, {0, -40}, {1, 2, 3}, {math.Inf(1), 0, math.Inf(1)}, {math.Inf(-1)}} {
		want := oracle.Bits(160).Rounded(x, 1, oracle.Float64)
		p, logP := make([]float64, len(x)), slices.Clone(x)
		for _, lse := range []float64{exact.LogSumExp(x), exact.Softmax(p, x), exact.LogSoftmax(logP, logP)} {
			if lse != want.LogSumExp || !slices.Equal(p, want.Softmax) || !slices.Equal(logP, want.LogSoftmax) {
				t.Errorf("%v: got %v, %v and %v, want %v", x, p, logP, lse, want)
			}
		}
	}
}

func TestBadArgumentsPanicBeforeAnyWrite(t *testing.T) {
	x, h, l := make([]float32, 7), make([]maxshift.BFloat16, 7), exact.Layout{Outer: 2, N: 3, Inner: 1}
	for _, c := range []struct {
		message string
		call    func()
	}{
		{"dst has 2 elements, but x has 3", func() { exact.Softmax(x[:2], x[4:]) }},
		{"overlap", func() { exact.LogSoftmax(x[1:], x[:6]) }},
		{"x has 7 elements", func() { exact.SoftmaxAlong(x[:6], x, l) }},
		{"negative", func() { exact.LogSoftmaxAlong(x, x, exact.Layout{Outer: -7, N: -1, Inner: 1}) }},
		{"dst has 1 elements", func() { exact.LogSumExpAlong(x[6:], x[:6], l) }},
		{"overlap", func() { exact.SoftmaxHalf(h[1:], h[:6], l) }},
		{"dst has 7 elements", func() { exact.LogSoftmaxHalf(h, h[:6], l) }},
		{"overlap", func() { exact.LogSumExpHalf(h[:2], h[:6], l) }},
	} {
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, c.message) || slices.Max(x) != 0 || slices.Min(x) != 0 || slices.Max(h) != 0 {
					t.Errorf("got the panic %q and left %v, %v; want %q", got, x, h, c.message)
				}
			}()
			c.call()
		}()
	}
}

func BenchmarkSoftmax(b *testing.B) {
	b.Run("float32", benchmarkSoftmax[float32])
	b.Run("float64", benchmarkSoftmax[float64])
}

func benchmarkSoftmax[T maxshift.Float](b *testing.B) {
	for _, s := range [][3]int{{8192, 10, 1}, {1024, 128, 1}, {256, 1000, 1}, {8, 50257, 1}, {1, 1 << 24, 1}, {8, 21, 4096}} {
		random, l := rand.New(rand.NewPCG(1, 1)), exact.Layout{Outer: s[0], N: s[1], Inner: s[2]}
		b.Run(fmt.Sprintf("%dx%dx%d", l.Outer, l.N, l.Inner), func(b *testing.B) {
			x := mapped(make([]T, l.Outer*l.N*l.Inner), func(T) T { return T(5 * random.NormFloat64()) })
			dst := slices.Clone(x)
			run := func(name string, softmax func(dst, x []T, l exact.Layout)) {
				b.Run(name, func(b *testing.B) {
					for b.Loop() {
						softmax(dst, x, l)
					}
					b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(len(x)), "ns/element")
				})
			}
			run("fast", maxshift.SoftmaxAlong[T])
			run("exact", exact.SoftmaxAlong[T])
		})
	}
}
