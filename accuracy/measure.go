package accuracy

import "math"

// A vectorResult is all that an Audit learns from one vector. It depends on no
// other vector, so vectors can be measured in any order.
type vectorResult struct {
	Sample
	invalid invalidInput // unless it is valid, nothing was measured

	xMin, xMax                     float64
	lseCondition, softmaxCondition float64
	base                           [2]baseResult

	// These are fractions of the largest probability, not multiples of u.
	roundingError         float64
	float32Sums, inFormat softmaxErrors
}

// softmaxErrors are those of one computed softmax, or NaN if there is none.
type softmaxErrors struct {
	arithmetic float64 // from the exact softmax of the rounded vector
	total      float64 // from that of the vector as it was given
}

// An invalidInput is a reason why a vector cannot be measured.
type invalidInput byte

const (
	valid      invalidInput = iota
	allMasked               // or empty
	notFinite               // it holds a NaN or +Inf
	outOfRange              // rounding gives it one of the other two
)

// measure sets v to the result for x, and leaves x loaded.
func (ev *evaluator) measure(v *vectorResult, x []float64) {
	*v = vectorResult{}
	if !ev.load(x) {
		v.invalid = whyInvalid(x)
		return
	}
	exact := &ev.exact
	v.xMin, v.xMax = exact.xMin, exact.xMax
	v.lseCondition, v.softmaxCondition = exact.logSumExpCondition(), exact.softmaxCondition()
	v.roundingError = ev.roundingError(x)
	ev.runFloat32Sums()
	arithmetic, _ := exact.softmaxError(ev.g)
	v.float32Sums = ev.withTotal(arithmetic)
	for alg := Basic; alg <= DivisionFreeShifted; alg++ {
		v.Softmax[alg] = failure
		if ev.run(alg) {
			v.Softmax[alg] = ev.measureSoftmax()
		}
		v.Softmax[alg].Bound = ev.softmaxBound(alg)
		if alg == Shifted {
			v.inFormat = ev.withTotal(v.Softmax[alg].Error * ev.arith.u)
		}
		if alg == alg.base() {
			v.LogSumExp[alg] = ev.measureLogSumExp(ev.base[alg].lse)
			v.LogSumExp[alg].Bound = ev.logSumExpBound(alg)
		}
	}
	v.base = ev.base
}

// whyInvalid tells why x, once rounded, has no finite log-sum-exp.
func whyInvalid(x []float64) invalidInput {
	switch top := argmax(x); {
	case len(x) == 0 || math.IsInf(x[top], -1):
		return allMasked
	case isFinite(x[top]):
		return outOfRange
	}
	return notFinite
}

// measureExtra measures a caller's implementation on the loaded vector.
func (ev *evaluator) measureExtra(impl Implementation) (lse, softmax Measurement) {
	copy(ev.scratch, ev.x)
	for i := range ev.g {
		ev.g[i] = math.NaN() // an entry left unwritten must not pass
	}
	lse = ev.measureLogSumExp(impl.Softmax(ev.g, ev.scratch))
	return lse, ev.measureSoftmax()
}

var failure = Measurement{Error: math.NaN(), SumError: math.NaN()}

func (ev *evaluator) measureLogSumExp(lse float64) Measurement {
	if !isFinite(lse) {
		return Measurement{Error: math.NaN()}
	}
	return Measurement{Error: ev.exact.logSumExpError(lse) / ev.arith.u}
}

// measureSoftmax measures ev.g.
func (ev *evaluator) measureSoftmax() Measurement {
	err, sumError := ev.exact.softmaxError(ev.g)
	if !isFinite(sumError) {
		return failure
	}
	return Measurement{Error: err / ev.arith.u, SumError: sumError / ev.arith.u}
}
