package exact

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
)

// center sets top, floor and rounder from max, and clears the sums.
func center(f *frame) {
	for p, top := range f.max[:f.panels] {
		if top == negInf {
			top = 0
		}
		f.top[p], f.floor[p], f.rounder[p] = top, top-f.reach[0], nan
		if math.Abs(top*f.perLn2[0]) <= 0x1p36 {
			f.rounder[p] = math.FMA(-top, f.perLn2[0], wholeRounder)
		}
		f.sum[p], f.sumLo[p], f.ties[p] = 0, 0, 0
	}
}

// invert sets inv. A lane of nothing but −Inf has a tiny sum, which is raised
// so that its probabilities round to zero.
func invert(f *frame) {
	for p := range f.panels {
		total := dd.Sum(f.sum[p], f.sumLo[p])
		total.Hi = max(total.Hi, f.scale[0]/2)
		inv := dd.Float{Hi: 1}.Div(total).Scale(f.scale[0])
		f.inv[p], f.invLo[p] = inv.Hi, inv.Lo
	}
}

// takeLog sets log, logError and zero.
func takeLog(f *frame) {
	for p := range f.panels {
		sum := dd.Sum(f.sum[p], f.sumLo[p])
		if f.zero[p] = 0; sum.Hi != 0 {
			f.zero[p] = math.Copysign(0, -1)
		}
		log := fineLog1p(sum.Div(dd.Float{Hi: f.peak[p]}).Plus(f.ties[p] - 1))
		f.log[p], f.logLo[p] = log.Hi, log.Lo
		f.logError[p] = math.Abs(log.Hi)*f.tolerance[0] + f.slack[0]
		if sum.Hi >= 0x1p-768 {
			f.logError[p] += 0x1p-1022 // for underflow; the log of a smaller sum rounds to zero anyway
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
func roundLogSumExp(f *frame) {
	f.doubt = 0
	for p := range f.panels {
		if f.max[p]+f.log[p] == negInf {
			f.lse[p] = negInf
			continue
		}
		y := dd.Float{Hi: f.log[p], Lo: f.logLo[p]}.Plus(f.max[p]).Normalized()
		sign := math.Copysign(1, y.Hi)
		y = y.Scale(sign)

		// After cancellation the error can reach below y's binade, where floats are
		// twice as dense, or below zero.
		err := y.Hi*0x1p-100 + 2*f.logError[p]
		low, high := fineBracket(f, y, err, 1)
		f.lse[p] = fineVerdict(f, low == high && y.Hi >= err, sign*low)
	}
}
