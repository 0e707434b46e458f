package attention

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

func TestFloat32(t *testing.T) {
	r, worst := kerneltest.Seeded(1), 0.0
	for range trials(250) {
		c := randomTrial[float32](r, 2<<20)
		worst = max(worst, c.check(t, reference(inFloat64, c)))
	}
	t.Logf("worst error: %.2f roundings", worst)
}

func TestFloat64(t *testing.T) {
	r, worst := kerneltest.Seeded(3), 0.0
	for range trials(80) {
		c := randomTrial[float64](r, 40<<10)
		worst = max(worst, c.check(t, reference(inBig, c)))
	}
	t.Logf("worst error: %.2f roundings", worst)
}

// Random trials seldom have enough queries and keys for several bands.
func TestBands(t *testing.T) {
	r := kerneltest.Seeded(4)
	for range trials(10) {
		s := Shape{Batch: 1 + r.IntN(2), KeyHeads: 1 + r.IntN(2), Queries: 130 + r.IntN(200), Keys: 520 + r.IntN(400), Width: 2, ValueWidth: 3, Packed: r.IntN(2) == 0}
		s.Heads = s.KeyHeads
		c := newTrial[float32](r, s)
		c.setRandomOptions(r)
		c.check(t, reference(inFloat64, c))
	}
}

func TestHalfPrecisionIsAsIfWidened(t *testing.T) {
	r := kerneltest.Seeded(6)
	for i := range trials(150) {
		wide := randomTrial[float32](r, 1<<20)
		half, kind := *wide, []array.Kind{array.Float16, array.BFloat16}[i%2]
		for k, a := range []*array.Array{&half.K, &half.V, &half.Q, &half.Bias.Array} {
			if a.Present() && (k < 2 || i%4 < 2) {
				floats := array.Elements[float32](*a)
				*a = kerneltest.As(kind, floats)
				for j := range floats {
					floats[j] = float32(a.At(j))
				}
			}
		}
		for active := range isa.Each {
			want := wide.run()
			for k, got := range half.run() {
				if !identical(got, want[k]) {
					t.Fatalf("%v, kind %v, %v: %s differs", active, kind, wide, outcomeNames[k])
				}
			}
		}
	}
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
	spoiled := c.with(slices.Clone(c.q), slices.Clone(c.k), slices.Clone(c.v))
	spoiled.grad = slices.Clone(c.grad)
	sequence, head, key, query := r.IntN(c.Batch), r.IntN(c.KeyHeads), r.IntN(c.Keys), r.IntN(c.allQueries())
	spoil := func(rubbish ...float64) {
		for _, row := range [][]T{
			rowOfKey(&c.Shape, spoiled.k, c.Width, sequence, head, key), rowOfKey(&c.Shape, spoiled.v, c.ValueWidth, sequence, head, key),
			spoiled.q[query*c.Width:][:c.Width], spoiled.grad[query*c.ValueWidth:][:c.ValueWidth],
		} {
			row[len(row)-1] = T(rubbish[r.IntN(len(rubbish))])
		}
	}
	spoil(math.NaN())
	reach := reference(inFloat64, spoiled)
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
		{Batch: 2, Heads: 4, KeyHeads: 2, Queries: 70, Keys: 520, Width: 8, ValueWidth: 4, Packed: true},
		{Batch: 2, Heads: 4, KeyHeads: 4, Queries: 1, Keys: 2000, Width: 16, ValueWidth: 16, Packed: true},
	} {
		c := newTrial[float32](r, s)
		c.Causal, c.Bias = true, Broadcast{Array: array.Floats(kerneltest.Normal[float32](r, s.Heads*s.Keys, 0, 1)), Head: s.Keys, Key: 1}
		if c.Scale = 2; s.Batch > 1 {
			c.Lengths = []int{s.Keys, s.Keys / 3}
		}
		for active := range isa.Each {
			runtime.GOMAXPROCS(1)
			want := c.run()
			runtime.GOMAXPROCS(5)
			if _, threads := c.keysOfSequences(new(scratch.Arena), 2); threads < 2 {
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
	c := newTrial[float32](r, Shape{Batch: 1, Heads: 2, KeyHeads: 1, Queries: 9, Keys: 2 * minBandKeys, Width: 3, ValueWidth: 2})
	c.Bias = Broadcast{Array: array.Floats(kerneltest.Normal[float32](r, c.Keys, 0, 1)), Key: 1}
	all, stats := c.run(), make([]float32, 2*c.allQueries())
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
		c := newTrial[float32](r, Shape{Batch: 1, Heads: 1, KeyHeads: 1, Queries: queries, Keys: keysPerSplit + 37, Width: 27, ValueWidth: 1})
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
		f := &args[T]{columns: array.MaxWidth, stride: array.MaxWidth, rows: 127, rowMax: make([]T, array.MaxWidth)}
		scores := make([]T, f.rows*f.stride)
		for i := range scores {
			scores[i] = T(-reach * math.Pow(float64(i)/float64(len(scores)), 4))
		}
		f.x = slices.Clone(scores)
		f.x[1], f.x[2] = T(-1.02*reach), negInf[T]()
		activeKernels[T]().exp(f)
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
