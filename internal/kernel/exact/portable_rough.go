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

// roughTerm returns the term of x in panel p: exp(x/temperature) over the power
// of two that brings the largest near 1. No x − max is rounded on the way.
func roughTerm(f *frame, p int, x float64) float64 {
	if x < f.floor[p] {
		x = f.floor[p]
	}
	z := math.FMA(x, f.perLn2[0], f.rounder[p])
	r := math.FMA(x, f.perLn2Lo[0], math.FMA(x, f.perLn2[0], f.rounder[p]-z))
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
func findPeak(f *frame) {
	for p := range f.panels {
		f.peak[p] = roughTerm(f, p, f.top[p])
	}
}

func roughAdd(f *frame, p int, term float64) {
	sum := dd.Float{Hi: f.sum[p], Lo: f.sumLo[p]}.Plus(term)
	f.sum[p], f.sumLo[p] = sum.Hi, sum.Lo
}

// eachRough calls visit for each element of rough.x.
func eachRough(f *frame, visit func(p, j int, x float64)) {
	for p := range f.panels {
		for j := range f.n {
			visit(p, j, float64(*f.rough.x.at(p, j)))
		}
	}
}

// roughSumTerms adds the terms to sum, each with its own rounding error kept.
func roughSumTerms(f *frame) {
	eachRough(f, func(p, _ int, x float64) { roughAdd(f, p, roughTerm(f, p, x)) })
}

// roughStoreTerms also stores them. It may first add up to eight in plain float64.
func roughStoreTerms(f *frame) {
	eachRough(f, func(p, j int, x float64) {
		term := roughTerm(f, p, x)
		f.terms[p*f.n+j] = term
		roughAdd(f, p, term)
	})
}

// setAside tells whether x is left out of the rest, and counts it if it is a tie.
// −Inf is left out, so that the rest is zero only if it truly is.
func setAside(f *frame, p int, x float64) bool {
	if x == f.max[p] {
		f.ties[p]++
	}
	return x == f.max[p] || x == negInf
}

// roughSumRest adds as roughStoreTerms does, but not the terms that are set aside.
func roughSumRest(f *frame) {
	eachRough(f, func(p, _ int, x float64) {
		if !setAside(f, p, x) {
			roughAdd(f, p, roughTerm(f, p, x))
		}
	})
}

// binade returns the largest power of two up to |x|.
func binade(x float64) float64 { return math.Float64frombits(math.Float64bits(x) & (0x7ff << 52)) }

// roughRound returns v·factor in the result's format, for v ≥ 0, or doubts it.
func roughRound(f *frame, v, factor float64) float64 {
	rounder := binade(v * (factor * f.grid[0]))
	if rounder < f.finest[0] {
		rounder = f.finest[0]
	}
	low := math.FMA(v, factor*(1-f.tolerance[0]), rounder)
	if low != math.FMA(v, factor*(1+f.tolerance[0]), rounder) {
		f.doubt = 1
	}
	return low - rounder
}

// roughNormalize stores the probabilities of the stored terms.
func roughNormalize(f *frame) {
	f.doubt = 0
	for p := range f.panels {
		for j, term := range f.terms[p*f.n:][:f.n] {
			*f.rough.dst.at(p, j) = float32(roughRound(f, term, f.inv[p]))
		}
	}
}

// roughSoftmax is roughNormalize for terms that were not stored.
func roughSoftmax(f *frame) {
	f.doubt = 0
	eachRough(f, func(p, j int, x float64) {
		*f.rough.dst.at(p, j) = float32(roughRound(f, roughTerm(f, p, x), f.inv[p]))
	})
}

// roughLogSoftmax stores the log-softmax.
func roughLogSoftmax(f *frame) {
	const huge = 0x1p200 // stands in for +Inf, and overflows to it
	f.doubt = 0
	eachRough(f, func(p, j int, x float64) {
		y := min(math.FMA(f.top[p]-x, f.beta[0], f.log[p]), huge)
		*f.rough.dst.at(p, j) = float32(f.zero[p] - roughRound(f, y, 1))
	})
}
