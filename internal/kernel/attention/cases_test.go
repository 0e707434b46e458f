package attention

import (
	"math"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

// layouts have one head of width one, with so many copies of the query, and keys of
// no weight, as to take each way through the package.
var layouts = []struct{ queries, padding int }{{1, 0}, {1, 2 * keysPerSplit}, {20, 0}, {20, 2 * keysPerSplit}, {2 * minBandQueries, 2 * minBandKeys}}

// oneQuery returns a trial in which q is 1, and so is the gradient of the first copy. The padding
// follows the first key.
func oneQuery[T array.Float](k, v []T, queries, padding int) *trial[T] {
	k, v = slices.Insert(slices.Clone(k), 1, slices.Repeat([]T{-1e4}, padding)...), slices.Insert(slices.Clone(v), 1, make([]T, padding)...)
	c := trial[T]{grad: make([]T, queries)}
	c.Shape = Shape{Batch: 1, Heads: 1, KeyHeads: 1, Queries: queries, Keys: len(k), Capacity: len(k), Width: 1, ValueWidth: 1}
	c.grad[0] = 1
	return c.with(slices.Repeat([]T{1}, queries), k, v)
}

func TestSeenKeyCountsThoughItsWeightUnderflows(t *testing.T) {
	nan := float32(math.NaN())
	for _, l := range layouts {
		for _, hider := range []string{"nothing", "mask", "bias"} {
			for _, value := range []float32{nan, float32(math.Inf(1))} {
				c := oneQuery([]float32{-200, 0, 0}, []float32{value, 1, 1}, l.queries, l.padding)
				hidden := l.padding + 1
				switch hider {
				case "mask":
					mask := slices.Repeat([]bool{true}, c.Keys)
					mask[hidden], c.Mask = false, Broadcast{Array: array.Bools(mask), Key: 1}
				case "bias":
					bias := make([]float32, c.Keys)
					bias[hidden], c.Bias = negInf[float32](), Broadcast{Array: array.Floats(bias), Key: 1}
				}
				for active := range isa.Each {
					got := c.run()
					out, dq, dk := got[0], got[1], got[2]
					if !identical([]float32{out[0], dq[0], dk[0], dk[c.Keys-1]}, []float32{nan, nan, nan, nan}) || (dk[hidden] == 0) != (hider != "nothing") {
						t.Errorf("%v, %+v, %s hides a key, value %v: out %v, dq %v, dk %v", active, l, hider, value, out[0], dq[0], []float32{dk[0], dk[hidden], dk[c.Keys-1]})
					}
				}
			}
		}
	}
}

func TestDominantKeyKeepsItsGradient(t *testing.T) {
	testDominantKey[float32](t, 17, 1e-6)
	testDominantKey[float32](t, 3, 1e-6)
	testDominantKey[float64](t, 60, 1e-14)
}

// With two keys and values 1 apart, the gradient in the scores is ±p(1 − p).
func testDominantKey[T array.Float](t *testing.T, gap T, tolerance float64) {
	small := math.Exp(-float64(gap))
	slope := small / (1 + small) / (1 + small)
	for _, l := range layouts {
		for _, order := range [][2]int{{0, 1}, {1, 0}} {
			var k, v [2]T
			k[order[0]], v[order[0]], v[order[1]] = gap, 1, 2
			c := oneQuery(k[:], v[:], l.queries, l.padding)
			c.Bias = Broadcast{Array: array.Floats(make([]T, c.Keys)), Key: 1}
			dominant, other := order[0]*(c.Keys-1), order[1]*(c.Keys-1)
			for active := range isa.Each {
				got := c.run()
				for i, pair := range [][2]float64{
					{float64(got[1][0]), -float64(gap) * slope},
					{float64(got[2][dominant]), -slope}, {float64(got[2][other]), slope},
					{float64(got[4][dominant]), -slope}, {float64(got[4][other]), slope},
				} {
					if !(math.Abs(pair[0]/pair[1]-1) <= tolerance) {
						t.Errorf("%v, %+v, keys %v: gradient %d is %v, want %v", active, l, k, i, pair[0], pair[1])
					}
				}
			}
		}
	}
}

func TestHugeValuesDoNotOverflow(t *testing.T) {
	testHugeValues[float32](t, 2e38, 1e-6)
	testHugeValues[float64](t, 1.5e308, 1e-14)
}

// The scores are equal, so the result is the mean of the values. Their sum overflows
// upward, or both ways. The second element of each value is ordinary.
func testHugeValues[T array.Float](t *testing.T, huge T, tolerance float64) {
	for _, l := range layouts {
		for _, negative := range []int{0, 1} { // quarters of the values
			keys := 4 + l.padding
			c := newTrial[T](kerneltest.Seeded(1), Shape{Batch: 1, Heads: 1, KeyHeads: 1, Queries: l.queries, Keys: keys, Width: 1, ValueWidth: 2})
			clear(c.k)
			for key := range keys {
				if c.v[2*key], c.v[2*key+1] = huge, 3; key >= keys-negative*keys/4 {
					c.v[2*key] = -huge
				}
			}
			for active := range isa.Each {
				out := c.run()[0]
				if want := huge / T(1+negative); !(math.Abs(float64(out[0]/want)-1) <= 4*tolerance && math.Abs(float64(out[1])/3-1) <= tolerance) {
					t.Errorf("%v, %+v: got %v, want %v and 3", active, l, out[:2], want)
				}
			}
		}
	}
}
