package accuracy

import "math"

// A Bound limits the error of an algorithm on one vector, to first order in u
// and in units of u.
type Bound struct {
	// Published is the bound as the paper states it.
	Published float64
	// Restored adds the rounding of the last addition in a + log1p(s), which
	// Theorems 4.2 and 4.4 leave out. For the other four it equals Published.
	Restored float64
	// Caveat is empty if the bound applies, and otherwise says why it does not.
	Caveat Caveat

	// higherOrder estimates the dropped O(u²) terms as a fraction of the bound.
	higherOrder float64
}

// A Caveat is a reason why an error bound does not apply.
type Caveat string

const (
	// NotFinite means that the rounded vector is empty or all masked, or holds
	// a NaN or +Inf. The bound is then NaN.
	NotFinite Caveat = "not finite"
	// Overflow means that the algorithm overflows.
	Overflow Caveat = "overflow"
	// Underflow means that the exponentials lose more than u times their sum to
	// underflow, or that the format's range is so short that one underflow can
	// cost more than u.
	Underflow Caveat = "underflow"
	// HigherOrder means that the O(u²) terms are not small: n·u, or u times a
	// softmax bound, is at least ½.
	HigherOrder Caveat = "higher order"
)

// LogSumExpBound returns the bound on the error of [Algorithm.LogSumExp] for x
// rounded to f. It is infinite where y is 0.
//
//	Basic    Theorem 3.2   1 + (n + 1)/|y|
//	Shifted  Theorem 4.2   |y + n − min x|/|y|, restored by adding 1
func (alg Algorithm) LogSumExpBound(f Format, x []float64) Bound {
	return alg.base().bound(f, x, (*evaluator).logSumExpBound)
}

// SoftmaxBound returns the bound on the error of [Algorithm.Softmax] for x
// rounded to f. With d = max |xᵢ − y|:
//
//	Basic                Theorem 3.3   n + 3
//	DivisionFree         Theorem 3.4   |y| + d + n + 2
//	Shifted              Theorem 4.3   n + 2 + 2(max x − min x)
//	DivisionFreeShifted  Theorem 4.4   1 + d + |y + n − min x|, restored by adding |y|
func (alg Algorithm) SoftmaxBound(f Format, x []float64) Bound {
	return alg.bound(f, x, (*evaluator).softmaxBound)
}

func (alg Algorithm) bound(f Format, x []float64, theorem func(*evaluator, Algorithm) Bound) Bound {
	ev := newEvaluator(f)
	if !ev.load(x) {
		return Bound{Published: math.NaN(), Restored: math.NaN(), Caveat: NotFinite}
	}
	ev.run(alg.base())
	return theorem(ev, alg)
}

func (ev *evaluator) logSumExpBound(alg Algorithm) Bound {
	n, absY := ev.exact.n, math.Abs(ev.exact.lse.Hi)
	if alg == Basic {
		published := 1 + (n+1)/absY
		return ev.withCaveat(alg, published, published, n)
	}
	published := (n + ev.exact.lseAboveMin()) / absY
	return ev.withCaveat(alg, published, published+1, n)
}

func (ev *evaluator) softmaxBound(alg Algorithm) Bound {
	r := &ev.exact
	absY := math.Abs(r.lse.Hi)
	var published, dropped float64
	switch alg {
	case Basic:
		published = r.n + 3
	case Shifted:
		published = r.n + 2 + 2*(r.xMax-r.xMin)
	case DivisionFree:
		published = absY + r.lseAboveMin() + r.n + 2
	case DivisionFreeShifted:
		published, dropped = 1+2*r.lseAboveMin()+r.n, absY
	}
	return ev.withCaveat(alg, published, published+dropped, published+dropped)
}

// lseAboveMin returns y − min x, which is max |xᵢ − y|, without cancellation.
func (r *reference) lseAboveMin() float64 { return r.lseAboveMax + (r.xMax - r.xMin) }

// withCaveat adds the caveat to a bound whose proof compounds the given number of
// rounding errors.
func (ev *evaluator) withCaveat(alg Algorithm, published, restored, roundings float64) Bound {
	b := Bound{Published: published, Restored: restored, higherOrder: roundings * ev.arith.u}
	switch r := ev.base[alg.base()]; {
	case r.overflow:
		b.Caveat = Overflow
	case r.underflow, ev.arith.underflowError() > ev.arith.u:
		b.Caveat = Underflow
	case b.higherOrder >= 0.5:
		b.Caveat = HigherOrder
	}
	return b
}

// exceededBy reports whether err breaks each form of the bound by more than the
// O(u²) terms explain: k roundings compound to at most k·u/(1 − k·u).
func (b Bound) exceededBy(err float64) (published, restored bool) {
	err *= 1 - b.higherOrder
	return err > b.Published, err > b.Restored
}
