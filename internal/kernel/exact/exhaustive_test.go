package exact

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// A vocabulary is float32 logits whose exponentials the oracle has taken once,
// which leaves it a few operations in math/big for each result.
type vocabulary struct {
	values []float32
	terms  []*big.Float
}

const vocabularyBits = oracle.Bits(192)

func newVocabulary(random *rand.Rand, size int, spread, offset float64) (v vocabulary) {
	for _, x := range logits(random, size, size, spread, offset) {
		v.values = append(v.values, float32(x))
		v.terms = append(v.terms, vocabularyBits.Exp(vocabularyBits.New(float64(float32(x))-offset)))
	}
	return v
}

// fill draws one lane of x, and sets its results in want.
func (v vocabulary) fill(random *rand.Rand, x []float32, l array.Layout, lane int, want [3][]float64) {
	const b = vocabularyBits
	words, top := make([]int, l.N), 0
	for j := range words {
		if words[j] = random.IntN(len(v.values)); v.values[words[j]] > v.values[words[top]] {
			top = j
		}
	}
	rest, y, gap := b.New(0), b.New(0), b.New(0)
	for j, word := range words {
		if j != top {
			rest.Add(rest, v.terms[word])
		}
	}
	inverse := b.New(1)
	inverse.Quo(inverse, y.Add(rest, v.terms[words[top]]))
	log, largest := oracle.Log1p(oracle.Big(0).Quo(rest, v.terms[words[top]])), b.New(float64(v.values[words[top]]))
	nearest := func(y *big.Float) float64 {
		rounded, _ := y.Float32()
		return float64(rounded)
	}
	for j, word := range words {
		i := l.Index(lane, j)
		x[i], want[softmaxFunction][i] = v.values[word], nearest(y.SetMode(big.ToNearestEven).Mul(v.terms[word], inverse))
		gap.Sub(y.SetFloat64(float64(x[i])), largest)
		want[logSoftmax][i] = nearest(y.SetMode(big.ToNegativeInf).Sub(gap, log))
	}
	want[logSumExp][lane] = nearest(y.Add(largest, log))
}

func TestManyFloat32(t *testing.T) {
	size, words, rounds := 1<<13, 1<<9, 1
	if exhaustive() {
		size, words, rounds = 1<<19, 1<<16, 5
	} else if testing.Short() {
		t.Skip("long")
	}
	random, results := rand.New(rand.NewPCG(12, 12)), 0
	for _, c := range []struct{ spread, offset float64 }{{5, 0}, {1, -20}, {40, 0}, {12, 1000}} {
		v := newVocabulary(random, words, c.spread, c.offset)
		for range rounds {
			for _, l := range []array.Layout{shape(size/10, 10, 1), shape(size/128, 128, 1), shape(size/1000, 1000, 1), shape(8, size/8-7, 1), shape(1, size, 1), shape(2, 21, size/42)} {
				x, got := make([]float32, l.Size()), make([]float32, l.Size())
				want := [3][]float64{make([]float64, l.Size()), make([]float64, l.Size()), make([]float64, l.Lanes())}
				for lane := range l.Lanes() {
					v.fill(random, x, l, lane, want)
				}
				for f, forward := range forwards {
					results += len(want[f])
					for active := range isa.Each {
						forward(array.Floats(got[:len(want[f])]), array.Input{X: array.Floats(x), Layout: l})
						for i, w := range want[f] {
							if !same(float64(got[i]), w) {
								t.Fatalf("%v: %s of %+v at %+v: result %d is %x, want %x", active, names[f], l, c, i, got[i], w)
							}
						}
					}
				}
			}
		}
	}
	t.Logf("%d results on each instruction set", results)
}

// Package math finds the candidates, among every float32 x of magnitude 2^−8 to
// 128, and the oracle judges them.
func TestSearchForHardCases(t *testing.T) {
	if !exhaustive() {
		t.Skip("only in the exhaustive form")
	}
	// distance is to the nearest midpoint, in units of 2^−29 of a float32's last place.
	distance := func(y float64) int64 {
		d := int64(math.Float64bits(y)&(1<<29-1)) - 1<<28
		return max(d, -d)
	}
	var candidates, nearest []float64
	for bits := math.Float32bits(0x1p-8); bits < math.Float32bits(128); bits++ {
		x := float64(math.Float32frombits(bits))
		e := math.Exp(-x)
		log := math.Log1p(e)
		d := min(distance(1/(1+e)), distance(e/(1+e)), distance(log), distance(x+log))
		if d < 1<<10 {
			candidates = append(candidates, x, 0, -x, 0)
		}
		if d < 3 {
			nearest = append(nearest, x, -x)
		}
	}
	verify(t, array.Input{X: arrayOf(array.Float32, candidates...), Layout: shape(len(candidates)/2, 2, 1)}, 160)
	for pair := range slices.Chunk(candidates, 2) {
		verify(t, laneOf(array.Float32, pair...), 160) // alone, where no other lane's doubt helps
	}
	t.Logf("%d lanes are within 2^−19 of a last place from a midpoint; the nearest have %x", len(candidates)/2, nearest)
}
