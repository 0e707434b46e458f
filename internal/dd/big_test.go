package dd

import (
	"math/big"
	"testing"

	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

func TestBigExp(t *testing.T) {
	for _, precision := range []uint{16, 128, 1000, MaxBigBits} {
		if precision > 1000 && testing.Short() {
			break
		}
		bits := oracle.Bits(precision + 100)
		for _, x := range []float64{0, 5e-324, -1e-30, 0.6931471805599453, -1, 709.9, -16383.9, 16383.9} {
			want := bits.Exp(bits.New(x))
			miss := bits.New(0).Sub(BigExp(big.NewFloat(x), precision), want)
			if miss.Sign() != 0 && miss.Quo(miss, want).MantExp(nil) > -int(precision)-16 {
				t.Errorf("exp(%g) at %d bits is off by %.3g", x, precision, miss)
			}
		}
	}
}
