package attention

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

// A trial is a Problem, its operands as slices, and a gradient in its result.
type trial[T array.Float] struct {
	Problem
	q, k, v, grad []T
}

func (c *trial[T]) String() string {
	describe := func(b Broadcast) string { return fmt.Sprint(b.Kind(), [...]int{b.Sequence, b.Head, b.Query, b.Key}) }
	return fmt.Sprintf("%+v causal %v, window %d, lengths %v, mask %s, bias %s", c.Shape, c.Causal, c.Window, c.Lengths, describe(c.Mask), describe(c.Bias))
}

func (s *Shape) allQueries() int { return s.Batch * s.queriesPerSequence() }

func newTrial[T array.Float](r *rand.Rand, s Shape) *trial[T] {
	s.Capacity = max(s.Capacity, s.Keys)
	keys, normal := s.Batch*s.KeyHeads*s.Capacity, func(n int) []T { return kerneltest.Normal[T](r, n, 0, 1) }
	c := &trial[T]{Problem: Problem{Shape: s}, grad: normal(s.allQueries() * s.ValueWidth)}
	return c.with(normal(s.allQueries()*s.Width), normal(keys*s.Width), normal(keys*s.ValueWidth))
}

// with returns a copy of the trial that has other operands.
func (c trial[T]) with(q, k, v []T) *trial[T] {
	c.q, c.k, c.v = q, k, v
	c.Q, c.K, c.V = array.Floats(q), array.Floats(k), array.Floats(v)
	return &c
}

// rowOfKey returns one key's row of k or v, or of a gradient in them.
func rowOfKey[T array.Float](s *Shape, data []T, width, sequence, head, key int) []T {
	if s.Packed {
		return data[((sequence*s.Capacity+key)*s.KeyHeads+head)*width:][:width]
	}
	return data[((sequence*s.KeyHeads+head)*s.Capacity+key)*width:][:width]
}

// randomBroadcast repeats along random axes, and tells which elements hide their
// key: none, scattered ones, or long runs.
func randomBroadcast(r *rand.Rand, s Shape) (o Broadcast, hidden []bool) {
	size := 1
	for axis, stride := range []*int{&o.Key, &o.Query, &o.Head, &o.Sequence} {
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

func (c *trial[T]) setRandomOptions(r *rand.Rand) {
	c.Causal = r.IntN(2) == 0
	switch r.IntN(6) {
	case 0:
		c.Scale = -3 / math.Sqrt(float64(c.Width))
	case 1: // which makes some keys dominant
		c.Scale = 8 / math.Sqrt(float64(c.Width))
	}
	if r.IntN(3) == 0 {
		c.Window = []int{1, 2, 1 + r.IntN(40), 1 + r.IntN(c.Keys+1), math.MaxInt}[r.IntN(5)]
	}
	if r.IntN(3) == 0 {
		for range c.Batch {
			c.Lengths = append(c.Lengths, min(r.IntN(c.Keys+c.Keys/4+1), c.Keys))
		}
	}
	var hidden []bool
	if r.IntN(2) == 0 {
		c.Mask, hidden = randomBroadcast(r, c.Shape)
		for i := range hidden {
			hidden[i] = !hidden[i]
		}
		c.Mask.Array = array.Bools(hidden)
	}
	if r.IntN(2) == 0 {
		c.Bias, hidden = randomBroadcast(r, c.Shape)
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
			Queries: pick(0, 1, 1, 2, 3, 5, 8, 17, 33, 70, queriesPerTask+3),
			Keys:    pick(0, 1, 2, 7, 16, 35, keysPerBlock, 2*keysPerBlock+5, 2*minBandKeys+1, keysPerSplit+9, 2*keysPerSplit+1),
			Width:   pick(1, 2, 3, 8, 20, 64), ValueWidth: pick(1, 2, 5, 16, 41, 72),
		}
		s.Heads, s.Capacity = s.KeyHeads*pick(1, 1, 2, 3), s.Keys+pick(0, 3)
		if s.allQueries()*s.Keys*(s.Width+s.ValueWidth+8) <= budget {
			c := newTrial[T](r, s)
			c.setRandomOptions(r)
			return c
		}
	}
}

// run starts every result as NaN, apart from the unused part of a cache.
func (c *trial[T]) run() (got outcomes[[]T]) {
	for r, n := range []int{len(c.grad), len(c.q), len(c.k), len(c.v), c.Bias.Len()} {
		got[r] = slices.Repeat([]T{T(math.NaN())}, n)
	}
	for head := range c.Batch * c.KeyHeads {
		for key := c.Keys; key < c.Capacity; key++ {
			clear(rowOfKey(&c.Shape, got[2], c.Width, head/c.KeyHeads, head%c.KeyHeads, key))
			clear(rowOfKey(&c.Shape, got[3], c.ValueWidth, head/c.KeyHeads, head%c.KeyHeads, key))
		}
	}
	c.runInto(got)
	return got
}

func (c *trial[T]) runInto(got outcomes[[]T]) {
	stats := make([]T, 2*c.allQueries())
	Forward(got[0], stats, &c.Problem)
	Backward(Gradients[T]{got[1], got[2], got[3], got[4]}, c.grad, got[0], stats, &c.Problem)
}

// contract is the error that docs/numerics.md allows, in roundings of an element's scale.
const contract = 8

// check returns the worst error on any instruction set.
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

func identical[T array.Float](a, b []T) bool {
	return slices.EqualFunc(a, b, func(x, y T) bool { return cmp.Compare(x, y) == 0 })
}
