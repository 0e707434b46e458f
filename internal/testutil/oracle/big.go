package oracle

import (
	"math"
	"math/big"
)

const precision = 128

// Big returns x, which is not NaN, at the oracle's precision.
func Big(x float64) *big.Float { return new(big.Float).SetPrec(precision).SetFloat64(x) }

var ln2 = atanhTwice(new(big.Float).Quo(Big(1), Big(3)))

// atanhTwice returns log((1+s)/(1−s)) for |s| ≤ ⅓, at the precision of s.
func atanhTwice(s *big.Float) *big.Float {
	square := new(big.Float).Mul(s, s)
	power, sum, term := new(big.Float).Set(s), Bits(s.Prec()).New(0), Bits(s.Prec()).New(0)
	for k := 1.0; power.Sign() != 0 && power.MantExp(nil) > s.MantExp(nil)-int(s.Prec()); k += 2 {
		sum.Add(sum, term.Quo(power, Big(k)))
		power.Mul(power, square)
	}
	return sum.Add(sum, sum)
}

// Log returns the logarithm of x ≥ 0.
func Log(x *big.Float) *big.Float {
	if x.Sign() == 0 {
		return Big(math.Inf(-1))
	}
	m := Big(0)
	exponent := x.MantExp(m) - 1
	m.Add(m, m)
	log := Log1p(m.Sub(m, Big(1)))
	return log.Add(log, new(big.Float).Mul(ln2, Big(float64(exponent))))
}

// Log1p returns log(1 + x) for x ≥ 0, however small.
func Log1p(x *big.Float) *big.Float {
	if x.Cmp(Big(1)) >= 0 {
		return Log(new(big.Float).Add(x, Big(1)))
	}
	return atanhTwice(new(big.Float).Quo(x, new(big.Float).Add(x, Big(2))))
}

var inverses = func() (all [13]*big.Float) {
	for k := 1; k < len(all); k++ {
		all[k] = new(big.Float).Quo(Big(1), Big(float64(k)))
	}
	return all
}()

// Exp returns exp(x) for x < 10⁶. Below −10⁶ it is zero.
func Exp(x *big.Float) *big.Float {
	const halvings = 6
	rough, _ := x.Float64()
	if rough < -1e6 {
		return Big(0)
	}
	k := math.Round(rough / math.Ln2)
	r := new(big.Float).Mul(ln2, Big(-k))
	r.SetMantExp(r.Add(r, x), -halvings)
	one, y, t := Big(1), Big(1), Big(0)
	for j := len(inverses) - 1; j > 0; j-- {
		y.Add(t.Mul(y.Mul(t.Set(y), r), inverses[j]), one)
	}
	for range halvings {
		y.Set(t.Mul(y, y))
	}
	return y.SetMantExp(y, int(k))
}
