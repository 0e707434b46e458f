package attention

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// A trial is a Problem and a gradient in its result.
type trial[T array.Float] struct {
	Problem[T]
	grad []T
}

func (c *trial[T]) String() string {
	describe := func(o Overlay) string { return fmt.Sprint(o.Kind(), [...]int{o.Batch, o.Head, o.Query, o.Key}) }
	return fmt.Sprintf("%+v causal %v, mask %s, bias %s", c.Shape, c.Causal, describe(c.Mask), describe(c.Bias))
}

func newTrial[T array.Float](r *rand.Rand, s Shape) *trial[T] {
	s.Capacity = max(s.Capacity, s.Keys)
	keys := s.units() * s.Capacity
	return &trial[T]{
		Problem[T]{
			Shape: s, Scale: ScaleFor(0, s.Width),
			Q: kerneltest.Normal[T](r, s.allRows()*s.Width, 0, 1), K: kerneltest.Normal[T](r, keys*s.Width, 0, 1), V: kerneltest.Normal[T](r, keys*s.ValueWidth, 0, 1),
		},
		kerneltest.Normal[T](r, s.allRows()*s.ValueWidth, 0, 1),
	}
}

// randomOverlay repeats along random axes, and tells which elements hide their
// key: none, scattered ones, or long runs.
func randomOverlay(r *rand.Rand, s Shape) (o Overlay, hidden []bool) {
	size := 1
	for axis, stride := range []*int{&o.Key, &o.Query, &o.Head, &o.Batch} {
		if r.IntN(2) == 0 || axis == 0 && r.IntN(4) > 0 {
			*stride = size
			size *= []int{s.Keys, s.Queries, s.Heads, s.Batch}[axis]
		}
	}
	hidden = make([]bool, size)
	change, hiding := []float64{0, 0.4, 0.01, 0.01}[r.IntN(4)], false
	for i := range hidden {
		hiding = hiding != (r.Float64() < change)
		hidden[i] = hiding
	}
	return o, hidden
}

// veil gives the trial random options.
func (c *trial[T]) veil(r *rand.Rand) {
	c.Causal = r.IntN(2) == 0
	if r.IntN(4) == 0 {
		c.Scale *= -3
	}
	var hidden []bool
	if r.IntN(2) == 0 {
		c.Mask, hidden = randomOverlay(r, c.Shape)
		bools := make([]bool, len(hidden))
		c.Mask.Array = []array.Array{
			array.Bools(bools), array.Bools(bools), array.Floats(make([]T, len(hidden))), array.Halves(array.BFloat16, make([]uint16, len(hidden))),
		}[r.IntN(4)]
		for i, h := range hidden {
			if bools[i] = !h; !h && c.Mask.Kind() != array.Bool {
				c.Mask.Set(i, -2)
			}
		}
	}
	if r.IntN(2) == 0 {
		c.Bias, hidden = randomOverlay(r, c.Shape)
		c.Bias.Array = array.Floats(kerneltest.Normal[T](r, len(hidden), 0, 1))
		for i, h := range hidden {
			if h {
				c.Bias.Set(i, math.Inf(-1))
			}
		}
	}
}

// randomTrial has sizes on either side of every cut, with about the given number of products.
func randomTrial[T array.Float](r *rand.Rand, budget int) *trial[T] {
	pick := func(options ...int) int { return options[r.IntN(len(options))] }
	for {
		s := Shape{
			Batch: pick(1, 1, 2, 3), KeyHeads: pick(1, 1, 2), Packed: r.IntN(2) == 0,
			Queries: pick(0, 1, 1, 2, 3, 5, 8, 17, 33, 70, blockRows+3),
			Keys:    pick(0, 1, 2, 7, 16, 35, tileKeys, 2*tileKeys+5, 2*minPartKeys+1, spanKeys+9, 2*spanKeys+1),
			Width:   pick(1, 2, 3, 8, 20, 64), ValueWidth: pick(1, 2, 5, 16, 41, 72),
		}
		s.Heads, s.Capacity = s.KeyHeads*pick(1, 1, 2, 3), s.Keys+pick(0, 3)
		if s.allRows()*s.Keys*(s.Width+s.ValueWidth+8) <= budget {
			c := newTrial[T](r, s)
			c.veil(r)
			return c
		}
	}
}

