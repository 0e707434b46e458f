package accuracy

import (
	"math"
	"slices"
)

// An evaluator runs the algorithms on one vector after another, reusing its memory.
type evaluator struct {
	arith *arithmetic

	x         []float64 // the vector, rounded
	exact     reference // for x
	unrounded reference // for the vector as it was given, where that is needed
	unchanged bool      // whether rounding left the vector as it was
	g         []float64 // the latest computed softmax
	scratch   []float64
	base      [2]baseResult
}

// A baseResult is how Basic or Shifted fared on a vector.
type baseResult struct {
	lse                 float64
	overflow, underflow bool
}

func newEvaluator(f Format) *evaluator {
	a := f.arithmetic()
	return &evaluator{arith: a, exact: reference{useDoubleDouble: a.useDoubleDouble}, unrounded: reference{useDoubleDouble: a.useDoubleDouble}}
}

// load rounds x and reports whether the result has a finite log-sum-exp.
func (ev *evaluator) load(x []float64) bool {
	ev.x, ev.g, ev.scratch = resize(ev.x, len(x)), resize(ev.g, len(x)), resize(ev.scratch, len(x))
	ev.arith.roundAll(ev.x, x, 0)
	return ev.exact.evaluate(ev.x)
}

// run leaves alg's softmax in ev.g and reports true, unless alg fails. A
// division-free algorithm must come after its base.
func (ev *evaluator) run(alg Algorithm) bool {
	var e evaluation
	base := alg.base()
	if alg == base {
		e = ev.arith.sumExp(alg, ev.g, ev.x)
		ev.base[alg] = baseResult{
			lse:       e.lse,
			overflow:  math.IsInf(e.sum, 1) || math.IsInf(e.lse, 1),
			underflow: ev.harmedByUnderflow(ev.g, e),
		}
	}
	switch r := ev.base[base]; {
	case r.overflow || !isFinite(r.lse):
		return false // softmax may be all zeros: finite, but of no use
	case alg == base:
		ev.arith.divide(ev.g, e.sum)
	default:
		ev.arith.divisionFree(ev.g, ev.x, r.lse)
	}
	return true
}

// harmedByUnderflow reports whether the terms w of e lost more to underflow than
// u times their exact sum, which is what one rounding of the sum may cost.
func (ev *evaluator) harmedByUnderflow(w []float64, e evaluation) bool {
	a := ev.arith
	if ev.exact.n*a.underflowError() < a.u*e.sum/2 {
		return false // not even if every term underflowed
	}
	a.roundAll(ev.scratch, ev.x, e.shift)
	if !a.useDoubleDouble {
		lookUpExp(ev.scratch, ev.scratch)
	}
	var lost float64
	for i, term := range w {
		switch probability, exact := ev.exact.softmax[i], ev.scratch[i]; {
		case term > a.minNormal:
		case term == 0:
			lost += probability
		case a.useDoubleDouble:
			frac, scale := doubleDouble{Hi: exact}.exp()
			lost += probability * frac.distance(math.Ldexp(term, -scale)) / frac.Hi
		default:
			lost += probability * (math.Abs(term-exact) / exact)
		}
	}
	return lost > a.u
}

// roundingError returns how far rounding x, the loaded vector, moved its softmax.
// It leaves the exact softmax of x itself in ev.unrounded, unless that is ev.exact.
func (ev *evaluator) roundingError(x []float64) float64 {
	if ev.unchanged = slices.Equal(x, ev.x); ev.unchanged {
		return 0
	}
	if !ev.arith.useDoubleDouble {
		if moved, ok := ev.smallRoundingError(x); ok {
			return moved
		}
	}
	ev.unrounded.evaluate(x)
	return ev.unrounded.softmaxDistance(&ev.exact)
}

// smallRoundingError spares most exponentials: a logit that moved by d scales its
// term by exp(d), a short series. It gives up if the terms leave float64's range.
// Of ev.unrounded it sets only softmax and gMax.
func (ev *evaluator) smallRoundingError(x []float64) (moved float64, ok bool) {
	ev.unrounded.softmax = resize(ev.unrounded.softmax, len(x))
	exact, rounded, terms := ev.exact.softmax[:len(x)], ev.x[:len(x)], ev.unrounded.softmax[:len(x)]
	var sum float64
	for i, v := range x {
		if d := v - rounded[i]; math.Abs(d) <= 1./32 {
			d2 := d * d
			terms[i] = exact[i] * ((1 + d) + d2*((1./2+d*(1./6))+d2*((1./24+d*(1./120))+d2*(1./720+d*(1./5040)))))
		} else {
			terms[i] = math.Exp(v-ev.exact.xMax) * ev.exact.gMax
		}
		sum += terms[i]
	}
	if !(1e-100 < sum && sum < 1e100) {
		return 0, false
	}
	largest, inverse := 0.0, 1/sum
	for i, term := range terms {
		if term > largest {
			largest = term
		}
		if distance := math.Abs(term - exact[i]*sum); distance > moved {
			moved = distance
		}
		terms[i] = term * inverse
	}
	ev.unrounded.gMax = largest * inverse
	return moved / largest, true
}

// withTotal completes the errors of ev.g, given that of its arithmetic. It must
// come after roundingError.
func (ev *evaluator) withTotal(arithmetic float64) softmaxErrors {
	if ev.unchanged || math.IsNaN(arithmetic) {
		return softmaxErrors{arithmetic, arithmetic}
	}
	total, _ := ev.unrounded.softmaxError(ev.g)
	return softmaxErrors{arithmetic, total}
}
