package maxshift_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift"
)

// One step of generation. The cache has room for four keys, and holds two.
func ExampleAttention() {
	keys := []float32{0, 1, 0, 0}
	values := []float32{10, 20, 0, 0}
	query, out := []float32{1}, make([]float32, 1)

	a := maxshift.Attention[float32]{Queries: 1, Keys: 2, Capacity: 4, Width: 1, Causal: true}
	a.Forward(out, nil, query, keys, values)
	fmt.Printf("%.4f\n", out)
	// Output: [17.3106]
}

func ExampleAttention_Backward() {
	q, k, v := []float64{1, 1}, []float64{0, 1}, []float64{10, 20}
	a := maxshift.Attention[float64]{Queries: 2, Keys: 2, Width: 1, Mask: []bool{true, true, false, false}}

	out, stats := make([]float64, 2), make([]float64, 2*a.Queries)
	a.Forward(out, stats, q, k, v)
	d := maxshift.AttentionGradients[float64]{Q: make([]float64, 2), V: make([]float64, 2)}
	a.Backward(d, []float64{1, 1}, out, stats, q, k, v)
	fmt.Printf("%.10f\n%.10f\n%.10f\n", out, d.Q, d.V)
	// Output:
	// [17.3105857863 0.0000000000]
	// [1.9661193324 0.0000000000]
	// [0.2689414214 0.7310585786]
}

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
		"plain":         {options{}, []float64{2, 2, 20, 20, 200, 200, 2000, 2000}},
		"causal":        {options{Causal: true}, []float64{1, 2, 10, 20, 100, 200, 1000, 2000}},
		"packed":        {options{Causal: true, Packed: true}, []float64{1, 10, 2, 20, 100, 1000, 200, 2000}},
		"mask by batch": {options{Mask: []bool{true, false, false, true}, MaskShape: [4]int{2, 1, 1, 2}}, []float64{1, 1, 10, 10, 300, 300, 3000, 3000}},
		"mask by query": {options{Mask: []bool{false, true}, MaskShape: [4]int{1, 1, 2, 1}}, []float64{0, 2, 0, 20, 0, 200, 0, 2000}},
		"whole mask":    {options{Mask: append(make([]bool, 15), true)}, []float64{0, 0, 0, 0, 0, 0, 0, 3000}},
		"bias by head":  {options{Bias: []float64{0, 0, 0, math.Log(3)}, BiasShape: [4]int{1, 2, 1, 2}}, []float64{2, 2, 25, 25, 200, 200, 2500, 2500}},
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
		// The fewest, since under the race detector a pool drops some of what it is given.
		fewest := math.Inf(1)
		for i := 0; i < 100 && fewest > 0; i++ {
			fewest = min(fewest, testing.AllocsPerRun(1, func() {
				a.Forward(out, stats, q, k, k)
				a.Backward(d, q, out, stats, q, k, k)
			}))
		}
		if fewest > 0 {
			t.Errorf("%d queries: %v allocations", queries, fewest)
		}
	}
}

func TestAttentionPanicsBeforeWriting(t *testing.T) {
	type (
		options   = maxshift.Attention[float32]
		gradients = maxshift.AttentionGradients[float32]
	)
	dst, x, good := make([]float32, 6), slices.Repeat([]float32{1}, 7), options{Queries: 3, Keys: 3, Width: 2}
	q := x[:6]
	changed := func(change func(*options)) func() {
		a := good
		change(&a)
		return func() { a.Forward(dst, nil, q, q, q) }
	}
	for want, call := range map[string]func(){
		"has a negative dimension":                       changed(func(a *options) { a.Batch = -1 }),
		"has no Width":                                   changed(func(a *options) { a.Width = 0 }),
		"2 KeyHeads do not divide 3 Heads":               changed(func(a *options) { a.Heads, a.KeyHeads = 3, 2 }),
		"3 Keys exceed the Capacity of 2":                changed(func(a *options) { a.Capacity = 2 }),
		"Scale is 1e+39":                                 changed(func(a *options) { a.Scale = 1e39 }),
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