// run starts every result as NaN, apart from the unused part of a cache.
func (c *trial[T]) run() (got outcomes[[]T]) {
	for r, n := range []int{len(c.grad), len(c.Q), len(c.K), len(c.V), c.Bias.Len()} {
		got[r] = slices.Repeat([]T{T(math.NaN())}, n)
	}
	for n := range c.units() * (c.Capacity - c.Keys) {
		clear(keysOf(&c.Shape, got[2], c.Width, n%c.units(), c.Keys+n/c.units()).Data[:c.Width])
		clear(keysOf(&c.Shape, got[3], c.ValueWidth, n%c.units(), c.Keys+n/c.units()).Data[:c.ValueWidth])
	}
	stats := make([]T, 2*c.allRows())
	Forward(got[0], stats, &c.Problem)
	Backward(Gradients[T]{got[1], got[2], got[3], got[4]}, c.grad, got[0], stats, &c.Problem)
	return got
}

// contract is the error that docs/numerics.md allows, in roundings of an element's scale.
const contract = 8

// check returns the worst error on any tier.
func (c *trial[T]) check(t *testing.T, want outcomes[exact]) (worst float64) {
	t.Helper()
	rounding := map[array.Kind]float64{array.Float32: 0x1p-24, array.Float64: 0x1p-53}[array.KindOf[T]()]
	for active := range isa.Each {
		for r, got := range c.run() {
			for i, v := range got {
				miss := math.Abs(float64(v) - want[r].values[i])
				if miss != 0 {
					miss /= rounding * want[r].scales[i]
				}
				if worst = max(worst, miss); !(miss <= contract) {
					t.Fatalf("%v, %v: %s[%d] is %v, want %v: off by %.3g roundings", active, c, outcomeNames[r], i, v, want[r].values[i], miss)
				}
			}
		}
	}
	return worst
}

func trials(n int) int {
	if testing.Short() {
		return n / 5
	}
	return n
}

func TestFloat32(t *testing.T) {
	r, worst := kerneltest.Seeded(1), 0.0
	for range trials(250) {
		c := randomTrial[float32](r, 2<<20)
		worst = max(worst, c.check(t, reference(inFloat64, &c.Problem, c.grad)))
	}
	t.Logf("worst error: %.2f roundings", worst)
}

func TestFloat64(t *testing.T) {
	r, worst := kerneltest.Seeded(3), 0.0
	for range trials(80) {
		c := randomTrial[float64](r, 40<<10)
		worst = max(worst, c.check(t, reference(inBig, &c.Problem, c.grad)))
	}
	t.Logf("worst error: %.2f roundings", worst)
}

func identical[T array.Float](a, b []T) bool {
	return slices.EqualFunc(a, b, func(x, y T) bool { return cmp.Compare(x, y) == 0 })
}

func TestHiddenOperandsHaveNoEffect(t *testing.T) {
	r := kerneltest.Seeded(5)
	for range trials(100) {
		testHiddenOperands(t, r, randomTrial[float32](r, 1<<19))
		testHiddenOperands(t, r, randomTrial[float64](r, 1<<19))
	}
}

