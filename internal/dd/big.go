package dd

import (
	"math"
	"math/big"
	"math/bits"
	"sync"
)

// MaxBigBits is the most precision that BigExp has.
const MaxBigBits = 8448

// fixedLn2 is ln 2 with ln2Bits fractional bits, from 2·atanh(⅓).
var fixedLn2 = sync.OnceValue(func() *big.Int {
	power := new(big.Int).Lsh(big.NewInt(6), ln2Bits)
	sum, term := new(big.Int), new(big.Int)
	for k := int64(1); power.Quo(power, big.NewInt(9)).Sign() > 0; k += 2 {
		sum.Add(sum, term.Quo(power, big.NewInt(k)))
	}
	return sum
})

const ln2Bits = MaxBigBits + 256

// BigExp returns exp(x) with a relative error below 2^−(precision + 16), for
// |x| < 2^14 and a precision from 16 to MaxBigBits.
func BigExp(x *big.Float, precision uint) *big.Float {
	// Halving the argument shortens the series, and costs a squaring and a bit.
	halvings := uint(1) << (bits.Len(precision)/2 - 1)

	// The guard bits absorb the roundings: of the series, and of 2^15 times ln 2.
	const guardBits = 64
	point := precision + guardBits + halvings
	estimate, _ := x.Float64()
	k := int64(math.Floor(estimate / math.Ln2))

	r, _ := new(big.Float).SetMantExp(x, int(point)).Int(nil)
	var product, divisor big.Int
	product.Rsh(fixedLn2(), ln2Bits-point)
	r.Sub(r, product.Mul(&product, divisor.SetInt64(k))).Rsh(r, halvings)

	sum, term := new(big.Int).Lsh(big.NewInt(1), point), new(big.Int).Set(r)
	for j := int64(2); term.Sign() != 0; j++ {
		sum.Add(sum, term)
		term.Quo(product.Rsh(product.Mul(term, r), point), divisor.SetInt64(j))
	}
	for range halvings {
		sum.Rsh(product.Mul(sum, sum), point)
	}
	y := new(big.Float).SetInt(sum)
	return y.SetMantExp(y, int(k)-int(point))
}
