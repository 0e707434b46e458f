package pass

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// biasOf returns the power of two that a lane's largest term is near.
func biasOf[T Float]() int {
	if array.KindOf[T]() == array.Float32 {
		return 90
	}
	return 184
}

func (s *splat[T]) set(v float64) {
	for i := range s {
		s[i] = T(v)
	}
}

// setTemperature folds the division by the temperature into the exponential's
// constants, so that it costs no time and no rounding.
func setTemperature[T Float](f *Frame[T], temperature float64) {
	f.temperature = temperature
	maxExponent := 1022
	if array.KindOf[T]() == array.Float32 {
		maxExponent = 126
	}

	// The powers of an extreme temperature would overflow. Then recenter scales
	// the elements by a power of two, and a mild temperature remains.
	unit := 1.0
	if _, exponent := math.Frexp(temperature); exponent < -16 || exponent > 16 {
		unit = math.Ldexp(1, min(max(-exponent, -maxExponent), maxExponent))
	}
	mild := dd.Float{Hi: temperature * unit}
	if array.KindOf[T]() == array.Float32 {
		// Past these limits the softmax of any float32 is at its own limit.
		mild.Hi = min(max(mild.Hi, 0x1p-30), 0x1p30)
	}
	f.unit.set(unit)
	f.wideBeta = dd.Float{Hi: 1}.Div(mild)
	f.beta.set(f.wideBeta.Hi)

	const ln2Hi = 0x1.62e42fefa39efp-1
	ln2 := mild.Mul(dd.Float{Hi: ln2Hi, Lo: math.Ln2 - ln2Hi})
	f.perLn2.set(1 / ln2.Hi)
	f.ln2.set(ln2.Hi)
	f.ln2Lo.set(ln2.Hi - float64(f.ln2[0]) + ln2.Lo)

	// No term farther down than this matters. Beyond far, every element within
	// reach of the maximum is within a factor of two of it.
	reach := float64(maxExponent+16*array.KindOf[T]().Size()) * ln2.Hi
	f.far.set(4 * reach / unit)

	power := 1.0
	for j, c := range f.set.poly {
		power *= f.wideBeta.Hi
		f.poly[j].set(c * power)
	}
}
