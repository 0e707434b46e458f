package exact

import (
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// exhaustive tells whether to spend minutes on the fullest tests.
func exhaustive() bool { return os.Getenv("MAXSHIFT_EXHAUSTIVE") != "" }

var kinds = []array.Kind{array.Float32, array.Float64, array.Float16, array.BFloat16}

var oracleFormats = map[array.Kind]oracle.Format{
	array.Float32: oracle.Float32, array.Float64: oracle.Float64, array.Float16: oracle.Float16, array.BFloat16: oracle.BFloat16,
}

var inf = math.Inf(1)

func newArray(kind array.Kind, n int) array.Array {
	return array.FromBytes(kind, array.Floats(make([]float64, n)).Bytes()[:n*kind.Size()])
}

// arrayOf rounds values to kind.
func arrayOf(kind array.Kind, values ...float64) array.Array {
	a := newArray(kind, len(values))
	for i, v := range values {
		a.Set(i, v)
	}
	return a
}

func valuesOf(a array.Array) []float64 {
	values := make([]float64, a.Len())
	for i := range values {
		values[i] = a.At(i)
	}
	return values
}

func laneOf(kind array.Kind, values ...float64) array.Input {
	return array.Input{X: arrayOf(kind, values...), Layout: shape(1, len(values), 1)}
}

func shape(outer, n, inner int) array.Layout { return array.Layout{Outer: outer, N: n, Inner: inner} }

// bell returns about a standard normal number, with the same bits on every processor.
func bell(random *rand.Rand) float64 {
	var sum int64
	for range 3 {
		sum += int64(random.Uint64()) >> 3
	}
	return float64(float64(sum) / (1 << 60))
}

// logits draws size numbers from at most distinct values, which bounds the oracle's work.
func logits(random *rand.Rand, size, distinct int, spread, offset float64) []float64 {
	x := make([]float64, size)
	for i := range x {
		if x[i] = float64(bell(random)*spread) + offset; i >= distinct {
			x[i] = x[random.IntN(distinct)]
		}
	}
	return x
}

// randomMask leaves out about a third of the entries.
func randomMask(random *rand.Rand, l array.Layout) array.Broadcast {
	kept := make([]bool, l.Size())
	for i := range kept {
		kept[i] = random.IntN(3) > 0
	}
	return array.Broadcast{Array: array.Bools(kept), Shape: []int{l.Size()}, Strides: []int{1}}
}

// onEachTile calls visit with a worker that is ready to compute f of each tile. The lanes are not cut.
func onEachTile(f function, in array.Input, visit func(*worker)) {
	kind := in.X.Kind()
	j := job{function: f, dst: newArray(kind, in.Size()), kind: kind, narrow: kind != array.Float64}
	tile.Run(tile.NewPlan(in.Layout, j.sizes()), &in, []step{{Sweep: on(visit)}}, &j)
}

// same tells whether two numbers have the same bits, or are both NaN.
func same(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) || a != a && b != b }

// expected returns the oracle's results, by function.
func expected(in array.Input, bits oracle.Bits) (want [3][]float64) {
	want = [3][]float64{make([]float64, in.Size()), make([]float64, in.Size()), make([]float64, in.Lanes())}
	for lane := range in.Lanes() {
		x := make([]float64, in.N)
		for j := range x {
			i := in.Index(lane, j)
			if x[j] = in.X.At(i); in.Mask.Present() && in.Mask.At(in.Mask.Index(i)) == 0 {
				x[j] = -inf
			}
		}
		r := bits.Rounded(x, temperatureOf(&in), oracleFormats[in.X.Kind()])
		for j := range x {
			want[softmaxFunction][in.Index(lane, j)], want[logSoftmax][in.Index(lane, j)] = r.Softmax[j], r.LogSoftmax[j]
		}
		want[logSumExp][lane] = r.LogSumExp
	}
	return want
}

var (
	forwards = [...]func(array.Array, array.Input) float64{softmaxFunction: Softmax, logSoftmax: LogSoftmax, logSumExp: LogSumExp}
	names    = [...]string{softmaxFunction: "softmax", logSoftmax: "log-softmax", logSumExp: "log-sum-exp"}
)

// verify holds every function, on every instruction set, in place and not, to the oracle's bits.
func verify(t *testing.T, in array.Input, bits oracle.Bits) {
	t.Helper()
	want := expected(in, bits)
	verifyAgainst(t, in, want)
	if in.Size() > tile.MaxElements {
		defer func(before int) { maxKeptExps = before }(maxKeptExps)
		maxKeptExps = 0
		verifyAgainst(t, in, [3][]float64{softmaxFunction: want[softmaxFunction], logSumExp: want[logSumExp]})
	}
}

func verifyAgainst(t *testing.T, in array.Input, want [3][]float64) {
	t.Helper()
	kind, original := in.X.Kind(), slices.Clone(in.X.Bytes())
	for active := range isa.Each {
		for f, forward := range forwards {
			for _, inPlace := range []bool{false, true} {
				if want[f] == nil || function(f) == logSumExp && (inPlace || in.Temperature != 0) {
					continue
				}
				dst, from := newArray(kind, len(want[f])), in
				if inPlace {
					copy(dst.Bytes(), original)
					from.X = dst
				}
				lse := forward(dst, from)
				if in.Lanes() == 1 && in.Temperature == 0 && !same(lse, want[logSumExp][0]) {
					t.Fatalf("%v: %s of kind %d %+v returns %x, want %x", active, names[f], kind, in.Layout, lse, want[logSumExp][0])
				}
				for i, w := range want[f] {
					if got := dst.At(i); !same(got, w) {
						t.Fatalf("%v: %s of kind %d %+v at temperature %g, in place %t: result %d is %x, want %x; x starts %x",
							active, names[f], kind, in.Layout, in.Temperature, inPlace, i, got, w, valuesOf(in.X)[:min(in.X.Len(), 12)])
					}
				}
			}
		}
	}
	if !slices.Equal(in.X.Bytes(), original) {
		t.Fatal("the input changed")
	}
}
