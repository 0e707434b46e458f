package softmax

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// restScale keeps every Rest that matters in the normal range. Stored accumulators depend on it.
const (
	restScaleBits = 128
	restScale     = 1 << restScaleBits
)

// A Partial is a log-sum-exp before its logarithm is taken, when it can still
// be merged. The zero Partial is that of no elements.
type Partial struct {
	Any  bool // false if every element is −Inf
	Max  float64
	Rest dd.Float // Σ exp(x − Max) over all but one largest x, times 2^restScaleBits
}

// PartialOf returns the Partial of one element.
func PartialOf(x float64) Partial {
	if math.IsInf(x, -1) {
		return Partial{}
	}
	return Partial{Any: true, Max: x}
}

// maxMerged is the length up to which merging elements one by one is done
// sooner than tiles can be set up.
const maxMerged = 20

// PartialOfSlice returns the Partial of x.
func PartialOfSlice[T Float](x []T) (p Partial) {
	if len(x) <= maxMerged {
		for _, v := range x {
			p = p.Merge(PartialOf(float64(v)))
		}
		return p
	}
	partialSum.run(array.Lane(x), &p)
	return p
}

var partialSum = newFunction(boundByExp, partialSteps[float32](), partialSteps[float64]())

func partialSteps[T Float]() steps[T, logValues[T], Partial] {
	return steps[T, logValues[T], Partial]{{
		Sweep: func(w *worker[T], v *logValues[T], _ *Partial) {
			w.findMax(&v.max, w.logits())
			w.sumExp(absent, &v.sum, w.logits(), &v.max)
		},
		Merge: func(w *worker[T], v *logValues[T], p *Partial) {
			w.mergeExpSums(&v.sum, &v.max)
			if w.logOfSum(&v.log, &v.sum, &v.max); !v.sum.empty(0) {
				*p = Partial{Any: true, Max: float64(v.max.value[0]), Rest: v.sum.rest.at(0).Div(v.log.peak.at(0).Scale(1.0 / restScale))}
			}
		},
	}}
}

// Merge returns the Partial of the elements of both.
func (p Partial) Merge(q Partial) Partial {
	if !p.Any || q.Any && q.Max > p.Max {
		p, q = q, p
	}
	if q.Any {
		exps := q.Rest.Scale(1.0 / restScale).Plus(1)
		p.Rest = p.Rest.Add(exps.Mul(dd.Exp(dd.Gap(q.Max, p.Max), restScaleBits))).Normalized()
	}
	return p
}

// LogSumExp returns the log-sum-exp of the elements.
func (p Partial) LogSumExp() float64 {
	if !p.Any {
		return math.Inf(-1)
	}
	return p.Max + dd.Log1p(p.Rest.Scale(1.0/restScale))
}
