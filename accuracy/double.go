package accuracy

import "math"

// A double is the double-double number hi + lo, where hi is the float64 nearest
// to it. Its functions are good to about 95 bits.
type double struct{ hi, lo float64 }

var (
	one = double{hi: 1}
	ln2 = double{0x1.62e42fefa39efp-1, math.Ln2 - 0x1.62e42fefa39efp-1}
)

// exactSum returns x + y by Knuth's two-sum. If that is not finite, lo is NaN.
func exactSum(x, y float64) double {
	sum := x + y
	yPart := sum - x
	return double{sum, (x - (sum - yPart)) + (y - yPart)}
}

// normalize returns hi + lo, given that |hi| ≥ |lo|.
func normalize(hi, lo float64) double {
	sum := hi + lo
	return double{sum, lo - (sum - hi)}
}

func (x double) add(y double) double {
	sum := exactSum(x.hi, y.hi)
	return normalize(sum.hi, sum.lo+(x.lo+y.lo))
}

func (x double) sub(y double) double { return x.add(double{-y.hi, -y.lo}) }

func (x double) mul(y double) double {
	product := float64(x.hi * y.hi) // the conversion forbids fusing
	return normalize(product, math.FMA(x.hi, y.hi, -product)+(x.hi*y.lo+x.lo*y.hi))
}

func (x double) div(y double) double {
	quotient := x.hi / y.hi
	remainder := math.FMA(-quotient, y.hi, x.hi) + (x.lo - quotient*y.lo)
	return normalize(quotient, remainder/y.hi)
}

func (x double) ldexp(exp int) double {
	return double{math.Ldexp(x.hi, exp), math.Ldexp(x.lo, exp)}
}

// distance returns |v − x|, accurate however close the two are.
func (x double) distance(v float64) float64 { return math.Abs(v - x.hi - x.lo) }

// exp returns e^x as frac·2^scale, so that no digits are lost to underflow.
func (x double) exp() (frac double, scale int) {
	if !(math.Abs(x.hi) < 800) {
		return double{hi: math.Exp(x.hi)}, 0 // 0, +Inf or NaN
	}
	k := math.Round(x.hi / math.Ln2)
	return x.sub(ln2.mul(double{hi: k})).expm1Reduced().plusOne(), int(k)
}

// plusOne returns 1 + x for |x| < 1. It keeps a trace of x.lo however small,
// since that decides the rounding of exp(2⁻⁵³) = 1 + 2⁻⁵³ + 2⁻¹⁰⁷ + ….
func (x double) plusOne() double {
	sum := normalize(1, x.hi)
	lo := sum.lo + x.lo
	if lo == sum.lo && x.lo != 0 {
		lo = math.Nextafter(lo, math.Copysign(1, x.lo))
	}
	return normalize(sum.hi, lo)
}

// inverseFactorials holds 1/k! at index k.
var inverseFactorials = func() (c [14]double) {
	c[0] = one
	for k := 1; k < len(c); k++ {
		c[k] = c[k-1].div(double{hi: float64(k)})
	}
	return c
}()

// expm1Reduced returns e^x − 1 for |x| up to about (ln 2)/2.
func (x double) expm1Reduced() double {
	if math.Abs(x.hi) < 0x1p-110 {
		return x // halving it could underflow
	}
	const halvings = 4
	x = double{x.hi / (1 << halvings), x.lo / (1 << halvings)}
	var sum double
	for k := len(inverseFactorials) - 1; k > 0; k-- {
		sum = sum.add(inverseFactorials[k]).mul(x)
	}
	for range halvings {
		sum = sum.mul(sum.add(double{hi: 2}))
	}
	return sum
}

// log1p returns log(1 + x) for finite x > −1, by one Newton step from float64.
func (x double) log1p() double {
	guess := double{hi: math.Log1p(x.hi)}
	var expm1 double
	if math.Abs(guess.hi) < math.Ln2/2 {
		expm1 = guess.expm1Reduced()
	} else {
		frac, scale := guess.exp()
		expm1 = frac.ldexp(scale).sub(one)
	}
	return guess.add(x.sub(expm1).div(expm1.add(one)))
}

// doubleLog returns log x for finite x > 0.
func doubleLog(x float64) double {
	frac, exp := math.Frexp(x)
	if frac < math.Sqrt2/2 {
		frac, exp = 2*frac, exp-1
	}
	return double{hi: frac - 1}.log1p().add(ln2.mul(double{hi: float64(exp)}))
}
