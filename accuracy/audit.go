package accuracy

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

const (
	maxSamples     = 5000    // in a Result
	maxPending     = 1 << 14 // held at once
	valuesPerChunk = 2048    // enough that threads seldom meet at their counter
)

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

// An Audit measures softmax with float32 sums, and every [Algorithm], on a stream
// of vectors in one format, against a reference of higher precision: float64 for
// formats of up to 24 bits, and double-double, which is slower, beyond. Its memory
// depends on the longest vector, not on their number. It is not safe for
// concurrent use.
type Audit struct {
	format     Format
	extra      []Implementation
	evaluators []*evaluator   // one for each thread
	pending    []vectorResult // made, and not yet recorded

	counts                                                     Result
	inputError, lseCondition, softmaxCondition, lseErrorRatios runningStats
	lse, softmax                                               []rowStats

	measured int // vectors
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
	return &Audit{
		format:     f,
		evaluators: []*evaluator{newEvaluator(f)},
		extra:      slices.Clone(extra),
		counts:     Result{Format: f.String(), UnitRoundoff: f.UnitRoundoff()},
		lse:        newRowStats(len(Sample{}.LogSumExp), extra),
		softmax:    newRowStats(len(Sample{}.Softmax), extra),
		rng:        rand.New(rand.NewPCG(1, 1)),
	}
}

// Add rounds x to the format and measures the algorithms on it. It neither
// changes x nor keeps it. Vectors may differ in length.
func (a *Audit) Add(x []float64) {
	var v vectorResult
	a.evaluators[0].measure(&v, x)
	a.record(&v, len(x))
}

// AddAll is [Audit.Add] for each vector in turn, to the last bit, but shares the
// work among GOMAXPROCS threads. An audit with extra implementations uses one.
func (a *Audit) AddAll(vectors [][]float64) {
	if len(a.extra) > 0 {
		for _, x := range vectors {
			a.Add(x)
		}
		return
	}
	for batch := range slices.Chunk(vectors, maxPending) {
		a.measureAll(batch)
		for i, x := range batch {
			a.record(&a.pending[i], len(x))
		}
	}
}

// measureAll sets a.pending to the results of vectors, which must not be empty.
func (a *Audit) measureAll(vectors [][]float64) {
	a.pending = resize(a.pending, len(vectors))
	perChunk := max(1, valuesPerChunk/(1+len(vectors[0])))
	threads := min(runtime.GOMAXPROCS(0), (len(vectors)+perChunk-1)/perChunk)
	for len(a.evaluators) < threads {
		a.evaluators = append(a.evaluators, newEvaluator(a.format))
	}
	var chunks atomic.Int64
	var running sync.WaitGroup
	running.Add(threads)
	for _, ev := range a.evaluators[:threads] {
		go func() {
			defer running.Done()
			for {
				start := int(chunks.Add(1)-1) * perChunk
				if start >= len(vectors) {
					return
				}
				for i := start; i < min(start+perChunk, len(vectors)); i++ {
					ev.measure(&a.pending[i], vectors[i])
				}
			}
		}()
	}
	running.Wait()
}

// record adds the result for the next vector. If there are extra implementations,
// that vector must be loaded in the first evaluator.
func (a *Audit) record(v *vectorResult, classes int) {
	c, s := &a.counts, &v.Sample
	s.Index = c.Vectors
	c.Vectors++
	c.Classes = max(c.Classes, classes)
	limit := math.Sqrt(c.UnitRoundoff)
	c.Float32Sums.add(v, v.float32Sums, limit)
	c.InFormat.add(v, v.inFormat, limit)
	c.InputOverflows += count(v.invalid == outOfRange)
	c.NonFiniteInputs += count(v.invalid == allMasked || v.invalid == notFinite)
	c.MaskedInputs += count(v.invalid == allMasked)
	if v.invalid != valid {
		return
	}
	a.measured++
	a.describeInput(v)
	lseBaseline, softmaxBaseline := a.compare(v)
	for alg := range s.LogSumExp {
		a.lse[alg].add(&s.LogSumExp[alg], lseBaseline)
		a.lse[alg].checkBound(&s.LogSumExp[alg])
	}
	for alg := range s.Softmax {
		a.softmax[alg].add(&s.Softmax[alg], softmaxBaseline)
		a.softmax[alg].checkBound(&s.Softmax[alg])
	}
	for i, impl := range a.extra {
		lse, softmax := a.evaluators[0].measureExtra(impl)
		a.lse[len(s.LogSumExp)+i].add(&lse, lseBaseline)
		a.softmax[len(s.Softmax)+i].add(&softmax, softmaxBaseline)
	}
	a.keep(s)
}

// Result returns what has been measured so far. More vectors may be added afterwards.
func (a *Audit) Result() Result {
	r := a.counts
	r.InputRoundingError = a.inputError.summary()
	r.LogSumExpCondition = a.lseCondition.summary()
	r.SoftmaxCondition = a.softmaxCondition.summary()
	r.LSEErrorRatio = a.lseErrorRatios.summary()
	r.LogSumExp, r.Softmax = rows(a.lse, false), rows(a.softmax, true)
	r.Samples = slices.Clone(a.samples)
	slices.SortFunc(r.Samples, func(s, t Sample) int { return cmp.Compare(s.Index, t.Index) })
	r.Survives = r.InFormat.Survives
	r.Verdict = verdict(&r)
	return r
}

// describeInput records what holds for a vector whatever the algorithm.
func (a *Audit) describeInput(v *vectorResult) {
	c := &a.counts
	if a.measured == 1 {
		c.MinLogit, c.MaxLogit = v.xMin, v.xMax
	}
	c.MinLogit, c.MaxLogit = min(c.MinLogit, v.xMin), max(c.MaxLogit, v.xMax)
	a.lseCondition.add(v.lseCondition)
	a.softmaxCondition.add(v.softmaxCondition)
	a.inputError.add(v.roundingError / c.UnitRoundoff)
}

// compare sets Basic against Shifted. It returns Shifted's errors if the vector
// is one of the compared, and otherwise NaN.
func (a *Audit) compare(v *vectorResult) (lseBaseline, softmaxBaseline float64) {
	c, s := &a.counts, &v.Sample
	basic, shifted := v.base[Basic], v.base[Shifted]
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
