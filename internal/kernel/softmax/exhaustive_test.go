package softmax

import (
	"math"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// exhaustive tells whether to spend minutes, and 9 GB, on the fullest tests.
func exhaustive() bool { return os.Getenv("MAXSHIFT_EXHAUSTIVE") != "" }

// The softmax of (x, 0) takes the exponential of x, shifted either way, and the
// log-softmax takes the logarithm of every sum up to 2. In float64, package
// math is exact enough to judge float32.
func TestEveryFloat32(t *testing.T) {
	const chunk = 1 << 16
	stride := uint64(8191)
	if exhaustive() {
		stride = 1
	}
	g, l := newGauge(t, contract), shape(1, 2, chunk)
	x, p, logP := make([]float32, 2*chunk), make([]float32, 2*chunk), make([]float32, 2*chunk)
	wantP, wantLog := make([]float64, 2*chunk), make([]float64, 2*chunk)
	for first := uint64(0); first < 1<<32; first += chunk * stride {
		for i := range chunk {
			x[i] = math.Float32frombits(uint32(first + uint64(i)*stride))
			larger, smaller, gap := i, chunk+i, -math.Abs(float64(x[i]))
			if x[i] < 0 {
				larger, smaller = smaller, larger
			}
			e := math.Exp(gap)
			log := math.Log1p(e)
			wantP[larger], wantP[smaller], wantLog[larger], wantLog[smaller] = 1/(1+e), e/(1+e), -log, gap-log
		}
		onEveryISA(func() {
			Softmax(array.Floats(p), Input{X: array.Floats(x), Layout: l})
			LogSoftmax(array.Floats(logP), Input{X: array.Floats(x), Layout: l})
			for name, r := range map[string]struct {
				got  []float32
				want []float64
			}{"softmax": {p, wantP}, "log-softmax": {logP, wantLog}} {
				for i, want := range r.want {
					if r.got[i] != float32(want) {
						check(t, g, place{name, l, int(math.Float32bits(x[i%chunk]) >> 1), i / chunk}, r.got[i], oracle.Value{Rounded: want}, 0)
					}
				}
			}
		})
	}
}

func TestVeryLongLane(t *testing.T) {
	n := int64(1<<25 + 3) // more than float32 counts
	if exhaustive() && strconv.IntSize == 64 {
		n = 1<<31 + 1<<20 + 3
	} else if testing.Short() {
		t.Skip("long")
	}
	// Two values take turns, and the last element, the largest, is a third.
	values, counts := []float64{1, -0.375, 2.5}, []int64{n / 2, n / 2, 1}
	sum := oracle.Big(0)
	for k, v := range values {
		term := oracle.Exp(oracle.Big(v))
		sum.Add(sum, term.Mul(term, oracle.Big(float64(counts[k]))))
	}
	g, x := newGauge(t, contract), make([]float32, n)
	onEveryISA(func() {
		x[0], x[1] = float32(values[0]), float32(values[1])
		array.Repeat(x, 2)
		x[n-1] = float32(values[2])
		lse, l := OfLane(x, x), array.Lane(x).Layout
		check(t, g, place{"log-sum-exp", l, 0, 0}, lse, oracle.ValueOf(oracle.Log(sum)), 0)
		var wants [3]oracle.Value
		for k, v := range values {
			term := oracle.Exp(oracle.Big(v))
			wants[k] = oracle.ValueOf(term.Quo(term, sum))
		}
		check(t, g, place{"softmax", l, 0, len(x) - 1}, x[n-1], wants[2], 0)
		for j, p := range x[:n-1] {
			if j < 2 || p != x[j-2] {
				check(t, g, place{"softmax", l, 0, j}, p, wants[j%2], 0)
			}
		}

		clear(x)
		check(t, g, place{"log-sum-exp", l, 0, 0}, LogSumExpOfLane(x), oracle.ValueOf(oracle.Log(oracle.Big(float64(n)))), 0)
	})
}

// The worst of a million results shows a rounding too many, which a few thousand
// would not. The limit leaves a margin for the inputs that no test draws.
func TestManyFloat32Lanes(t *testing.T) {
	if testing.Short() {
		t.Skip("long")
	}
	for _, l := range []array.Layout{shape(12, 21, 4096), shape(1, 2, 1<<17), shape(1, 5, 1<<16)} {
		checkManyLanes(t, newGauge(t, contract-0.5), l)
	}
}

func checkManyLanes(t *testing.T, g *gauge, l array.Layout) {
	t.Helper()
	x, p, logP := kerneltest.Normal[float32](kerneltest.Seeded(17), l.Size(), 0, 5), make([]float32, l.Size()), make([]float32, l.Size())
	onEveryISA(func() {
		Softmax(array.Floats(p), Input{X: array.Floats(x), Layout: l})
		LogSoftmax(array.Floats(logP), Input{X: array.Floats(x), Layout: l})
		for lane := range l.Lanes() {
			logits, rest := laneOf(array.Floats(x), l, lane), 0.0
			top := slices.Index(logits, slices.Max(logits))
			for j, v := range logits {
				if j != top {
					rest += math.Exp(v - logits[top])
				}
			}
			for j, v := range logits {
				at, below := l.Index(lane, j), v-logits[top]
				check(t, g, place{"softmax", l, lane, j}, p[at], oracle.Value{Rounded: math.Exp(below) / (1 + rest)}, 0)
				check(t, g, place{"log-softmax", l, lane, j}, logP[at], oracle.Value{Rounded: below - math.Log1p(rest)}, 0)
			}
		}
	})
}
