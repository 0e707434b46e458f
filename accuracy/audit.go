package accuracy

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// maxSamples limits Result.Samples, and with it the memory of an Audit.
const maxSamples = 5000

// An Implementation is a caller's own softmax, to be measured beside the
// paper's algorithms.
type Implementation struct {
	// Name labels its rows in the Result.
	Name string
	// Softmax stores the softmax of x in dst and returns the log-sum-exp. The
	// entries of x are numbers of the audited format, with −Inf for a masked
	// class. It may overwrite x, but must not keep either slice.
	Softmax func(dst, x []float64) (lse float64)
}

// An Audit measures every [Algorithm] on a stream of vectors in one format,
// against a reference of higher precision: float64 for formats of up to 24
// bits, and double-double beyond. Its memory depends on the longest vector, not
// on their number. It is not safe for concurrent use.
type Audit struct {
	trial     *trial
	unrounded reference
	extra     []Implementation
	scratch   []float64

	counts                                                     Result
	inputError, lseCondition, softmaxCondition, lseErrorRatios moments
	lse, softmax                                               []tally

	measured int
	samples  []Sample
	rng      *rand.Rand
}

// NewAudit returns an empty audit in format f that also measures any extra
// implementations. It panics if one of them has no function.
func NewAudit(f Format, extra ...Implementation) *Audit {
	for _, impl := range extra {
		if impl.Softmax == nil {
			panic(fmt.Sprintf("accuracy: implementation %q has no Softmax function", impl.Name))
		}
	}
	t := newTrial(f)
	return &Audit{
		trial:     t,
		unrounded: reference{wide: t.exact.wide},
		extra:     slices.Clone(extra),
		counts:    Result{Format: f.String(), UnitRoundoff: f.UnitRoundoff()},
		lse:       newTallies(len(Sample{}.LogSumExp), extra),
		softmax:   newTallies(len(Sample{}.Softmax), extra),
		rng:       rand.New(rand.NewPCG(1, 1)),
	}
}

// Add rounds x to the format and measures the algorithms on it. It neither
// changes x nor keeps it. Vectors may differ in length.
func (a *Audit) Add(x []float64) {
	s := Sample{Index: a.counts.Vectors}
	a.counts.Vectors++
	a.counts.Classes = max(a.counts.Classes, len(x))
	if !a.trial.load(x) {
		if a.unrounded.evaluate(x) {
			a.counts.InputOverflows++
		} else {
			a.counts.NonFiniteInputs++
		}
		return
	}
	a.measured++
	a.describeInput(x)
	a.runAlgorithms(&s)
	lseBaseline, softmaxBaseline := a.compare(&s)
	for alg := range s.LogSumExp {
		a.lse[alg].add(&s.LogSumExp[alg], lseBaseline)
		a.lse[alg].checkBound(&s.LogSumExp[alg])
	}
	for alg := range s.Softmax {
		a.softmax[alg].add(&s.Softmax[alg], softmaxBaseline)
		a.softmax[alg].checkBound(&s.Softmax[alg])
	}
	for i, impl := range a.extra {
		lse, softmax := a.runExtra(impl)
		a.lse[len(s.LogSumExp)+i].add(&lse, lseBaseline)
		a.softmax[len(s.Softmax)+i].add(&softmax, softmaxBaseline)
	}
	a.keep(&s)
}

// Result returns the findings so far. More vectors may be added afterwards.
func (a *Audit) Result() Result {
	r := a.counts
	r.InputRoundingError = a.inputError.summary()
	r.LogSumExpCondition = a.lseCondition.summary()
	r.SoftmaxCondition = a.softmaxCondition.summary()
	r.LSEErrorRatio = a.lseErrorRatios.summary()
	r.LogSumExp, r.Softmax = rows(a.lse, false), rows(a.softmax, true)
	r.Samples = slices.Clone(a.samples)
	slices.SortFunc(r.Samples, func(s, t Sample) int { return cmp.Compare(s.Index, t.Index) })
	r.Survives, r.Verdict = verdict(&r)
	return r
}

