package accuracy

import (
	"math"
	"slices"
)

// A trial runs the algorithms on one vector after another, reusing its memory.
type trial struct {
	arith *arithmetic

	x         []float64 // the vector, rounded
	exact     reference // for x
	unrounded reference // for the vector as it was given, where that is needed
	g         []float64 // the latest computed softmax
	scratch   []float64
	runs      [2]run
}

// A run is how Basic or Shifted fared on a vector.
type run struct {
	lse                 float64
	overflow, underflow bool
}

func newTrial(f Format) *trial {
	a := f.arithmetic()
	return &trial{arith: a, exact: reference{wide: a.wide}, unrounded: reference{wide: a.wide}}
}

// load rounds x and reports whether the result has a finite log-sum-exp.
func (t *trial) load(x []float64) bool {
	t.x, t.g, t.scratch = resize(t.x, len(x)), resize(t.g, len(x)), resize(t.scratch, len(x))
	t.arith.roundAll(t.x, x, 0)
	return t.exact.evaluate(t.x)
}

// run leaves alg's softmax in t.g and reports true, unless alg fails. A
// division-free algorithm must come after its base.
func (t *trial) run(alg Algorithm) bool {
	var e evaluation
	base := alg.base()
	if alg == base {
		e = t.arith.exponentiate(alg, t.g, t.x)
		t.runs[alg] = run{
			lse:       e.lse,
			overflow:  math.IsInf(e.sum, 1) || math.IsInf(e.lse, 1),
			underflow: t.harmedByUnderflow(t.g, e),
		}
	}
	switch r := t.runs[base]; {
	case r.overflow || !isFinite(r.lse):
		return false // softmax may be all zeros: finite, but of no use
	case alg == base:
		t.arith.divide(t.g, e.sum)
	default:
		t.arith.divisionFree(t.g, t.x, r.lse)
	}
	return true
}

// harmedByUnderflow reports whether the terms w of e lost more to underflow than
// u times their exact sum, which is what one rounding of the sum may cost.
func (t *trial) harmedByUnderflow(w []float64, e evaluation) bool {
	a := t.arith
	if t.exact.n*a.underflowError() < a.u*e.sum/2 {
		return false // not even if every term underflowed
	}
	a.roundAll(t.scratch, t.x, e.shift)
	if !a.wide {
		exps(t.scratch, t.scratch)
	}
	var lost float64
	for i, term := range w {
		switch share, exact := t.exact.softmax[i], t.scratch[i]; {
		case term > a.minNormal:
		case term == 0:
			lost += share
		case a.wide:
			frac, scale := double{Hi: exact}.exp()
			lost += share * frac.distance(math.Ldexp(term, -scale)) / frac.Hi
		default:
			lost += share * (math.Abs(term-exact) / exact)
		}
	}
	return lost > a.u
}

// roundingError returns how far rounding x, the loaded vector, moved its softmax.
func (t *trial) roundingError(x []float64) float64 {
	if slices.Equal(x, t.x) {
		return 0
	}
	if !t.arith.wide {
		if moved, ok := t.smallRoundingError(x); ok {
			return moved
		}
	}
	t.unrounded.evaluate(x)
	return t.unrounded.softmaxDistance(&t.exact)
}

// smallRoundingError spares most exponentials: a logit that moved by d scales its
// term by exp(d), a short series. It gives up if the terms leave float64's range.
func (t *trial) smallRoundingError(x []float64) (moved float64, ok bool) {
	exact, rounded, terms := t.exact.softmax[:len(x)], t.x[:len(x)], t.scratch[:len(x)]
	var sum float64
	for i, v := range x {
		if d := v - rounded[i]; math.Abs(d) <= 1./32 {
			d2 := d * d
			terms[i] = exact[i] * ((1 + d) + d2*((1./2+d*(1./6))+d2*((1./24+d*(1./120))+d2*(1./720+d*(1./5040)))))
		} else {
			terms[i] = math.Exp(v-t.exact.xMax) * t.exact.gMax
		}
		sum += terms[i]
	}
	if !(1e-100 < sum && sum < 1e100) {
		return 0, false
	}
	var largest float64
	for i, term := range terms {
		if term > largest {
			largest = term
		}
		if distance := math.Abs(term - exact[i]*sum); distance > moved {
			moved = distance
		}
	}
	return moved / largest, true
}
