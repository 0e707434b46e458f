package exact

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
)

// center sets top, floor and rounder from max, and clears the sums.
func center(a *args) {
	for p, top := range a.max[:a.panels] {
		if top == negInf {
			top = 0
		}
		a.top[p], a.floor[p], a.rounder[p] = top, top-a.span[0], nan
		if math.Abs(top*a.perLn2[0]) <= 0x1p36 {
			a.rounder[p] = math.FMA(-top, a.perLn2[0], wholeRounder)
		}
		a.sum[p], a.sumLo[p], a.ties[p] = 0, 0, 0
	}
}

// invert sets inv. A lane of nothing but −Inf has a tiny sum, which is raised
// so that its probabilities round to zero.
func invert(a *args) {
	for p := range a.panels {
		total := dd.Sum(a.sum[p], a.sumLo[p])
		total.Hi = max(total.Hi, a.scale[0]/2)
		inv := dd.Float{Hi: 1}.Div(total).Scale(a.scale[0])
		a.inv[p], a.invLo[p] = inv.Hi, inv.Lo
	}
}

// takeLog sets log, logError and zero.
func takeLog(a *args) {
	for p := range a.panels {
		sum := dd.Sum(a.sum[p], a.sumLo[p])
		if a.zero[p] = 0; sum.Hi != 0 {
			a.zero[p] = math.Copysign(0, -1)
		}
		log := fineLog1p(sum.Div(dd.Float{Hi: a.peak[p]}).Plus(a.ties[p] - 1))
		a.log[p], a.logLo[p] = log.Hi, log.Lo
		a.logError[p] = math.Abs(log.Hi)*a.tolerance[0] + a.slack[0]
		if sum.Hi >= 0x1p-768 {
			a.logError[p] += 0x1p-1022 // for underflow; the log of a smaller sum rounds to zero anyway
		}
	}
}

// odds is a multiple of each odd number below 20.
const odds = 9 * 5 * 7 * 11 * 13 * 17 * 19

// atanhSeries is that of odds·atanh(s)/s in s². Its first ten coefficients are exact.
var atanhSeries = func() (c [21]float64) {
	for j := range c {
		c[j] = odds / float64(2*j+1)
	}
	return c
}()

// fineLog1p returns log(1 + x), for −¼ ≤ x < 2^52.
func fineLog1p(x dd.Float) dd.Float {
	// Write 1 + x as 2^k·(1 + f) with −¼ ≤ f ≤ ½. For k = 0, f is x itself.
	k := (math.Float64bits(x.Hi+1) - math.Float64bits(0.75)) >> 52
	scale := math.Float64frombits(math.Float64bits(1) - k<<52)
	f := x.Scale(scale).Plus(scale - 1).Normalized()

	s := f.Div(f.Plus(2))
	log := s.Mul(fineHorner(s.Mul(s), atanhSeries[:], 10)).Div(dd.Float{Hi: odds / 2.0})
	return dd.Float{Hi: float64(k)}.Mul(ln2).Add(log).Normalized()
}

var ln2 = dd.Float{Hi: ln2Hi, Lo: math.Ln2 - ln2Hi}

// roundLogSumExp sets lse.
func roundLogSumExp(a *args) {
	a.doubt = 0
	for p := range a.panels {
		if a.max[p]+a.log[p] == negInf {
			a.lse[p] = negInf
			continue
		}
		y := dd.Float{Hi: a.log[p], Lo: a.logLo[p]}.Plus(a.max[p]).Normalized()
		sign := math.Copysign(1, y.Hi)
		y = y.Scale(sign)

		// After cancellation the error can span below y's binade, where floats are
		// twice as dense, or below zero.
		err := y.Hi*0x1p-100 + 2*a.logError[p]
		low, high := fineBracket(a, y, err, 1)
		a.lse[p] = ifSure(a, low == high && y.Hi >= err, sign*low)
	}
}
