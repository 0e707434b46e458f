package fit

import (
	"math"
	"math/big"
	"math/bits"
)

// Table returns C·2^(j/entries) for j < entries, rounded to the given number
// of significant bits, and the largest relative rounding error in units of
// 2^-precision. entries is a power of two.
//
// Any C in [1, 2) serves, because a common factor is only another shift and
// cancels from every result. Table searches for the C whose entries round best.
func Table(entries, precision int) (table []float64, worst float64) {
	const candidates = 1 << 26
	roots := rootsOfTwo(entries)
	one := uint64(1) << (precision - 1)
	best, worst := one, math.Inf(1)
	for c := one; c < one+min(one, candidates); c++ {
		var e float64
		for _, root := range roots {
			if _, rootErr := round(c, root, precision); rootErr > e {
				if e = rootErr; e >= worst {
					break
				}
			}
		}
		if e < worst {
			best, worst = c, e
		}
	}
	for _, root := range roots {
		v, _ := round(best, root, precision)
		table = append(table, v)
	}
	return table, worst
}

// A fixed is a number in [1, 2) less its leading one, in units of 2^-128.
type fixed struct{ hi, lo uint64 }

// rootsOfTwo returns 2^(j/n) for j < n.
func rootsOfTwo(n int) []fixed {
	step := big.NewFloat(2).SetPrec(256)
	for i := n; i > 1; i /= 2 {
		step.Sqrt(step)
	}
	roots := make([]fixed, n)
	power := big.NewFloat(1).SetPrec(256)
	low := new(big.Int).SetUint64(math.MaxUint64)
	for j := range roots {
		scaled, _ := new(big.Float).SetMantExp(power, 128).Int(nil)
		roots[j].lo = new(big.Int).And(scaled, low).Uint64()
		roots[j].hi = scaled.Rsh(scaled, 64).And(scaled, low).Uint64()
		power.Mul(power, step)
	}
	return roots
}

// round returns root·c/2^(precision-1) rounded to precision bits, and the
// relative error of that in units of 2^-precision.
func round(c uint64, root fixed, precision int) (v, relErr float64) {
	whole, fraction := bits.Mul64(c, root.hi)
	spill, _ := bits.Mul64(c, root.lo)
	fraction, carry := bits.Add64(fraction, spill, 0)
	whole += c + carry
	exponent := 1 - precision
	if whole>>precision != 0 {
		whole, fraction = whole>>1, whole<<63|fraction>>1
		exponent++
	}
	whole += fraction >> 63
	miss := math.Abs(float64(int64(fraction))) * 0x1p-64
	return float64(whole) / float64(uint64(1)<<-exponent), miss * float64(uint64(1)<<precision) / float64(whole)
}
