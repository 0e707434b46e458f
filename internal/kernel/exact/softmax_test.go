package exact

import (
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

func TestEveryGeometry(t *testing.T) {
	layouts := []array.Layout{
		shape(1, 1, 1), shape(1, 7, 1), shape(2, 7, 1), shape(37, 10, 1), shape(9, 17, 1), shape(3, 128, 1), shape(2, 131, 1),
		shape(19, 5, 3), shape(2, 21, 37), shape(1, 9, 2), shape(3, 0, 2), shape(0, 3, 2),
	}
	if !testing.Short() {
		layouts = append(layouts, shape(700, 10, 1), shape(70, 81, 1), shape(1, 3, 700), shape(40, 80, 1), shape(40, 9, 15), shape(2, 5003, 1))
	}
	random := rand.New(rand.NewPCG(1, 1))
	for i, l := range layouts {
		for k, kind := range kinds {
			in := array.Input{X: arrayOf(kind, logits(random, l.Size(), 60, 5, 0)...), Layout: l}
			if testing.Short() && k > 1 && k != 2+i%2 {
				continue
			}
			verify(t, in, 160)
			in.Mask, in.Temperature = randomMask(random, l), []float64{0, 0.7}[i%2]
			verify(t, in, 160)
		}
	}
}

func TestLanesInBlocks(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	layouts, some := []array.Layout{shape(1, tile.MaxElements+5, 1), shape(2, tile.MaxElements/3+9, 3), shape(1, 4100, 17)}, kinds[:3]
	if testing.Short() {
		layouts, some = layouts[:1], kinds[:1]
	}
	random := rand.New(rand.NewPCG(2, 2))
	for i, l := range layouts {
		for _, kind := range some {
			in := array.Input{X: arrayOf(kind, logits(random, l.Size(), 50, 5, 0)...), Layout: l}
			if i == 1 {
				in.Mask, in.Temperature = randomMask(random, l), 3
				in.X.Set(l.Index(1, l.N-1), math.NaN())
				in.X.Set(l.Index(2, l.N-2), inf)
				in.X.Set(l.Index(3, 0), 1e30)
			}
			verify(t, in, 160)
		}
	}
}

// At a spread of 40, x − max is a midpoint in about one lane of ten. The wider
// ones have subnormal results, and logarithms too small for any precision.
func TestSpreadsOffsetsAndTemperatures(t *testing.T) {
	l := shape(24, 3, 1)
	if testing.Short() {
		l.Outer = 8
	}
	random := rand.New(rand.NewPCG(3, 3))
	for _, kind := range kinds {
		for _, spread := range []float64{1e-40, 1e-6, 1, 40, 400, 1e4, 1e30} {
			for _, offset := range []float64{0, -1, 3e4, -1e12} {
				verify(t, array.Input{X: arrayOf(kind, logits(random, l.Size(), l.Size(), spread, offset)...), Layout: l}, 320)
			}
		}
		for _, temperature := range []float64{5e-324, 1e-100, 1e-80, 1e-9, 0.01, 0.5, 3, 1e38, 1e80, 1e100, math.MaxFloat64} {
			for _, spread := range []float64{5, 40 * temperature, 400 * temperature} {
				x := arrayOf(kind, logits(random, l.Size(), l.Size(), min(spread, 1e307), 0)...)
				verify(t, array.Input{X: x, Layout: l, Temperature: temperature}, 320)
			}
		}
	}
}

func TestSpecialValues(t *testing.T) {
	const most32, most64 = math.MaxFloat32, math.MaxFloat64
	values := []float64{math.NaN(), math.Float64frombits(1<<64 - 1), inf, -inf, 0, math.Copysign(0, -1), 1, -745, 5e-324, -1e-45, 65504, -65504, most32, -most32, most64, -most64}
	var pairs, triples []float64
	for _, a := range values {
		for _, b := range values {
			pairs, triples = append(pairs, a, b), append(triples, a, -inf, b, a)
		}
	}
	for _, kind := range kinds {
		verify(t, array.Input{X: arrayOf(kind, values...), Layout: shape(len(values), 1, 1)}, 160)
		verify(t, array.Input{X: arrayOf(kind, triples...), Layout: shape(len(triples)/4, 4, 1)}, 160)
		verify(t, array.Input{X: arrayOf(kind, pairs...), Layout: shape(len(pairs)/2, 2, 1), Temperature: 1e38}, 160)
		for i := 0; i < len(pairs); i += 2 {
			verify(t, laneOf(kind, pairs[i:i+2]...), 160)
		}
	}
}

func TestLogSumExpOfLogProbabilities(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for _, kind := range kinds {
		for _, l := range []array.Layout{shape(20, 2, 1), shape(1, 10, 9), shape(1, 200, 1)} {
			in := array.Input{X: arrayOf(kind, logits(random, l.Size(), l.Size(), 5, 0)...), Layout: l}
			LogSoftmax(in.X, in)
			verify(t, in, 256)
		}
	}
}

func TestEveryHalfAgainstZero(t *testing.T) {
	stride := 1
	if testing.Short() {
		stride = 61
	}
	for _, kind := range kinds[2:] {
		var bits []uint16
		for v := 0; v < 1<<16; v += stride {
			bits = append(bits, uint16(v), 0)
		}
		verify(t, array.Input{X: array.Halves(kind, bits), Layout: shape(len(bits)/2, 2, 1)}, 128)
	}
}

// The one result that is itself a midpoint is 2^−25 in fp16.
func TestExactMidpointTiesToEven(t *testing.T) {
	for n, want := range map[int]float64{1<<25 - 1: 0x1p-24, 1 << 25: 0} {
		l := newPreciseLane([]float64{0}, 1, array.Float16)
		l.ties = n
		if got := l.result(softmaxFunction, 0); got != want {
			t.Errorf("1/%d is %x, want %x", n, got, want)
		}
	}
}

// isSure tells whether one level is sure of a function.
func isSure(f function, in array.Input, rough bool) bool {
	sure := true
	onEachTile(f, in, func(w *worker) { sure = sure && (rough && w.rough.tryWhole() || !rough && w.fine.tryWhole()) })
	return sure
}

// A level that doubts too much is still right, so only these would notice.
func TestOrdinaryInputIsSureAtOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for _, kind := range kinds {
		for _, l := range []array.Layout{shape(50, 10, 1), shape(3, 131, 1), shape(1, 21, 37)} {
			in := array.Input{X: arrayOf(kind, logits(random, l.Size(), l.Size(), 3, 0)...), Layout: l}
			for j := range l.N {
				in.X.Set(l.Index(0, j), -inf)
				in.X.Set(l.Index(1, j), -1e4)
			}
			in.X.Set(l.Index(1, 0), 0)
			in.X.Set(l.Index(2, 0), -inf)
			for active := range isa.Each {
				for f := range forwards {
					if !isSure(function(f), in, kind != array.Float64) {
						t.Errorf("%v: %s of kind %d %+v is in doubt", active, names[f], kind, l)
					}
				}
			}
		}
	}
}

func TestFineLevelBreaksTies(t *testing.T) {
	random, l := rand.New(rand.NewPCG(16, 16)), shape(200, 2, 1)
	for _, kind := range kinds {
		in := array.Input{X: arrayOf(kind, logits(random, l.Size(), l.Size(), 80, 0)...), Layout: l, Temperature: 0.5}
		for active := range isa.Each {
			if !isSure(logSoftmax, in, false) || kind != array.Float64 && isSure(logSoftmax, in, true) {
				t.Errorf("%v: the fine level is not the one to settle midpoints of kind %d", active, kind)
			}
		}
	}
}

func TestOrdinaryInputAllocatesNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(15, 15))
	for _, l := range []array.Layout{shape(50, 10, 1), shape(1, 131, 1), shape(1, 21, 37), shape(1, tile.MaxElements+1, 1)} {
		if l.N > tile.MaxElements && testing.Short() {
			break
		}
		in := array.Input{X: arrayOf(array.Float32, logits(random, l.Size(), l.Size(), 3, 0)...), Layout: l}
		dst := newArray(array.Float32, l.Size())
		if n := kerneltest.Allocations(t, func() { Softmax(dst, in) }); n > 0 {
			t.Errorf("%+v: %v allocations", l, n)
		}
	}
}
