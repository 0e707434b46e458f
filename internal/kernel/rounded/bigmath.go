package rounded

import (
	"math"
	"math/big"
	"math/bits"
	"sync"

	"github.com/maxshift-go/maxshift/internal/wide"
)

// guardBits absorb the roundings below: no function here does 2^20 of them, or
// has an argument above 2^14.
const guardBits = 64

// fixedLn2 is ln 2 with ln2Bits fractional bits, from 2·atanh(⅓).
var fixedLn2 = sync.OnceValue(func() *big.Int {
	power := new(big.Int).Lsh(big.NewInt(6), ln2Bits)
	sum, term := new(big.Int), new(big.Int)
	for k := int64(1); power.Quo(power, big.NewInt(9)).Sign() > 0; k += 2 {
		sum.Add(sum, term.Quo(power, big.NewInt(k)))
	}
	return sum
})

const ln2Bits = maxBits + 512

// bigExp returns exp(x) with a relative error below 2^−(precision + 16), for |x| < 2^14.
func bigExp(x *big.Float, precision uint) *big.Float {
	// Halving the argument shortens the series, and costs a squaring and a bit.
	halvings := uint(1) << (bits.Len(precision)/2 - 1)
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

// bigLog1p returns log(1 + x) with a relative error below 2^−precision, for x ≥ 0.
func bigLog1p(x *big.Float, precision uint) *big.Float {
	newFloat := func(v float64) *big.Float { return new(big.Float).SetPrec(precision + 2*guardBits).SetFloat64(v) }

	// For any y, the logarithm is y + log(1 + w), where w = (1 + x)·exp(−y) − 1.
	log, w := newFloat(0), newFloat(0).Set(x)
	if estimate, _ := x.Float64(); estimate > 0x1p-32 {
		log.SetFloat64(fineLog1p(wide.Float{Hi: estimate}).Hi)
		w.Add(w, newFloat(1)).Mul(w, bigExp(newFloat(0).Neg(log), precision+guardBits)).Sub(w, newFloat(1))
	}
	power, term := newFloat(0).Set(w), newFloat(0)
	for k := 1.0; power.Sign() != 0 && power.MantExp(nil) > w.MantExp(nil)-int(precision+guardBits); k++ {
		log.Add(log, term.Quo(power, big.NewFloat(k)))
		power.Mul(power, w).Neg(power)
	}
	return log
}
