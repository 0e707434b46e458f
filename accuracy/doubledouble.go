package accuracy

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
)

// A doubleDouble is a dd.Float whose Hi is the float64 nearest to it. Its functions
// are good to about 95 bits, where package dd's own exponential stops at 58.
type doubleDouble dd.Float

var (
	one = doubleDouble{Hi: 1}
	ln2 = doubleDouble{0x1.62e42fefa39efp-1, math.Ln2 - 0x1.62e42fefa39efp-1}
)

// exactSum returns x + y. If that is not finite, Lo is NaN.
func exactSum(x, y float64) doubleDouble { return doubleDouble(dd.Sum(x, y)) }

// normalize returns hi + lo, given that |hi| ≥ |lo|.
func normalize(hi, lo float64) doubleDouble {
	sum := hi + lo
	return doubleDouble{sum, lo - (sum - hi)}
}

func normalized(x dd.Float) doubleDouble { return normalize(x.Hi, x.Lo) }

func (x doubleDouble) add(y doubleDouble) doubleDouble {
	return normalized(dd.Float(x).Add(dd.Float(y)))
}
func (x doubleDouble) sub(y doubleDouble) doubleDouble { return x.add(doubleDouble{-y.Hi, -y.Lo}) }
func (x doubleDouble) mul(y doubleDouble) doubleDouble {
	return normalized(dd.Float(x).Mul(dd.Float(y)))
}
func (x doubleDouble) div(y doubleDouble) doubleDouble {
	return normalized(dd.Float(x).Div(dd.Float(y)))
}

func (x doubleDouble) ldexp(exp int) doubleDouble {
	return doubleDouble{math.Ldexp(x.Hi, exp), math.Ldexp(x.Lo, exp)}
}

// distance returns |v − x|, accurate however close the two are.
func (x doubleDouble) distance(v float64) float64 { return math.Abs(v - x.Hi - x.Lo) }

// exp returns e^x as frac·2^scale, so that no digits are lost to underflow.
func (x doubleDouble) exp() (frac doubleDouble, scale int) {
	if !(math.Abs(x.Hi) < 800) {
		return doubleDouble{Hi: math.Exp(x.Hi)}, 0 // 0, +Inf or NaN
	}
	k := math.Round(x.Hi / math.Ln2)
	return x.sub(ln2.mul(doubleDouble{Hi: k})).expm1Reduced().plusOne(), int(k)
}

// plusOne returns 1 + x for |x| < 1. It keeps a trace of x.Lo however small,
// since that decides the rounding of exp(2⁻⁵³) = 1 + 2⁻⁵³ + 2⁻¹⁰⁷ + ….
func (x doubleDouble) plusOne() doubleDouble {
	sum := normalize(1, x.Hi)
	lo := sum.Lo + x.Lo
	if lo == sum.Lo && x.Lo != 0 {
		lo = math.Nextafter(lo, math.Copysign(1, x.Lo))
	}
	return normalize(sum.Hi, lo)
}

// inverseFactorials holds 1/k! at index k.
var inverseFactorials = func() (c [14]doubleDouble) {
	c[0] = one
	for k := 1; k < len(c); k++ {
		c[k] = c[k-1].div(doubleDouble{Hi: float64(k)})
	}
	return c
}()

// expm1Reduced returns e^x − 1 for |x| up to about (ln 2)/2.
func (x doubleDouble) expm1Reduced() doubleDouble {
	if math.Abs(x.Hi) < 0x1p-110 {
		return x // halving it could underflow
	}
	const halvings = 4
	x = doubleDouble{x.Hi / (1 << halvings), x.Lo / (1 << halvings)}
	var sum doubleDouble
	for k := len(inverseFactorials) - 1; k > 0; k-- {
		sum = sum.add(inverseFactorials[k]).mul(x)
	}
	for range halvings {
		sum = sum.mul(sum.add(doubleDouble{Hi: 2}))
	}
	return sum
}

// log1p returns log(1 + x) for finite x > −1, by one Newton step from float64.
func (x doubleDouble) log1p() doubleDouble {
	guess := doubleDouble{Hi: math.Log1p(x.Hi)}
	var expm1 doubleDouble
	if math.Abs(guess.Hi) < math.Ln2/2 {
		expm1 = guess.expm1Reduced()
	} else {
		frac, scale := guess.exp()
		expm1 = frac.ldexp(scale).sub(one)
	}
	return guess.add(x.sub(expm1).div(expm1.add(one)))
}

// doubleDoubleLog returns log x for finite x > 0.
func doubleDoubleLog(x float64) doubleDouble {
	frac, exp := math.Frexp(x)
	if frac < math.Sqrt2/2 {
		frac, exp = 2*frac, exp-1
	}
	return doubleDouble{Hi: frac - 1}.log1p().add(ln2.mul(doubleDouble{Hi: float64(exp)}))
}
