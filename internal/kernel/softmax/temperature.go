package softmax

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// peakBits returns the power of two that a lane's largest exponential is near.
func peakBits[T Float]() int {
	if array.KindOf[T]() == array.Float32 {
		return 90
	}
	return 184
}

// A constant is a number, repeated to fill a vector.
type constant[T Float] [array.MaxWidth]T

func (c *constant[T]) set(v float64) { array.Fill(c[:], T(v)) }

// expConstants have the division by the temperature folded in, so that it costs
// no time and no rounding.
type expConstants[T Float] struct {
	// The powers of an extreme temperature would overflow. Then the elements are first
	// multiplied by this power of two, and a moderate temperature remains.
	prescale constant[T]

	inverseTemperature constant[T] // of the moderate one
	perLn2, ln2, ln2Lo constant[T] // for ln 2 times the temperature
	largeMax           constant[T] // from here on, a maximum is an offset
	poly               [7]constant[T]

	unroundedInverse dd.Float // for the portable microkernels
	_                [48]byte
}

// isModerate tells whether a temperature, or zero for none, needs no prescale.
func isModerate(temperature float64) bool {
	return temperature == 0 || 0x1p-17 <= temperature && temperature < 0x1p16
}

func (c *expConstants[T]) set(temperature float64, poly []float64) {
	maxExponent := 1022
	if array.KindOf[T]() == array.Float32 {
		maxExponent = 126
	}
	prescale := 1.0
	if !isModerate(temperature) {
		_, exponent := math.Frexp(temperature)
		prescale = math.Ldexp(1, min(max(-exponent, -maxExponent), maxExponent))
	}
	moderate := dd.Float{Hi: temperature * prescale}
	if array.KindOf[T]() == array.Float32 {
		// Past these limits the softmax of any float32 is at its own limit.
		moderate.Hi = min(max(moderate.Hi, 0x1p-30), 0x1p30)
	}
	c.prescale.set(prescale)
	c.unroundedInverse = dd.Float{Hi: 1}.Div(moderate)
	c.inverseTemperature.set(c.unroundedInverse.Hi)

	const ln2Hi = 0x1.62e42fefa39efp-1
	ln2 := moderate.Mul(dd.Float{Hi: ln2Hi, Lo: math.Ln2 - ln2Hi})
	c.perLn2.set(1 / ln2.Hi)
	c.ln2.set(ln2.Hi)
	c.ln2Lo.set(ln2.Hi - float64(c.ln2[0]) + ln2.Lo)

	// No element farther below the maximum than this matters. If the maximum is large,
	// every element that does is within a factor of two of it, so their difference is exact.
	span := float64(maxExponent+16*array.KindOf[T]().Size()) * ln2.Hi
	c.largeMax.set(4 * span / prescale)

	power := 1.0
	for j, coefficient := range poly {
		power *= c.unroundedInverse.Hi
		c.poly[j].set(coefficient * power)
	}
}
