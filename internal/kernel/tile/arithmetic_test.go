package tile

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

func TestAddAndMultiply(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 0))
	for set := range isa.Each {
		for trial := range 400 {
			kind, n := numberKinds[trial%2], 1+trial/4+trial/396*40000
			x, _ := randomArray(r, kind, n)
			y, _ := randomArray(r, kind, []int{n, 1}[trial/2%2])
			x.Set(r.IntN(n), math.NaN())
			sums, afterSums := randomArray(r, kind, n)
			products, afterProducts := randomArray(r, kind, n)
			Add(sums, x, y)
			Multiply(products, x, y)
			if afterSums.At(0) != 7 || afterProducts.At(0) != 7 {
				t.Fatalf("%v, kind %d: a write went past %d elements", set, kind, n)
			}
			want, _ := randomArray(r, kind, 2)
			for i := range n {
				a, b := x.At(i), y.At(i%y.Len())
				want.Set(0, a+b)
				if want.Set(1, a*b); a == 0 || b == 0 {
					want.Set(1, 0)
				}
				for k, got := range []array.Array{sums, products} {
					if g, w := got.At(i), want.At(k); g != w && !(math.IsNaN(g) && math.IsNaN(w)) {
						t.Fatalf("%v, kind %d, %d of %d: %v %c %v = %v, want %v", set, kind, i, n, a, "+*"[k], b, g, w)
					}
				}
			}
		}
	}
}
