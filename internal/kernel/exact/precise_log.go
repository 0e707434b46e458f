package exact

import (
	"math/big"

	"github.com/maxshift-go/maxshift/internal/dd"
)

// bigLog1p returns log(1 + x) with a relative error below 2^−precision, for x ≥ 0.
func bigLog1p(x *big.Float, precision uint) *big.Float {
	newFloat := func(v float64) *big.Float { return new(big.Float).SetPrec(precision + 2*guardBits).SetFloat64(v) }

	// For any y, the logarithm is y + log(1 + w), where w = (1 + x)·exp(−y) − 1.
	log, w := newFloat(0), newFloat(0).Set(x)
	if estimate, _ := x.Float64(); estimate > 0x1p-32 {
		log.SetFloat64(fineLog1p(dd.Float{Hi: estimate}).Hi)
		w.Add(w, newFloat(1)).Mul(w, dd.BigExp(newFloat(0).Neg(log), precision+guardBits)).Sub(w, newFloat(1))
	}
	power, term := newFloat(0).Set(w), newFloat(0)
	for k := 1.0; power.Sign() != 0 && power.MantExp(nil) > w.MantExp(nil)-int(precision+guardBits); k++ {
		log.Add(log, term.Quo(power, big.NewFloat(k)))
		power.Mul(power, w).Neg(power)
	}
	return log
}