// testHiddenOperands puts rubbish in a key and a query, and in their value and
// gradient. Whatever does not depend on them must keep its bits.
func testHiddenOperands[T array.Float](t *testing.T, r *rand.Rand, c *trial[T]) {
	if c.Keys == 0 || c.Queries == 0 {
		return
	}
	spoiled := *c
	spoiled.Q, spoiled.K, spoiled.V, spoiled.grad = slices.Clone(c.Q), slices.Clone(c.K), slices.Clone(c.V), slices.Clone(c.grad)
	unit, key, query := r.IntN(c.units()), r.IntN(c.Keys), r.IntN(c.allRows())
	spoil := func(rubbish ...float64) {
		for _, row := range [][]T{
			keysOf(&c.Shape, spoiled.K, c.Width, unit, key).Data[:c.Width], keysOf(&c.Shape, spoiled.V, c.ValueWidth, unit, key).Data[:c.ValueWidth],
			spoiled.Q[query*c.Width:][:c.Width], spoiled.grad[query*c.ValueWidth:][:c.ValueWidth],
		} {
			row[len(row)-1] = T(rubbish[r.IntN(len(rubbish))])
		}
	}
	spoil(math.NaN())
	reach := reference(inFloat64, &spoiled.Problem, spoiled.grad)
	for active := range isa.Each {
		spoil(math.NaN())
		clean, withNaN := c.run(), spoiled.run()
		spoil(math.Inf(1), math.Inf(-1), math.MaxFloat32)
		for k, withOthers := range spoiled.run() {
			for i, want := range clean[k] {
				if math.IsNaN(reach[k].values[i]) {
					if got := withNaN[k][i]; !math.IsNaN(float64(got)) && (k < 4 || c.Bias.Key != 0) {
						t.Fatalf("%v, %v: %s[%d] is %v, though it sees a NaN", active, c, outcomeNames[k], i, got)
					}
				} else if withNaN[k][i] != want || withOthers[i] != want {
					t.Fatalf("%v, %v: rubbish changed %s[%d] from %v to %v and %v", active, c, outcomeNames[k], i, want, withNaN[k][i], withOthers[i])
				}
			}
		}
	}
}

func TestSameBitsOnAnyThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	r := kerneltest.Seeded(7)
	for _, s := range []Shape{
		{Batch: 1, Heads: 1, KeyHeads: 1, Queries: 1, Keys: 9000, Width: 24, ValueWidth: 24},
		{Batch: 1, Heads: 32, KeyHeads: 1, Queries: 1, Keys: 2500, Width: 16, ValueWidth: 8},
		{Batch: 1, Heads: 1, KeyHeads: 1, Queries: 300, Keys: 530, Width: 8, ValueWidth: 8},
		{Batch: 2, Heads: 4, KeyHeads: 2, Queries: 30, Keys: 520, Width: 8, ValueWidth: 4, Packed: true},
	} {
		c := newTrial[float32](r, s)
		c.Causal, c.Bias = true, Overlay{Array: array.Floats(kerneltest.Normal[float32](r, s.Heads*s.Keys, 0, 1)), Head: s.Keys, Key: 1}
		for active := range isa.Each {
			runtime.GOMAXPROCS(1)
			want := c.run()
			if runtime.GOMAXPROCS(5); s.threads(2) < 2 {
				t.Fatalf("%v is too small for threads", c)
			}
			for k, got := range c.run() {
				if !identical(got, want[k]) {
					t.Errorf("%v, %v: %s depends on the threads", active, c, outcomeNames[k])
				}
			}
		}
	}
}

func TestEachGradientAlone(t *testing.T) {
	r := kerneltest.Seeded(9)
	c := newTrial[float32](r, Shape{Batch: 1, Heads: 2, KeyHeads: 1, Queries: 9, Keys: 2 * minPartKeys, Width: 3, ValueWidth: 2})
	c.Bias = Overlay{Array: array.Floats(kerneltest.Normal[float32](r, c.Keys, 0, 1)), Key: 1}
	all, stats := c.run(), make([]float32, 2*c.allRows())
	Forward(all[0], stats, &c.Problem)
	for k := 1; k < len(all); k++ {
		var only outcomes[[]float32]
		only[k] = make([]float32, len(all[k]))
		Backward(Gradients[float32]{only[1], only[2], only[3], only[4]}, c.grad, all[0], stats, &c.Problem)
		if !identical(only[k], all[k]) {
			t.Errorf("%s differs when it is computed alone", outcomeNames[k])
		}
	}
}