// describeInput records what holds for x whatever the algorithm.
func (a *Audit) describeInput(x []float64) {
	exact, c := &a.trial.exact, &a.counts
	if a.measured == 1 {
		c.MinLogit, c.MaxLogit = exact.xMin, exact.xMax
	}
	c.MinLogit, c.MaxLogit = min(c.MinLogit, exact.xMin), max(c.MaxLogit, exact.xMax)
	a.lseCondition.add(exact.logSumExpCondition())
	a.softmaxCondition.add(exact.softmaxCondition())
	var moved float64
	if a.trial.changed && a.unrounded.evaluate(x) {
		moved = a.unrounded.softmaxDistance(exact)
	}
	a.inputError.add(moved / c.UnitRoundoff)
}

func (a *Audit) runAlgorithms(s *Sample) {
	t := a.trial
	for alg := Basic; alg <= DivisionFreeShifted; alg++ {
		lse := t.run(alg)
		// After an overflow, softmax can be all zeros: finite, but of no use.
		failed := !isFinite(lse) || t.outcomes[alg.base()].overflow
		s.Softmax[alg] = a.measureSoftmax(failed)
		s.Softmax[alg].Bound = t.softmaxBound(alg)
		if alg == alg.base() {
			s.LogSumExp[alg] = a.measureLogSumExp(lse)
			s.LogSumExp[alg].Bound = t.logSumExpBound(alg)
		}
	}
}

func (a *Audit) runExtra(impl Implementation) (lse, softmax Measurement) {
	a.scratch = append(a.scratch[:0], a.trial.x...)
	for i := range a.trial.g {
		a.trial.g[i] = math.NaN() // an entry left unwritten must not pass
	}
	lse = a.measureLogSumExp(impl.Softmax(a.trial.g, a.scratch))
	return lse, a.measureSoftmax(false)
}

func (a *Audit) measureLogSumExp(lse float64) Measurement {
	if !isFinite(lse) {
		return Measurement{Error: math.NaN()}
	}
	return Measurement{Error: a.trial.exact.logSumExpError(lse) / a.counts.UnitRoundoff}
}

// measureSoftmax measures the trial's latest softmax.
func (a *Audit) measureSoftmax(failed bool) Measurement {
	err, sumError := a.trial.exact.softmaxError(a.trial.g)
	if failed || math.IsNaN(sumError) {
		return Measurement{Error: math.NaN(), SumError: math.NaN()}
	}
	u := a.counts.UnitRoundoff
	return Measurement{Error: err / u, SumError: sumError / u}
}

// compare sets Basic against Shifted. It returns Shifted's errors if the vector
// is one of the compared, and otherwise NaN.
func (a *Audit) compare(s *Sample) (lseBaseline, softmaxBaseline float64) {
	c := &a.counts
	basic, shifted := a.trial.outcomes[Basic], a.trial.outcomes[Shifted]
	c.BasicOverflows += count(basic.overflow)
	c.ShiftedOverflows += count(shifted.overflow)
	c.BasicUnderflows += count(basic.underflow)
	c.ShiftedUnderflows += count(shifted.underflow)
	if math.IsNaN(s.Softmax[Basic].Error) || math.IsNaN(s.Softmax[Shifted].Error) {
		return math.NaN(), math.NaN()
	}
	c.Compared++
	if basic.lse == shifted.lse {
		c.IdenticalLSE++
		a.lseErrorRatios.add(1)
	} else {
		a.lseErrorRatios.add(s.LogSumExp[Basic].Error / s.LogSumExp[Shifted].Error)
	}
	return s.LogSumExp[Shifted].Error, s.Softmax[Shifted].Error
}

// keep gives s the same chance of being among the samples as any other vector.
func (a *Audit) keep(s *Sample) {
	if len(a.samples) < maxSamples {
		a.samples = append(a.samples, *s)
	} else if i := a.rng.Uint64N(uint64(a.measured)); i < maxSamples {
		a.samples[i] = *s
	}
}
