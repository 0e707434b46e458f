package exact

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
)

// roughPoly approximates 2^r for |r| ≤ 0.5001.
var roughPoly = [...]float64{
	1, 0x1.62e42fefa39efp-1, 0x1.ebfbdff82c5a5p-3, 0x1.c6b08d704a123p-5,
	0x1.3b2ab6fb9ffa6p-7, 0x1.5d87fe78a0ca2p-10, 0x1.4309130f17d3dp-13, 0x1.ffcbfc5af865fp-17,
	0x1.62bfc7112bf6ep-20, 0x1.b5253ba5a50d6p-24, 0x1.e61c2b794508p-28, 0x1.e94d20e9fa9ep-32,
}

// wholeRounder, added to a number, rounds it to a whole one in the low bits.
const wholeRounder = 0x1.8p52

// roughExpOf returns the exponential of x in panel p: exp(x/temperature) over the power
// of two that brings the largest near 1. No x − max is rounded on the way.
func roughExpOf(a *args, p int, x float64) float64 {
	if x < a.floor[p] {
		x = a.floor[p]
	}
	z := math.FMA(x, a.perLn2[0], a.rounder[p])
	r := math.FMA(x, a.perLn2Lo[0], math.FMA(x, a.perLn2[0], a.rounder[p]-z))
	return horner(r, roughPoly[:]) * math.Float64frombits((math.Float64bits(z)+1023)<<52)
}

// horner evaluates c[0] + c[1]·x + ….
func horner(x float64, c []float64) float64 {
	y := c[len(c)-1]
	for k := len(c) - 2; k >= 0; k-- {
		y = math.FMA(y, x, c[k])
	}
	return y
}

// findPeak sets the rough level's peak.
func findPeak(a *args) {
	for p := range a.panels {
		a.peak[p] = roughExpOf(a, p, a.top[p])
	}
}

func roughAdd(a *args, p int, exp float64) {
	sum := dd.Float{Hi: a.sum[p], Lo: a.sumLo[p]}.Plus(exp)
	a.sum[p], a.sumLo[p] = sum.Hi, sum.Lo
}

// eachRough calls visit for each element of rough.x.
func eachRough(a *args, visit func(p, j int, x float64)) {
	for p := range a.panels {
		for j := range a.n {
			visit(p, j, float64(*a.rough.x.at(p, j)))
		}
	}
}

// roughSumExp adds the exponentials to sum, each with its own rounding error kept.
func roughSumExp(a *args) {
	eachRough(a, func(p, _ int, x float64) { roughAdd(a, p, roughExpOf(a, p, x)) })
}

// roughStoreExp also stores them. It may first add up to eight in plain float64.
func roughStoreExp(a *args) {
	eachRough(a, func(p, j int, x float64) {
		exp := roughExpOf(a, p, x)
		a.exps[p*a.n+j] = exp
		roughAdd(a, p, exp)
	})
}

// leaveOut tells whether x is left out of the rest, and counts it if it is a tie.
// −Inf is left out, so that the rest is zero only if it truly is.
func leaveOut(a *args, p int, x float64) bool {
	if x == a.max[p] {
		a.ties[p]++
	}
	return x == a.max[p] || x == negInf
}

// roughSumRest adds as roughStoreExp does, but not the exponentials that are left out.
func roughSumRest(a *args) {
	eachRough(a, func(p, _ int, x float64) {
		if !leaveOut(a, p, x) {
			roughAdd(a, p, roughExpOf(a, p, x))
		}
	})
}

// binade returns the largest power of two up to |x|.
func binade(x float64) float64 { return math.Float64frombits(math.Float64bits(x) & (0x7ff << 52)) }

// roughRound returns v·factor in the result's format, for v ≥ 0, or doubts it.
func roughRound(a *args, v, factor float64) float64 {
	rounder := binade(v * (factor * a.grid[0]))
	if rounder < a.finest[0] {
		rounder = a.finest[0]
	}
	low := math.FMA(v, factor*(1-a.tolerance[0]), rounder)
	if low != math.FMA(v, factor*(1+a.tolerance[0]), rounder) {
		a.doubt = 1
	}
	return low - rounder
}

// roughNormalize stores the probabilities of the stored exponentials.
func roughNormalize(a *args) {
	a.doubt = 0
	for p := range a.panels {
		for j, exp := range a.exps[p*a.n:][:a.n] {
			*a.rough.dst.at(p, j) = float32(roughRound(a, exp, a.inv[p]))
		}
	}
}

// roughSoftmax is roughNormalize for exponentials that were not stored.
func roughSoftmax(a *args) {
	a.doubt = 0
	eachRough(a, func(p, j int, x float64) {
		*a.rough.dst.at(p, j) = float32(roughRound(a, roughExpOf(a, p, x), a.inv[p]))
	})
}

// roughLogSoftmax stores the log-softmax.
func roughLogSoftmax(a *args) {
	const huge = 0x1p200 // stands in for +Inf, and overflows to it
	a.doubt = 0
	eachRough(a, func(p, j int, x float64) {
		y := min(math.FMA(a.top[p]-x, a.beta[0], a.log[p]), huge)
		*a.rough.dst.at(p, j) = float32(a.zero[p] - roughRound(a, y, 1))
	})
}
