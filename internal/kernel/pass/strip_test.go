package pass

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

var numberKinds = []array.Kind{array.Float32, array.Float64, array.Float16, array.BFloat16}

// randomArray returns n numbers of every size, with some zeros and infinities,
// and after them one more, which nothing should touch.
func randomArray(r *rand.Rand, kind array.Kind, n int) (a, after array.Array) {
	a = array.FromBytes(kind, array.Floats(make([]float64, n+1)).Bytes())
	for i := range n {
		a.Set(i, []float64{0, math.Inf(-1), r.NormFloat64(), math.Ldexp(r.NormFloat64(), r.IntN(300)-150)}[r.IntN(4)])
	}
	a.Set(n, 7)
	return a.Slice(0, n), a.Slice(n, 1)
}

func TestConvertIsSet(t *testing.T) {
	r, s := rand.New(rand.NewPCG(1, 0)), new(Strip)
	for tier := range isa.Each {
		for n := range 70 {
			for pair := range 16 {
				x, _ := randomArray(r, numberKinds[pair/4], n)
				dst, after := randomArray(r, numberKinds[pair%4], n)
				want, _ := randomArray(r, dst.Kind(), 1)
				s.Convert(dst, x)
				for i := range n {
					if want.Set(0, x.At(i)); dst.At(i) != want.At(0) || after.At(0) != 7 {
						t.Fatalf("%v, kind %d to %d, %d of %d: %x became %x, want %x", tier, x.Kind(), dst.Kind(), i, n, x.At(i), dst.At(i), want.At(0))
					}
				}
			}
		}
	}
}

func TestKeep(t *testing.T) {
	r, s := rand.New(rand.NewPCG(2, 0)), new(Strip)
	for tier := range isa.Each {
		for n := range 70 {
			for pair := range 10 {
				x, _ := randomArray(r, numberKinds[pair/5], n)
				dst, after := randomArray(r, x.Kind(), n)
				mask, _ := randomArray(r, numberKinds[pair%5%4], n)
				if pair%5 == 4 {
					bools := make([]bool, n)
					for i := range bools {
						bools[i] = r.IntN(2) == 0
					}
					mask = array.Bools(bools)
				}
				s.Keep(dst, x, mask, -3)
				for i := range n {
					if want := map[bool]float64{true: x.At(i), false: -3}[mask.At(i) != 0]; dst.At(i) != want || after.At(0) != 7 {
						t.Fatalf("%v, kind %d under %d, %d of %d: got %v, want %v", tier, x.Kind(), mask.Kind(), i, n, dst.At(i), want)
					}
				}
			}
		}
	}
}
