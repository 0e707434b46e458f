package softmax

import (
	"math"
	"testing"

	"github.com/x448/float16"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

var halfKinds = []array.Kind{array.Float16, array.BFloat16}

// halfULPs returns the error of got in units in the last place of a half type.
func halfULPs(kind array.Kind, got, want, scale float64) float64 {
	digits, smallest, overflow := 11, 0x1p-14, 65520.0
	if kind == array.BFloat16 {
		digits, smallest, overflow = 8, 0x1p-126, 0x1.ffp127
	}
	if math.Abs(want) >= overflow {
		want = math.Copysign(inf, want)
	}
	if got == want || math.IsNaN(got) && math.IsNaN(want) {
		return 0
	}
	_, exponent := math.Frexp(max(math.Abs(want), scale, smallest))
	return math.Ldexp(math.Abs(got-want), digits-exponent)
}

func arrayFrom(kind array.Kind, x []float64) Array {
	a := newArray(kind, len(x))
	for i, v := range x {
		a.Set(i, v)
	}
	return a
}

func TestHalfPrecision(t *testing.T) {
	r := kerneltest.Seeded(12)
	for i, l := range layouts() {
		kind := halfKinds[i%2]
		x := withSpecials(uint64(8*i), draw[float64](r, source{0, 5}, l.Size()), l)
		in := Input{X: arrayFrom(kind, x), Layout: l}
		if i%3 == 0 {
			in.Mask = randomMask(uint64(i), l, array.Bool, 1)
		}
		exact, g := exactLanes(in), arrayFrom(kind, draw[float64](r, source{0, 1}, l.Lanes()))
		onEveryISA(func() {
			p, logP, dx, lse := newArray(kind, l.Size()), newArray(kind, l.Size()), newArray(kind, l.Size()), newArray(kind, l.Lanes())
			Softmax(p, in)
			LogSoftmax(logP, in)
			LogSumExp(lse, in)
			LogSumExpBackward(dx, g, in)
			for lane, e := range exact {
				worst := halfULPs(kind, lse.At(lane), e.LogSumExp.Rounded, e.Excess)
				for j := range l.N {
					at := l.Index(lane, j)
					worst = max(worst, halfULPs(kind, p.At(at), e.Softmax[j].Rounded, 0), halfULPs(kind, logP.At(at), e.LogSoftmax[j].Rounded, 0))
					if !masked(in, lane, j) {
						worst = max(worst, halfULPs(kind, dx.At(at), e.Softmax[j].Rounded*g.At(lane), 0))
					}
				}
				if !(worst <= 0.51) {
					t.Fatalf("%s, kind %d, %v, lane %d: off by %v ULP", isa.Active().String(), kind, l, lane, worst)
				}
			}
		})
	}
}

// Every half value survives every round trip, and the points between
// neighbours round to the nearer, or on a tie to the even one.
func TestConvert(t *testing.T) {
	bits := make([]uint16, 1<<16)
	for i := range bits {
		bits[i] = uint16(i)
	}
	value := map[array.Kind]func(uint16) float32{
		array.Float16:  func(b uint16) float32 { return float16.Frombits(b).Float32() },
		array.BFloat16: func(b uint16) float32 { return math.Float32frombits(uint32(b) << 16) },
	}
	eachISA(t, func(t *testing.T) {
		for _, kind := range halfKinds {
			for wideKind, nudge := range map[array.Kind]float64{array.Float32: 0x1p-12, array.Float64: 0x1p-40} {
				widened := newArray(wideKind, len(bits))
				tile.Convert(widened, array.Halves(kind, bits))
				var x, want []float64
				for _, b := range bits {
					low, high := float64(value[kind](b)), float64(value[kind](b+1))
					if got := widened.At(int(b)); got != low && low == low || got == got && low != low {
						t.Fatalf("kind %d: %#x widens to %v, want %v", kind, b, got, low)
					}
					x, want = append(x, low), append(want, low)
					if step := high - low; step-step == 0 {
						even := []float64{low, high}[b%2]
						x, want = append(x, low+step*(0.5-nudge), low+step/2, low+step*(0.5+nudge)), append(want, low, even, high)
					}
				}
				x, want = append(x, math.MaxFloat32), append(want, inf)
				narrowed := newArray(kind, len(x))
				tile.Convert(narrowed, arrayFrom(wideKind, x))
				for i := range x {
					if halfULPs(kind, narrowed.At(i), want[i], 0) != 0 {
						t.Fatalf("kind %d: %v narrows to %v, want %v", kind, x[i], narrowed.At(i), want[i])
					}
				}
			}
			other := newArray(array.Float16+array.BFloat16-kind, len(bits))
			tile.Convert(other, array.Halves(kind, bits))
			for _, b := range bits {
				if !(halfULPs(other.Kind(), other.At(int(b)), float64(value[kind](b)), 0) <= 0.5) {
					t.Fatalf("kind %d: %#x converts to %v", kind, b, other.At(int(b)))
				}
			}
		}
	})
}
