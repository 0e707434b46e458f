package accuracy

import (
	"math"
	"slices"
)

// A reference holds the log-sum-exp and softmax of one vector, with so many
// more digits than the format under study that they stand for the exact values.
type reference struct {
	useDoubleDouble bool // compute in double-double rather than in float64

	n           float64      // entries that are not masked
	xMin, xMax  float64      // over those entries
	rest        doubleDouble // Σ exp(xᵢ − xMax) without the largest term
	lseAboveMax float64      // y − xMax
	lse         doubleDouble
	softmax     []float64
	low         []float64 // the further digits of softmax, in double-double
	gMax        float64
}

// evaluate sets r to the results for x. It reports false if x is empty or all
// masked, or holds a NaN or +Inf.
func (r *reference) evaluate(x []float64) bool {
	top := argmax(x)
	if len(x) == 0 || !isFinite(x[top]) {
		return false
	}
	n, least := len(x), x[top]
	for _, v := range x {
		if v < least {
			if math.IsInf(v, -1) {
				n--
			} else {
				least = v
			}
		}
	}
	r.n, r.xMin, r.xMax = float64(n), least, x[top]
	r.softmax = resize(r.softmax, len(x))
	var lseAboveMax doubleDouble
	if r.useDoubleDouble {
		r.evaluateDoubleDouble(x, top)
		lseAboveMax = r.rest.log1p()
	} else {
		r.evaluateFloat64(x, top)
		lseAboveMax.Hi = math.Log1p(r.rest.Hi)
	}
	r.lseAboveMax, r.lse, r.gMax = lseAboveMax.Hi, lseAboveMax.add(doubleDouble{Hi: r.xMax}), r.softmax[top]
	return true
}

func (r *reference) evaluateFloat64(x []float64, top int) {
	const safeExp = 600 // exp(±safeExp) is a normal float64, and so is any sum of them
	g := r.softmax
	if -safeExp < r.xMin && r.xMax < safeExp {
		lookUpExp(g, x) // unshifted, most are in the table
	} else {
		for i, v := range x {
			g[i] = math.Exp(v - r.xMax)
		}
	}
	largest := g[top]
	g[top] = 0
	var sum, lost float64
	for _, term := range g {
		next := exactSum(sum, term)
		sum, lost = next.Hi, lost+next.Lo
	}
	g[top] = largest
	r.rest = doubleDouble{Hi: (sum + lost) / largest}
	total := largest + (sum + lost)
	for i := range g {
		g[i] /= total
	}
}

func (r *reference) evaluateDoubleDouble(x []float64, top int) {
	r.rest, r.low = doubleDouble{}, resize(r.low, len(x))
	for i, v := range x {
		frac, scale := exactSum(v, -r.xMax).exp()
		term := frac.ldexp(scale)
		r.softmax[i], r.low[i] = term.Hi, term.Lo
		if i != top {
			r.rest = r.rest.add(term)
		}
	}
	inverse := one.div(r.rest.add(one))
	for i := range x {
		g := r.at(i).mul(inverse)
		r.softmax[i], r.low[i] = g.Hi, g.Lo
	}
}

// at returns one entry of the softmax.
func (r *reference) at(i int) doubleDouble {
	if r.useDoubleDouble {
		return doubleDouble{r.softmax[i], r.low[i]}
	}
	return doubleDouble{Hi: r.softmax[i]}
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
// is not finite if an entry of g is not.
func (r *reference) softmaxError(g []float64) (err, sumError float64) {
	sum, lost := -1.0, 0.0
	if r.useDoubleDouble {
		for i, v := range g {
			next := exactSum(sum, v)
			err, sum, lost = max(err, r.at(i).distance(v)), next.Hi, lost+next.Lo
		}
		return err / r.gMax, sum + lost
	}
	exact := r.softmax[:len(g)]
	for i, v := range g {
		if distance := math.Abs(v - exact[i]); distance > err {
			err = distance
		}
		sum += v
	}
	return err / r.gMax, sum
}

// softmaxDistance returns the normwise relative error of other's softmax.
func (r *reference) softmaxDistance(other *reference) float64 {
	var distance float64
	for i := range r.softmax {
		distance = max(distance, math.Abs(r.at(i).sub(other.at(i)).Hi))
	}
	return distance / r.gMax
}

// resize returns a slice of length n, in the memory of s if that has room.
func resize[T float64 | vectorResult](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
