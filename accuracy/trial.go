package accuracy

import "math"

// A trial runs the algorithms on one vector after another, reusing its memory.
type trial struct {
	arith *arithmetic

	x        []float64 // the vector, rounded
	changed  bool      // whether rounding changed it
	exact    reference // for x
	g        []float64 // the latest computed softmax
	outcomes [2]outcome
}

// An outcome is how Basic or Shifted fared on a vector.
type outcome struct {
	lse                 float64
	overflow, underflow bool
}

func newTrial(f Format) *trial {
	a := f.arithmetic()
	return &trial{arith: a, exact: reference{wide: a.wide}}
}

// load rounds x and reports whether the result has a finite log-sum-exp.
func (t *trial) load(x []float64) bool {
	t.x, t.g = resize(t.x, len(x)), resize(t.g, len(x))
	t.changed = t.arith.roundAll(t.x, x)
	return t.exact.evaluate(t.x)
}

// run leaves alg's softmax in t.g and returns its log-sum-exp. A division-free
// algorithm must come after its base.
func (t *trial) run(alg Algorithm) (lse float64) {
	if base := alg.base(); base != alg {
		lse = t.outcomes[base].lse
		t.arith.divisionFree(t.g, t.x, lse)
		return lse
	}
	e := t.arith.exponentiate(alg, t.g, t.x)
	t.outcomes[alg] = outcome{
		lse:       e.lse,
		overflow:  math.IsInf(e.sum, 1) || math.IsInf(e.lse, 1),
		underflow: t.harmedByUnderflow(t.g, e),
	}
	t.arith.divide(t.g, e.sum)
	return e.lse
}

// harmedByUnderflow reports whether the terms w of e lost more to underflow than
// u times their exact sum, which is what one rounding of the sum may cost.
func (t *trial) harmedByUnderflow(w []float64, e evaluation) bool {
	a := t.arith
	if t.exact.n*a.underflowError() < a.u*e.sum/2 {
		return false // not even if every term underflowed
	}
	var lost float64
	for i, term := range w {
		switch share := t.exact.softmax[i].Hi; {
		case term == 0:
			lost += share
		case term <= a.minNormal:
			frac, scale := t.exact.exp(double{Hi: a.add(t.x[i], -e.shift)})
			lost += share * frac.distance(math.Ldexp(term, -scale)) / frac.Hi
		}
	}
	return lost > a.u
}
