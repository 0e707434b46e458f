package softmax

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// lift keeps every Rest that matters in the normal range.
const (
	scaleBias = 128
	lift      = 1 << scaleBias
)

// A Partial is a log-sum-exp before its logarithm is taken, when it can still
// be merged. The zero Partial is that of no elements.
type Partial struct {
	Any  bool // false if every element is −Inf
	Max  float64
	Rest dd.Float // Σ exp(x − Max) over all but one largest x, times 2^scaleBias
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

// Measure returns the Partial of x.
func Measure[T Float](x []T) (p Partial) {
	if len(x) <= maxMerged {
		for _, v := range x {
			p = p.Merge(PartialOf(float64(v)))
		}
		return p
	}
	partialSum.Run(array.Lane(x), &p)
	return p
}

var partialSum = tile.NewFunction(partialSteps[float32](), partialSteps[float64]())

func partialSteps[T Float]() tile.Steps[T, Partial] {
	return tile.Steps[T, Partial]{{
		Sweep: func(t *tile.Tile[T], _ *Partial) { t.Measure(absent) },
		Merge: tile.Measures,
		Lanes: func(t *tile.Tile[T], p *Partial) {
			if t.TakeLog(); !t.Empty(0) {
				*p = Partial{Any: true, Max: float64(t.Max[0]), Rest: t.Sum.At(0).Div(t.Peak.At(0).Scale(1.0 / lift))}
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
		terms := q.Rest.Scale(1.0 / lift).Plus(1)
		p.Rest = p.Rest.Add(terms.Mul(dd.Exp(dd.Gap(q.Max, p.Max), scaleBias))).Normalized()
	}
	return p
}

// LogSumExp returns the log-sum-exp of the elements.
func (p Partial) LogSumExp() float64 {
	if !p.Any {
		return math.Inf(-1)
	}
	return p.Max + dd.Log1p(p.Rest.Scale(1.0/lift))
}
