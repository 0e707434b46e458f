package exact

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
)

// taylor is the exponential's series times 20!, which makes every coefficient exact.
var taylor = func() (c [21]float64) {
	c[20] = 1
	for k := 20; k > 0; k-- {
		c[k-1] = c[k] * float64(k)
	}
	return c
}()

// fineHorner is horner, and keeps the rounding errors of the given number of
// last steps. In each of those the coefficient must outweigh what is added to it.
func fineHorner(x dd.Float, c []float64, kept int) dd.Float {
	y := dd.Float{Hi: horner(x.Hi, c[kept:])}
	for k := kept - 1; k >= 0; k-- {
		hi := math.FMA(y.Hi, x.Hi, c[k])
		lo := math.FMA(y.Hi, x.Hi, c[k]-hi)
		y = dd.Float{Hi: hi, Lo: math.FMA(y.Lo, x.Hi, math.FMA(y.Hi, x.Lo, lo))}
	}
	return y
}

// fineDifference returns (x − y)/temperature.
func fineDifference(a *args, x, y float64) dd.Float {
	return dd.Sum(x, -y).Mul(dd.Float{Hi: a.beta[0], Lo: a.betaLo[0]})
}

// fineExp returns finePeak·exp(d), for d < 1.
func fineExp(d dd.Float) dd.Float {
	if d.Hi < -fineSpan {
		d = dd.Float{Hi: -fineSpan}
	}
	const rounder = wholeRounder + 1023 + 256
	z := math.FMA(d.Hi, math.Log2E, rounder)
	n := z - rounder
	r := dd.Sum(math.FMA(-n, ln2Hi, d.Hi), math.FMA(-n, math.Ln2-ln2Hi, d.Lo))
	y := fineHorner(dd.Float{Hi: r.Hi}, taylor[:], 11)
	y.Lo = math.FMA(y.Hi, r.Lo, y.Lo)
	return y.Scale(math.Float64frombits(math.Float64bits(z) << 52))
}

func fineExpOf(a *args, p int, x float64) dd.Float { return fineExp(fineDifference(a, x, a.top[p])) }

func fineAdd(a *args, p int, exp dd.Float) {
	sum := dd.Float{Hi: a.sum[p], Lo: a.sumLo[p]}.Add(exp).Normalized()
	a.sum[p], a.sumLo[p] = sum.Hi, sum.Lo
}

// eachFine calls visit for each element of fine.x.
func eachFine(a *args, visit func(p, j int, x float64)) {
	for p := range a.panels {
		for j := range a.n {
			visit(p, j, *a.fine.x.at(p, j))
		}
	}
}

// The next three do as their rough namesakes.

func fineSumExp(a *args) {
	eachFine(a, func(p, _ int, x float64) { fineAdd(a, p, fineExpOf(a, p, x)) })
}

func fineStoreExp(a *args) {
	eachFine(a, func(p, j int, x float64) {
		exp, at := fineExpOf(a, p, x), 2*(p*a.n+j)
		a.exps[at], a.exps[at+1] = exp.Hi, exp.Lo
		fineAdd(a, p, exp)
	})
}

func fineSumRest(a *args) {
	eachFine(a, func(p, _ int, x float64) {
		if !leaveOut(a, p, x) {
			fineAdd(a, p, fineExpOf(a, p, x))
		}
	})
}

// fineBracket rounds y − err and y + err to the result's format, for y.Hi ≥ 0.
// All are scale times too large.
func fineBracket(a *args, y dd.Float, err, scale float64) (low, high float64) {
	rounder := a.finest[0] * scale
	if y.Hi >= a.normal[0]*scale {
		rounder = binade(y.Hi) * a.grid[0]
	}
	sum := dd.Sum(rounder, y.Hi)
	rest := sum.Lo + y.Lo
	err += math.Abs(rest) * 0x1p-51
	return sum.Hi + (rest - err) - rounder, sum.Hi + (rest + err) - rounder
}

// ifSure returns y if it is sure, and otherwise NaN and a doubt.
func ifSure(a *args, sure bool, y float64) float64 {
	if !sure {
		a.doubt = 1
		return nan
	}
	return y
}

func fineProbability(a *args, p int, exp dd.Float) float64 {
	y := exp.Mul(dd.Float{Hi: a.inv[p], Lo: a.invLo[p]}).Normalized()
	low, high := fineBracket(a, y, y.Hi*a.tolerance[0], fineScale)
	return ifSure(a, low == high, low/fineScale)
}

// The next three do as their rough namesakes, and store NaN for a result in doubt.

func fineNormalize(a *args) {
	a.doubt = 0
	for p := range a.panels {
		for j := range a.n {
			at := 2 * (p*a.n + j)
			*a.fine.dst.at(p, j) = fineProbability(a, p, dd.Float{Hi: a.exps[at], Lo: a.exps[at+1]})
		}
	}
}

func fineSoftmax(a *args) {
	a.doubt = 0
	eachFine(a, func(p, j int, x float64) { *a.fine.dst.at(p, j) = fineProbability(a, p, fineExpOf(a, p, x)) })
}

func fineLogSoftmax(a *args) {
	a.doubt = 0
	eachFine(a, func(p, j int, x float64) {
		below := fineDifference(a, a.top[p], x)
		sum := below.Add(dd.Float{Hi: a.log[p], Lo: a.logLo[p]})
		low, high := fineBracket(a, sum, sum.Hi*0x1p-100+a.logError[p], 1)

		// The difference is often midway between two floats. However small the logarithm
		// is, it is positive, and so the sum is beyond any midpoint that the difference reaches.
		if beyond := below.Hi - low - (high-low)/2 + below.Lo; below.Hi != 0 && beyond >= below.Hi*a.differenceError[0] {
			low = high
		}
		y := a.zero[p] - low
		if x == negInf {
			y = x + a.log[p]
		}
		*a.fine.dst.at(p, j) = ifSure(a, low == high || x == negInf && y == negInf, y)
	})
}
