package softmax

import (
	"math"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax/short"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

// contract is the error in ULP that the package promises.
const contract = 4

// checkForward checks the three functions on every instruction set, in place and not.
func checkForward[T Float](t *testing.T, g *gauge, in Input) {
	t.Helper()
	x, exact := array.Elements[T](in.X), exactLanes(in)
	onEveryISA(func() {
		p, logP, lse := junk[T](len(x)), slices.Clone(x), junk[T](in.Lanes())
		inPlace := in
		inPlace.X = array.Floats(logP)
		Softmax(array.Floats(p), in)
		kept := junk[T](len(x))
		LogSoftmaxAndSoftmax(array.Floats(junk[T](len(x))), array.Floats(kept), in)
		returned := []float64{LogSoftmax(inPlace.X, inPlace)}
		if in.Temperature == 0 {
			returned = append(returned, LogSumExp(array.Floats(lse), in))
		}
		for lane, want := range exact {
			for j := range in.N {
				i := in.Index(lane, j)
				check(t, g, place{"softmax", in.Layout, lane, j}, p[i], want.Softmax[j], 0)
				check(t, g, place{"softmax beside its log", in.Layout, lane, j}, kept[i], want.Softmax[j], 0)
				check(t, g, place{"log-softmax", in.Layout, lane, j}, logP[i], want.LogSoftmax[j], 0)
			}
			if in.Temperature == 0 {
				check(t, g, place{"log-sum-exp", in.Layout, lane, 0}, lse[lane], want.LogSumExp, want.Excess)
			}
		}
		if len(exact) == 1 && in.Temperature == 0 {
			for _, lse := range returned {
				check(t, g, place{"log-sum-exp", in.Layout, 0, 0}, T(lse), exact[0].LogSumExp, exact[0].Excess)
			}
		}
	})
}

// sources cover tiny to underflowing spreads, and offsets on both sides of
// where each type starts to recenter.
var sources = []source{
	{0, 1}, {0, 5}, {0, 40}, {0, 300}, {0, 1e-4}, {-30, 0.1},
	{500, 20}, {-520, 20}, {3170, 100}, {-3200, 100}, {1e6, 5}, {-1e15, 1e8}, {0, 1e37},
}

func TestForward(t *testing.T) { kerneltest.BothTypes(t, testForward[float32], testForward[float64]) }

func testForward[T Float](t *testing.T) {
	r, g := kerneltest.Seeded(1), newGauge(t, contract)
	for i, l := range layouts() {
		for k, s := range sources {
			if affordable(l, 5000, i+k) {
				checkForward[T](t, g, Input{X: array.Floats(draw[T](r, s, l.Size())), Layout: l})
			}
		}
	}
}

func TestEveryLength(t *testing.T) {
	kerneltest.BothTypes(t, testEveryLength[float32], testEveryLength[float64])
}

func testEveryLength[T Float](t *testing.T) {
	r, g := kerneltest.Seeded(2), newGauge(t, contract)
	for n := range 140 {
		if testing.Short() && n > 50 {
			break
		}
		for _, l := range []array.Layout{shape(3, n, 1), shape(1, 3, n), shape(n, 3, 1), shape(1, n, 2)} {
			checkForward[T](t, g, Input{X: array.Floats(draw[T](r, sources[n%3], l.Size())), Layout: l})
		}
	}
}

// Blocks are measured against their own maxima, which here are far apart.
func TestUnevenBlocks(t *testing.T) {
	kerneltest.BothTypes(t, testUnevenBlocks[float32], testUnevenBlocks[float64])
}

func testUnevenBlocks[T Float](t *testing.T) {
	r, g := kerneltest.Seeded(3), newGauge(t, contract)
	for _, offsets := range [][]float64{
		{0, 3, -50, -95, -102, -700, -740, -1e9, -inf},
		{-inf, -530, -510, -600, -inf, -3190, -1250, -515, -1e30},
		{1e5, 1e5 + 2, 1e5 - 90, 0, 1e5 - 730, 1e5, 1e5 - 20, -inf, 1e5},
		{0, inf, 0, 7, -inf, 1e9, inf, 0, 0},
		{-inf, -inf, -inf, -inf, -inf, -inf, -inf, -inf, -inf},
		{-inf, 0, 0, 0, nan, 0, 0, inf, 0},
	} {
		var x []T
		for _, offset := range offsets {
			x = append(x, draw[T](r, source{offset, 1}, 32<<10)...)
		}
		checkForward[T](t, g, array.Lane(x))
	}
}

// withSpecials plants special values, of one kind for each lane, in x.
func withSpecials[T Float](seed uint64, x []T, l array.Layout) []T {
	r := kerneltest.Seeded(seed)
	for lane := range l.Lanes() {
		kind := (lane + int(seed)) % 8
		for j := range l.N {
			v, chosen := &x[l.Index(lane, j)], r.IntN(3) == 0
			switch {
			case kind == 1 && chosen, kind == 2, kind == 5 && j > 0:
				*v = T(-inf)
			case kind == 3 && chosen, kind == 6 && j > 0:
				*v = T(inf)
			case kind == 4 && j == l.N/2, kind == 5, kind == 6:
				*v = T(nan)
			case kind == 7 && chosen:
				*v = 17
			}
		}
	}
	return x
}

func TestSpecialValues(t *testing.T) {
	kerneltest.BothTypes(t, testSpecialValues[float32], testSpecialValues[float64])
}

func testSpecialValues[T Float](t *testing.T) {
	r, g := kerneltest.Seeded(4), newGauge(t, contract)
	for _, l := range layouts() {
		for seed := 0; seed < 8; seed += max(l.Lanes(), 1) {
			x := withSpecials(uint64(seed), draw[T](r, source{0, 3}, l.Size()), l)
			checkForward[T](t, g, Input{X: array.Floats(x), Layout: l})
		}
	}
}

func TestTemperature(t *testing.T) {
	kerneltest.BothTypes(t, testTemperature[float32], testTemperature[float64])
}

func testTemperature[T Float](t *testing.T) {
	r, g := kerneltest.Seeded(5), newGauge(t, contract)
	for i, temperature := range []float64{0.07, 0.7, 3, math.Sqrt(128), 6e4, 1e-7, 1e9, 1e-30, 1e30} {
		for k, l := range layouts() {
			if affordable(l, 5000, i+k) {
				s := sources[(i+k)%10]
				x := draw[T](r, source{s.offset * temperature, s.spread * temperature}, l.Size())
				checkForward[T](t, g, Input{X: array.Floats(x), Layout: l, Temperature: temperature})
			}
		}
	}
}

// randomMask returns a mask of the given kind, which is broadcast along the
// dimensions whose bits are set in repeated.
func randomMask(seed uint64, l array.Layout, kind array.Kind, repeated int) array.Broadcast {
	r := kerneltest.Seeded(seed)
	b := array.Broadcast{Shape: []int{l.Outer, l.N, l.Inner}, Strides: make([]int, 3)}
	size := 1
	for d := 2; d >= 0; d-- {
		if repeated>>d&1 == 0 {
			b.Strides[d] = size
			size *= b.Shape[d]
		}
	}
	if kind == array.Bool {
		keep := make([]bool, size)
		for i := range keep {
			keep[i] = r.IntN(3) > 0
		}
		b.Array = array.Bools(keep)
		return b
	}
	b.Array = newArray(kind, size)
	for i := range size {
		b.Set(i, float64(r.IntN(3)-1))
	}
	return b
}

func newArray(kind array.Kind, n int) Array {
	switch kind {
	case array.Float32:
		return array.Floats(make([]float32, n))
	case array.Float64:
		return array.Floats(make([]float64, n))
	}
	return array.Halves(kind, make([]uint16, n))
}

// maskedInput returns logits that are NaN wherever their mask is zero.
func maskedInput[T Float](seed int, l array.Layout) Input {
	x := draw[T](kerneltest.Seeded(uint64(seed)), source{0, 5}, l.Size())
	in := Input{X: array.Floats(x), Layout: l, Mask: randomMask(uint64(seed), l, array.Bool, seed%8)}
	for i := range x {
		if broadcastAt(in.Mask, i) == 0 {
			x[i] = T(nan)
		}
	}
	return in
}

func TestMask(t *testing.T) { kerneltest.BothTypes(t, testMask[float32], testMask[float64]) }

func testMask[T Float](t *testing.T) {
	g := newGauge(t, contract)
	for i, l := range layouts() {
		for k := range 8 {
			if affordable(l, 20000, i+k) {
				checkForward[T](t, g, maskedInput[T](8*i+k, l))
			}
		}
	}
}

func TestOneLane(t *testing.T) { kerneltest.BothTypes(t, testOneLane[float32], testOneLane[float64]) }

func testOneLane[T Float](t *testing.T) {
	r, g := kerneltest.Seeded(6), newGauge(t, contract)
	for n := range 2 * short.MaxLength {
		for k, s := range slices.Repeat(sources, 3) {
			x := draw[T](r, s, n)
			l := array.Lane(x).Layout
			if k < 8 {
				withSpecials(uint64(k), x, l)
			}
			want := exactLanes(array.Lane(x))[0]
			onEveryISA(func() {
				p, logP := slices.Clone(x), slices.Clone(x)
				for _, lse := range []T{OfLane(p, p), LogSoftmaxOfLane(logP, logP), LogSumExpOfLane(x)} {
					check(t, g, place{"log-sum-exp", l, 0, 0}, lse, want.LogSumExp, want.Excess)
				}
				for j := range x {
					check(t, g, place{"softmax", l, 0, j}, p[j], want.Softmax[j], 0)
					check(t, g, place{"log-softmax", l, 0, j}, logP[j], want.LogSoftmax[j], 0)
				}
			})
		}
	}
}
