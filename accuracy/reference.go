package accuracy

import (
	"math"
	"slices"
)

// A reference holds the log-sum-exp and softmax of one vector, with so many
// more digits than the format under study that they stand for the exact values.
type reference struct {
	wide bool // take exp and log1p in double-double rather than in float64

	n          float64 // entries that are not masked
	xMin, xMax float64 // over those entries
	rest       double  // Σ exp(xᵢ − xMax) without the largest term
	excess     float64 // y − xMax
	lse        double
	softmax    []double
	gMax       float64
}

// evaluate sets r to the results for x. It reports false if x is empty or all
// masked, or holds a NaN or +Inf.
func (r *reference) evaluate(x []float64) bool {
	top := argmax(x)
	if len(x) == 0 || !isFinite(x[top]) {
		return false
	}
	r.n, r.xMin, r.xMax, r.rest = 0, x[top], x[top], double{}
	r.softmax = resize(r.softmax, len(x))
	for i, v := range x {
		if !math.IsInf(v, -1) {
			r.n++
			r.xMin = min(r.xMin, v)
		}
		term, scale := r.exp(exactSum(v, -r.xMax))
		if scale != 0 {
			term = term.ldexp(scale)
		}
		r.softmax[i] = term
		if i != top {
			r.rest = r.rest.add(term)
		}
	}
	excess := double{Hi: math.Log1p(r.rest.Hi)}
	if r.wide {
		excess = r.rest.log1p()
	}
	r.excess, r.lse = excess.Hi, excess.add(double{Hi: r.xMax})
	inverse := one.div(r.rest.add(one))
	for i, term := range r.softmax {
		r.softmax[i] = term.mul(inverse)
	}
	r.gMax = inverse.Hi
	return true
}

// exp returns e^x as frac·2^scale.
func (r *reference) exp(x double) (frac double, scale int) {
	if r.wide {
		return x.exp()
	}
	return double{Hi: math.Exp(x.Hi)}, 0
}

// logSumExpError returns the relative error of lse.
func (r *reference) logSumExpError(lse float64) float64 {
	distance := r.lse.distance(lse)
	if distance == 0 {
		return 0 // even where y is 0
	}
	return distance / math.Abs(r.lse.Hi)
}

// softmaxError returns the normwise relative error of g, and Σg − 1. The latter
// is NaN if an entry of g is not finite.
func (r *reference) softmaxError(g []float64) (err, sumError float64) {
	sum, lost := -1.0, 0.0
	for i, v := range g {
		if distance := r.softmax[i].distance(v); distance > err {
			err = distance
		}
		next := exactSum(sum, v)
		sum, lost = next.Hi, lost+next.Lo
	}
	return err / r.gMax, sum + lost
}

// softmaxDistance returns the normwise relative error of other's softmax.
func (r *reference) softmaxDistance(other *reference) float64 {
	var distance float64
	for i, g := range r.softmax {
		distance = max(distance, math.Abs(g.sub(other.softmax[i]).Hi))
	}
	return distance / r.gMax
}

// resize returns a slice of length n, in the memory of s if that has room.
func resize[T float64 | double](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
