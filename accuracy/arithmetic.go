package accuracy

import "math"

// arithmetic carries out operations on numbers of a format, held in float64,
// and rounds each result to the format.
type arithmetic struct {
	precision, minExp int
	u, minNormal, max float64
	flush             bool

	// useDoubleDouble is set where float64 has too few digits or too little range to
	// stand for exact results, which are then taken in double-double.
	useDoubleDouble bool
}

func newArithmetic(precision, minExp, maxExp int) arithmetic {
	u := math.Ldexp(1, -precision)
	return arithmetic{
		precision: precision,
		minExp:    minExp,
		u:         u,
		minNormal: math.Ldexp(1, minExp),
		max:       math.Ldexp(2-2*u, maxExp),
		// Up to 24 bits, rounding a float64 sum or quotient again is harmless.
		useDoubleDouble: precision > 24 || minExp < -900 || maxExp > 900,
	}
}

func (a arithmetic) flushing(flush bool) arithmetic {
	a.flush = flush
	return a
}

// withoutLargest gives up the largest number, whose encoding E4M3 uses for NaN.
func (a arithmetic) withoutLargest() arithmetic {
	_, exp := math.Frexp(a.max)
	a.max -= math.Ldexp(a.u, exp)
	return a
}

// smallest returns the smallest positive number.
func (a *arithmetic) smallest() float64 {
	if a.flush {
		return a.minNormal
	}
	return a.minNormal * (2 * a.u)
}

// underflowError returns the largest absolute error of a result below minNormal.
func (a *arithmetic) underflowError() float64 {
	if a.flush {
		return a.minNormal
	}
	return max(a.minNormal*a.u, math.SmallestNonzeroFloat64)
}

func (a *arithmetic) round(x float64) float64 {
	abs := math.Abs(x)
	switch {
	case a.precision == 53 && abs >= a.minNormal:
		return a.limit(x)
	case abs >= a.minNormal:
		// A carry out of the fraction raises the exponent, as it should.
		drop := uint(53-a.precision) % 64
		bits := math.Float64bits(x)
		bits += 1<<drop>>1 - 1 + bits>>drop&1
		return a.limit(math.Float64frombits(bits >> drop << drop))
	case a.useDoubleDouble:
		return a.roundScaled(doubleDouble{Hi: x}, 0)
	}
	// The last place of magic is the spacing of the subnormals.
	magic := a.minNormal * a.u * (1 << 53)
	return a.limit(math.Copysign(abs+magic-magic, x))
}

// roundScaled rounds x·2^scale, which float64 need not be able to hold.
func (a *arithmetic) roundScaled(x doubleDouble, scale int) float64 {
	if x.Hi == 0 || !isFinite(x.Hi) {
		return x.Hi
	}
	_, exp := math.Frexp(x.Hi)
	lastPlace := max(exp-1+scale, a.minExp) - a.precision + 1
	places := math.Ldexp(x.Hi, scale-lastPlace)
	whole := math.RoundToEven(places)
	if math.Abs(places-whole) == 0.5 && x.Lo != 0 {
		whole = math.Copysign(places+math.Copysign(0.5, x.Lo), places) // no tie after all
	}
	return a.limit(math.Ldexp(whole, lastPlace))
}

// limit applies the ends of the range to a rounded number.
func (a *arithmetic) limit(x float64) float64 {
	switch abs := math.Abs(x); {
	case abs > a.max:
		return math.Copysign(math.Inf(1), x)
	case a.flush && abs < a.minNormal:
		return math.Copysign(0, x)
	}
	return x
}

func (a *arithmetic) add(x, y float64) float64 {
	if a.useDoubleDouble {
		return a.roundScaled(exactSum(x, y), 0)
	}
	return a.round(x + y)
}

func (a *arithmetic) div(x, y float64) float64 {
	if !a.useDoubleDouble || x == 0 || y == 0 || !isFinite(x) || !isFinite(y) {
		return a.round(x / y)
	}
	xFrac, xExp := math.Frexp(x)
	yFrac, yExp := math.Frexp(y)
	return a.roundScaled(doubleDouble{Hi: xFrac}.div(doubleDouble{Hi: yFrac}), xExp-yExp)
}

func (a *arithmetic) log(x float64) float64 {
	if a.useDoubleDouble && x > 0 && isFinite(x) {
		return a.roundScaled(doubleDoubleLog(x), 0)
	}
	return a.round(math.Log(x))
}

func (a *arithmetic) log1p(x float64) float64 {
	if a.useDoubleDouble && isFinite(x) {
		return a.roundScaled(doubleDouble{Hi: x}.log1p(), 0)
	}
	return a.round(math.Log1p(x))
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