// Scores in the millions make nonsense of the weights, unless the backward pass rounds them as the forward one did.
func TestBackwardRepeatsTheScores(t *testing.T) {
	r := kerneltest.Seeded(11)
	for _, queries := range []int{1, 3, 21, 70} {
		c := newTrial[float32](r, Shape{Batch: 1, Heads: 1, KeyHeads: 1, Queries: queries, Keys: spanKeys + 37, Width: 27, ValueWidth: 1})
		c.Scale, c.grad = 3e7, slices.Repeat([]float32{1}, queries)
		for active := range isa.Each {
			var weights float32
			for _, dv := range c.run()[3] {
				weights += dv
			}
			if weights != float32(queries) {
				t.Errorf("%v: the weights of %d queries add up to %v", active, queries, weights)
			}
		}
	}
}

func TestWeights(t *testing.T) {
	testWeights[float32](t, 68)
	testWeights[float64](t, 620)
}

// testWeights allows for the rounding of log₂e, which grows with the argument.
func testWeights[T array.Float](t *testing.T, reach float64) {
	for name := range isa.Each {
		f := &frame[T]{lanes: array.MaxWidth, stride: array.MaxWidth, n: 127}
		scores := make([]T, f.n*f.stride)
		for i := range scores {
			scores[i] = T(-reach * math.Pow(float64(i)/float64(len(scores)), 4))
		}
		f.x = slices.Clone(scores)
		f.x[1], f.x[2] = T(-1.02*reach), negInf[T]()
		active[T]().exponentiate(f)
		if f.x[0] != 1 || f.x[1] != 0 || f.x[2] != 0 {
			t.Errorf("%v: the weights at zero, out of reach and at −Inf are %v", name, f.x[:3])
		}
		for i := 3; i < len(scores); i++ {
			d := float64(scores[i])
			if miss := oracle.ULPs(f.x[i], oracle.ValueOf(oracle.Exp(oracle.Big(d))), 0); miss > 1.5-d/4 {
				t.Fatalf("%v: the weight of %v is off by %.2f ULP", name, d, miss)
			}
		}
	}
}

func BenchmarkAttention(b *testing.B) {
	for _, size := range [][5]int{
		{8, 8, 64, 64, 64}, {8, 8, 197, 197, 32}, {8, 8, 1024, 1024, 64}, {2, 2, 4096, 4096, 128},
		{8, 8, 1, 512, 64}, {32, 8, 1, 4096, 128}, {8, 8, 1, 32768, 64},
	} {
		s := Shape{Batch: 1, Heads: size[0], KeyHeads: size[1], Queries: size[2], Keys: size[3], Width: size[4], ValueWidth: size[4]}
		for _, causal := range []bool{false, true}[:min(s.Queries, 2)] {
			b.Run(fmt.Sprintf("%dx%dx%dx%dx%d/causal=%v", size[0], size[1], size[2], size[3], size[4], causal), func(b *testing.B) {
				c := newTrial[float32](kerneltest.Seeded(1), s)
				c.Causal = causal
				got, stats := c.run(), make([]float32, 2*s.allRows())
				Forward(got[0], stats, &c.Problem)
				measure := func(name string, products int, f func()) {
					b.Run(name, func(b *testing.B) {
						for b.Loop() {
							f()
						}
						b.ReportMetric(2*float64(products*s.Width*b.N)*float64(s.allRows())*float64(s.Keys)/float64(b.Elapsed()), "GFLOPS")
					})
				}
				measure("forward", 2, func() { Forward(got[0], stats, &c.Problem) })
				measure("backward", 5, func() {
					Backward(Gradients[float32]{Q: got[1], K: got[2], V: got[3]}, c.grad, got[0], stats, &c.Problem)
				})
			})
		}
	}
}
