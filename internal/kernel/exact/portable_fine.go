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

// fineGap returns (a − b)/temperature.
func fineGap(f *frame, a, b float64) dd.Float {
	return dd.Sum(a, -b).Mul(dd.Float{Hi: f.beta[0], Lo: f.betaLo[0]})
}

// fineExp returns finePeak·exp(d), for d < 1.
func fineExp(d dd.Float) dd.Float {
	if d.Hi < -fineReach {
		d = dd.Float{Hi: -fineReach}
	}
	const rounder = wholeRounder + 1023 + 256
	z := math.FMA(d.Hi, math.Log2E, rounder)
	n := z - rounder
	r := dd.Sum(math.FMA(-n, ln2Hi, d.Hi), math.FMA(-n, math.Ln2-ln2Hi, d.Lo))
	y := fineHorner(dd.Float{Hi: r.Hi}, taylor[:], 11)
	y.Lo = math.FMA(y.Hi, r.Lo, y.Lo)
	return y.Scale(math.Float64frombits(math.Float64bits(z) << 52))
}

func fineTerm(f *frame, p int, x float64) dd.Float { return fineExp(fineGap(f, x, f.top[p])) }

func fineAdd(f *frame, p int, term dd.Float) {
	sum := dd.Float{Hi: f.sum[p], Lo: f.sumLo[p]}.Add(term).Normalized()
	f.sum[p], f.sumLo[p] = sum.Hi, sum.Lo
}

// eachFine calls visit for each element of fine.x.
func eachFine(f *frame, visit func(p, j int, x float64)) {
	for p := range f.panels {
		for j := range f.n {
			visit(p, j, *f.fine.x.at(p, j))
		}
	}
}

// The next three do as their rough namesakes.

func fineSumTerms(f *frame) {
	eachFine(f, func(p, _ int, x float64) { fineAdd(f, p, fineTerm(f, p, x)) })
}

func fineStoreTerms(f *frame) {
	eachFine(f, func(p, j int, x float64) {
		term, at := fineTerm(f, p, x), 2*(p*f.n+j)
		f.terms[at], f.terms[at+1] = term.Hi, term.Lo
		fineAdd(f, p, term)
	})
}

func fineSumRest(f *frame) {
	eachFine(f, func(p, _ int, x float64) {
		if !setAside(f, p, x) {
			fineAdd(f, p, fineTerm(f, p, x))
		}
	})
}

// fineBracket rounds y − err and y + err to the result's format, for y.Hi ≥ 0.
// All are scale times too large.
func fineBracket(f *frame, y dd.Float, err, scale float64) (low, high float64) {
	rounder := f.finest[0] * scale
	if y.Hi >= f.normal[0]*scale {
		rounder = binade(y.Hi) * f.grid[0]
	}
	sum := dd.Sum(rounder, y.Hi)
	rest := sum.Lo + y.Lo
	err += math.Abs(rest) * 0x1p-51
	return sum.Hi + (rest - err) - rounder, sum.Hi + (rest + err) - rounder
}

// fineVerdict returns y if it is sure, and otherwise NaN and a doubt.
func fineVerdict(f *frame, sure bool, y float64) float64 {
	if !sure {
		f.doubt = 1
		return nan
	}
	return y
}

func fineProbability(f *frame, p int, term dd.Float) float64 {
	y := term.Mul(dd.Float{Hi: f.inv[p], Lo: f.invLo[p]}).Normalized()
	low, high := fineBracket(f, y, y.Hi*f.tolerance[0], fineScale)
	return fineVerdict(f, low == high, low/fineScale)
}

// The next three do as their rough namesakes, and store NaN for a result in doubt.

func fineNormalize(f *frame) {
	f.doubt = 0
	for p := range f.panels {
		for j := range f.n {
			at := 2 * (p*f.n + j)
			*f.fine.dst.at(p, j) = fineProbability(f, p, dd.Float{Hi: f.terms[at], Lo: f.terms[at+1]})
		}
	}
}

func fineSoftmax(f *frame) {
	f.doubt = 0
	eachFine(f, func(p, j int, x float64) { *f.fine.dst.at(p, j) = fineProbability(f, p, fineTerm(f, p, x)) })
}

func fineLogSoftmax(f *frame) {
	f.doubt = 0
	eachFine(f, func(p, j int, x float64) {
		gap := fineGap(f, f.top[p], x)
		sum := gap.Add(dd.Float{Hi: f.log[p], Lo: f.logLo[p]})
		low, high := fineBracket(f, sum, sum.Hi*0x1p-100+f.logError[p], 1)

		// The gap is often midway between two floats. However small the logarithm
		// is, it is positive, and so the sum is beyond any midpoint that the gap reaches.
		if beyond := gap.Hi - low - (high-low)/2 + gap.Lo; gap.Hi != 0 && beyond >= gap.Hi*f.gapError[0] {
			low = high
		}
		y := f.zero[p] - low
		if x == negInf {
			y = x + f.log[p]
		}
		*f.fine.dst.at(p, j) = fineVerdict(f, low == high || x == negInf && y == negInf, y)
	})
}
