package tile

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
	r := rand.New(rand.NewPCG(1, 0))
	for set := range isa.Each {
		for n := range 70 {
			for pair := range 16 {
				x, _ := randomArray(r, numberKinds[pair/4], n)
				dst, after := randomArray(r, numberKinds[pair%4], n)
				want, _ := randomArray(r, dst.Kind(), 1)
				Convert(dst, x)
				for i := range n {
					if want.Set(0, x.At(i)); dst.At(i) != want.At(0) || after.At(0) != 7 {
						t.Fatalf("%v, kind %d to %d, %d of %d: %x became %x, want %x", set, x.Kind(), dst.Kind(), i, n, x.At(i), dst.At(i), want.At(0))
					}
				}
			}
		}
	}
}

func TestToBools(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 0))
	for set := range isa.Each {
		for n := range 140 {
			x, _ := randomArray(r, numberKinds[n%4], n/2+n/139*3*convertLen)
			for i := range x.Len() {
				x.Set(i, max(x.At(i), -1000))
			}
			low := n%3 == 0 && x.Len() > 0
			if low {
				x.Set(r.IntN(x.Len()), -1008)
			}
			bools := make([]bool, x.Len()+1)
			if got := ToBools(array.Bools(bools[:x.Len()]), x, -1000); got != low || bools[x.Len()] {
				t.Fatalf("%v, kind %d, %d elements: too low is %v, and the next is %v", set, x.Kind(), x.Len(), got, bools[x.Len()])
			}
			for i, got := range array.Bools(bools).Bytes()[:x.Len()] {
				if got > 1 || (got == 1) != (x.At(i) != 0) {
					t.Fatalf("%v, kind %d, %d of %d: %v became %d", set, x.Kind(), i, x.Len(), x.At(i), got)
				}
			}
		}
	}
}
