package maxshift_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/x448/float16"

	"github.com/maxshift-go/maxshift"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

// With queries of zero, each result is the mean of the values that it sees, weighted by exp(Bias).
func TestAttentionAxes(t *testing.T) {
	nan := math.NaN()
	byHead := []float64{1, 3, nan, 10, 30, nan, 100, 300, nan, 1000, 3000, nan}
	packed := []float64{1, 10, 3, 30, nan, nan, 100, 1000, 300, 3000, nan, nan}
	type options = maxshift.Attention[float64]
	for name, c := range map[string]struct {
		options
		want []float64
	}{
		"plain":          {options{}, []float64{2, 2, 20, 20, 200, 200, 2000, 2000}},
		"causal":         {options{Causal: true}, []float64{1, 2, 10, 20, 100, 200, 1000, 2000}},
		"packed":         {options{Causal: true, Packed: true}, []float64{1, 10, 2, 20, 100, 1000, 200, 2000}},
		"lengths":        {options{Lengths: []int{1, 0}}, []float64{1, 1, 10, 10, 0, 0, 0, 0}},
		"causal lengths": {options{Lengths: []int{2, 1}, Causal: true}, []float64{1, 2, 10, 20, 0, 100, 0, 1000}},
		"window":         {options{Window: 1}, []float64{1, 3, 10, 30, 100, 300, 1000, 3000}},
		"mask by batch":  {options{Mask: []bool{true, false, false, true}, MaskShape: [4]int{2, 1, 1, 2}}, []float64{1, 1, 10, 10, 300, 300, 3000, 3000}},
		"mask by query":  {options{Mask: []bool{false, true}, MaskShape: [4]int{1, 1, 2, 1}}, []float64{0, 2, 0, 20, 0, 200, 0, 2000}},
		"whole mask":     {options{Mask: append(make([]bool, 15), true)}, []float64{0, 0, 0, 0, 0, 0, 0, 3000}},
		"bias by head":   {options{Bias: []float64{0, 0, 0, math.Log(3)}, BiasShape: [4]int{1, 2, 1, 2}}, []float64{2, 2, 25, 25, 200, 200, 2500, 2500}},
	} {
		a, cache, got := c.options, byHead, make([]float64, 8)
		if a.Batch, a.Heads, a.Queries, a.Keys, a.Capacity, a.Width = 2, 2, 2, 2, 3, 1; a.Packed {
			cache = packed
		}
		a.Forward(got, nil, make([]float64, 8), cache, cache)
		if !slices.EqualFunc(got, c.want, func(x, y float64) bool { return math.Abs(x-y) <= 1e-15*y }) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestAttentionHalf(t *testing.T) {
	testAttentionHalf(t, float16.Fromfloat32)
	testAttentionHalf(t, maxshift.NewBFloat16)
}

func testAttentionHalf[H maxshift.Half](t *testing.T, round func(float32) H) {
	r := rand.New(rand.NewPCG(3, 4))
	random := func(n int) (halves []H, floats []float32) {
		for i := range n {
			halves = append(halves, round(float32(r.NormFloat64())))
			floats = append(floats, halves[i].Float32())
		}
		return halves, floats
	}
	a := maxshift.Attention[float32]{Batch: 2, Heads: 4, KeyHeads: 2, Queries: 1, Keys: 300, Capacity: 310, Width: 32, Packed: true, Lengths: []int{300, 41}}
	_, q := random(2 * 4 * 32)
	k, wideK := random(2 * 2 * 310 * 32)
	v, wideV := random(len(k))
	got, want := make([]float32, len(q)), make([]float32, len(q))
	maxshift.AttentionHalf(a, got, q, k, v)
	if a.Forward(want, nil, q, wideK, wideV); !slices.Equal(got, want) || slices.Max(got) == 0 {
		t.Errorf("%T: got %v, want %v", k, got, want)
	}
}

func TestAttentionAllocatesNothing(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	random := func(n int) (s []float32) {
		for range n {
			s = append(s, r.Float32())
		}
		return s
	}
	for _, queries := range []int{1, 40} {
		a := maxshift.Attention[float32]{Heads: 2, KeyHeads: 1, Queries: queries, Keys: 900, Width: 4, Causal: true}
		a.Bias, a.BiasShape, a.Mask = random(900), [4]int{1, 1, 1, 900}, slices.Repeat([]bool{true, false}, queries*900)
		q, k, out, stats := random(8*queries), random(3600), random(8*queries), random(4*queries)
		d := maxshift.AttentionGradients[float32]{Q: random(len(q)), K: random(len(k)), V: random(len(k)), Bias: random(900)}
		a.Lengths, a.Window = []int{890}, 800
		halves := make([]maxshift.BFloat16, len(k))
		if n := kerneltest.Allocations(t, func() {
			a.Forward(out, stats, q, k, k)
			a.Backward(d, q, out, stats, q, k, k)
			maxshift.AttentionHalf(a, out, q, halves, halves)
		}); n > 0 {
			t.Errorf("%d queries: %v allocations", queries, n)
		}
	}
}

func TestAttentionPanicsBeforeWriting(t *testing.T) {
	type (
		options   = maxshift.Attention[float32]
		gradients = maxshift.AttentionGradients[float32]
	)
	dst, x, good := make([]float32, 6), slices.Repeat([]float32{1}, 7), options{Queries: 3, Keys: 3, Width: 2}
	q, halves := x[:6], make([]maxshift.BFloat16, 6)
	changed := func(change func(*options)) func() {
		a := good
		change(&a)
		return func() { a.Forward(dst, nil, q, q, q) }
	}
	for want, call := range map[string]func(){
		"has a negative dimension":                       changed(func(a *options) { a.Batch = -1 }),
		"has no Width":                                   changed(func(a *options) { a.Width = 0 }),
		"2 key heads do not divide 3 query heads":        changed(func(a *options) { a.Heads, a.KeyHeads = 3, 2 }),
		"3 Keys exceed the Capacity of 2":                changed(func(a *options) { a.Capacity = 2 }),
		"Scale is 1e+39":                                 changed(func(a *options) { a.Scale = 1e39 }),
		"Window is -1":                                   changed(func(a *options) { a.Window = -1 }),
		"2 Lengths for a batch of 1":                     changed(func(a *options) { a.Lengths = []int{1, 1} }),
		"length 4 of sequence 0 is out of range for 3":   changed(func(a *options) { a.Lengths = []int{4} }),
		"length -1 of sequence 0":                        changed(func(a *options) { a.Lengths = []int{-1} }),
		"v has 5 elements":                               func() { maxshift.AttentionHalf(good, dst, q, halves, halves[1:]) },
		"dst has 4 elements":                             func() { maxshift.AttentionHalf(good, dst[2:], q, halves, halves) },
		"does not work in place":                         func() { maxshift.AttentionHalf(good, dst, dst, halves, halves) },
		"overflows int":                                  changed(func(a *options) { a.Batch = math.MaxInt / 2 }),
		"k has 6 elements, but shape [1 1 4 2] needs 8":  changed(func(a *options) { a.Capacity = 4 }),
		"v has 6 elements, but shape [1 1 3 1] needs 3":  changed(func(a *options) { a.ValueWidth = 1 }),
		"Mask has 3 elements, but shape [1 1 3 3] needs": changed(func(a *options) { a.Mask = make([]bool, 3) }),
		"Bias has shape [1 1 2 3], which does not":       changed(func(a *options) { a.Bias, a.BiasShape = q, [4]int{1, 1, 2, 3} }),
		"q has 7 elements":                               func() { good.Forward(dst, nil, x, q, q) },
		"dst has 5 elements":                             func() { good.Forward(dst[:5], nil, q, q, q) },
		"stats has 7 elements":                           func() { good.Forward(dst, x, q, q, q) },
		"stats and dst overlap":                          func() { good.Forward(dst, dst, q, q, q) },
		"dst and q overlap":                              func() { good.Forward(x[1:], nil, q, q, q) },
		"stats has 0 elements":                           func() { good.Backward(gradients{Q: dst}, q, q, nil, q, q, q) },
		"dst.Bias has 6 elements, but Bias has 0":        func() { good.Backward(gradients{Bias: dst}, q, q, q, q, q, q) },
		"dst.V and dst.K overlap":                        func() { good.Backward(gradients{K: dst, V: dst}, q, q, q, q, q, q) },
	} {
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, want) || slices.Max(dst) != 0 {
					t.Errorf("got panic %q and dst %v; want %q and zeros", got, dst, want)
				}
			}()
			call()
		}()
	}
}
