package accuracy

import "math"

// A finding is all that an Audit learns from one vector. It depends on no other
// vector, so findings can be made in any order.
type finding struct {
	Sample
	defect defect // if there is one, nothing was measured

	xMin, xMax                     float64
	lseCondition, softmaxCondition float64
	runs                           [2]run

	// These two are fractions of the largest probability, not multiples of u.
	roundingError, float32SumsError float64
}

// A defect is a reason why a vector cannot be measured.
type defect byte

const (
	sound      defect = iota
	allMasked         // or empty
	notFinite         // it holds a NaN or +Inf
	outOfRange        // rounding gives it one of the other two
)

// examine sets f to the finding for x, and leaves x loaded.
func (t *trial) examine(f *finding, x []float64) {
	*f = finding{}
	if !t.load(x) {
		f.defect = defectOf(x)
		return
	}
	exact := &t.exact
	f.xMin, f.xMax = exact.xMin, exact.xMax
	f.lseCondition, f.softmaxCondition = exact.logSumExpCondition(), exact.softmaxCondition()
	f.roundingError = t.roundingError(x)
	t.runFloat32Sums()
	f.float32SumsError, _ = exact.softmaxError(t.g)
	for alg := Basic; alg <= DivisionFreeShifted; alg++ {
		f.Softmax[alg] = failure
		if t.run(alg) {
			f.Softmax[alg] = t.measureSoftmax()
		}
		f.Softmax[alg].Bound = t.softmaxBound(alg)
		if alg == alg.base() {
			f.LogSumExp[alg] = t.measureLogSumExp(t.runs[alg].lse)
			f.LogSumExp[alg].Bound = t.logSumExpBound(alg)
		}
	}
	f.runs = t.runs
}

// defectOf tells why x, once rounded, has no finite log-sum-exp.
func defectOf(x []float64) defect {
	switch top := argmax(x); {
	case len(x) == 0 || math.IsInf(x[top], -1):
		return allMasked
	case isFinite(x[top]):
		return outOfRange
	}
	return notFinite
}

// measureExtra measures a caller's implementation on the loaded vector.
func (t *trial) measureExtra(impl Implementation) (lse, softmax Measurement) {
	copy(t.scratch, t.x)
	for i := range t.g {
		t.g[i] = math.NaN() // an entry left unwritten must not pass
	}
	lse = t.measureLogSumExp(impl.Softmax(t.g, t.scratch))
	return lse, t.measureSoftmax()
}

var failure = Measurement{Error: math.NaN(), SumError: math.NaN()}

func (t *trial) measureLogSumExp(lse float64) Measurement {
	if !isFinite(lse) {
		return Measurement{Error: math.NaN()}
	}
	return Measurement{Error: t.exact.logSumExpError(lse) / t.arith.u}
}

// measureSoftmax measures t.g.
func (t *trial) measureSoftmax() Measurement {
	err, sumError := t.exact.softmaxError(t.g)
	if !isFinite(sumError) {
		return failure
	}
	return Measurement{Error: err / t.arith.u, SumError: sumError / t.arith.u}
}
