package softmax

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

var (
	inf = math.Inf(1)
	nan = math.NaN()
)

// eachISA runs test on every instruction set that the processor has.
func eachISA(t *testing.T, test func(*testing.T)) {
	t.Helper()
	for range isa.Each {
		t.Run(isa.Active().String(), test)
	}
}

func shape(outer, n, inner int) array.Layout { return array.Layout{Outer: outer, N: n, Inner: inner} }

// A source draws logits.
type source struct{ offset, spread float64 }

// draw returns n values. Few are distinct if n is large, which the oracle repays.
func draw[T Float](r *rand.Rand, s source, n int) []T {
	pool := make([]T, min(n, 500))
	for i := range pool {
		pool[i] = T(s.offset + s.spread*r.NormFloat64())
	}
	if len(pool) == n {
		return pool
	}
	x := make([]T, n)
	for i := range x {
		x[i] = pool[r.IntN(len(pool))]
	}
	return x
}

// laneOf returns one lane of a.
func laneOf(a Array, l array.Layout, lane int) []float64 {
	x := make([]float64, l.N)
	for j := range x {
		x[j] = a.At(l.Index(lane, j))
	}
	return x
}

// exactLanes returns the oracle's results for each lane of the input.
func exactLanes(in Input) []oracle.Lane {
	lanes := make([]oracle.Lane, in.Lanes())
	for lane := range lanes {
		x := laneOf(in.X, in.Layout, lane)
		for j := range x {
			if masked(in, lane, j) {
				x[j] = -inf
			}
		}
		lanes[lane] = oracle.NewLane(x, temperatureOf(in))
	}
	return lanes
}

func temperatureOf(in Input) float64 {
	if in.Temperature == 0 {
		return 1
	}
	return in.Temperature
}

// broadcastAt indexes b the long way, so as not to rely on Broadcast's methods.
func broadcastAt(b array.Broadcast, i int) float64 {
	span, at := 1, 0
	for _, d := range b.Shape {
		span *= d
	}
	for d, size := range b.Shape {
		span /= size
		at += i / span % size * b.Strides[d]
	}
	return b.At(at)
}

func masked(in Input, lane, j int) bool {
	return in.Mask.Present() && broadcastAt(in.Mask, in.Index(lane, j)) == 0
}

// junk returns memory for a result, which shows any element left unwritten.
func junk[T Float](n int) []T {
	s := make([]T, n)
	for i := range s {
		s[i] = 12345
	}
	return s
}

// A gauge checks errors against a limit, and remembers the worst of each function.
type gauge struct {
	limit float64
	worst map[string]float64
}

func newGauge(t *testing.T, limit float64) *gauge {
	g := &gauge{limit, map[string]float64{}}
	t.Cleanup(func() {
		for _, name := range slices.Sorted(maps.Keys(g.worst)) {
			t.Logf("%s: %.2f ULP at worst", name, g.worst[name])
		}
	})
	return g
}

// A place is where in a test a number came from.
type place struct {
	function string
	layout   array.Layout
	lane, j  int
}

func check[T Float](t *testing.T, g *gauge, at place, got T, want oracle.Value, scale float64) {
	if T(want.Rounded) == got && want.Rest == 0 && float64(got) == want.Rounded {
		return
	}
	ulps := oracle.ULPs(got, want, scale)
	if ulps > g.limit {
		t.Helper()
		t.Fatalf("%s, %+v: got %v, want %v, off by %.3g ULP", isa.Active().String(), at, got, want.Rounded, ulps)
	}
	if key := isa.Active().String() + " " + at.function; ulps > 0.5 && ulps > g.worst[key] {
		g.worst[key] = ulps
	}
}

// onEveryISA runs f on every instruction set, so that they share one oracle.
func onEveryISA(f func()) {
	for range isa.Each {
		f()
	}
}

// layouts returns allLayouts or, under -short, as in an emulator, the smaller ones.
func layouts() []array.Layout {
	return slices.DeleteFunc(slices.Clone(allLayouts), func(l array.Layout) bool {
		return testing.Short() && l.Size() > 8500
	})
}

// affordable takes every fourth of a layout's cases, or all if it is below the
// given size and there is time.
func affordable(l array.Layout, size, number int) bool {
	return number%4 == 0 || l.Size() < size && !testing.Short()
}

// allLayouts reach every geometry, with whole and partial vectors, tiles and blocks.
var allLayouts = []array.Layout{
	shape(1, 1, 1), shape(1, 7, 1), shape(1, 300, 1), shape(3, 0, 2), shape(0, 5, 2),
	shape(5, 128, 1), shape(9, 1000, 1), shape(200, 50, 1), shape(130, 64, 1), // rows
	shape(2, 1, 1), shape(300, 2, 1), shape(37, 10, 1), shape(19, 32, 1), shape(21, 17, 1), // packed
	shape(35, 5, 3), shape(20, 40, 2), shape(17, 3, 7), shape(3, 1, 16), shape(19, 6, 17), // gathered
	shape(2, 21, 300), shape(1, 9, 5), shape(1, 30, 131), // columns
	shape(2, 2, 131), shape(1, 3, 150), shape(1, 4, 99), shape(2, 5, 70), // in registers
	shape(1, 130, 67), shape(2, 1003, 2), shape(1, 77, 17), shape(3, 250, 5), // folded
	shape(1, 70001, 1), shape(2, 66000, 1), shape(1, 23000, 3), shape(1, 1030, 66), // blocks
}
