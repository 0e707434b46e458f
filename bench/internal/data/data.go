// Package data draws the inputs of a job.
package data

import (
	"math"
	"math/rand/v2"

	"github.com/maxshift-go/maxshift/bench/internal/job"
	"github.com/maxshift-go/maxshift/internal/dd"
)

// A Distribution is a way to draw logits.
type Distribution string

// The distributions.
const (
	Normal  Distribution = "normal"   // N(0, 5²)
	Spread  Distribution = "spread"   // uniform, so wide that the softmax has subnormals and zeros
	HalfInf Distribution = "half-inf" // normal, with each lane's latter half −Inf
)

// Distributions lists them all.
var Distributions = []Distribution{Normal, Spread, HalfInf}

// Fill writes j's inputs, which depend on nothing but j and d.
func (d Distribution) Fill(j job.Job, a job.Arena) {
	random := rand.New(rand.NewPCG(1, 2))
	half := (j.Shape.N + 1) / 2
	for _, in := range j.In {
		switch in.Content {
		case job.Classes, job.HalfIgnored:
			classes := job.Slice[int](a, in)
			for i := range classes {
				if classes[i] = random.IntN(half); in.Content == job.HalfIgnored && i%2 == 1 {
					classes[i] = job.Ignored
				}
			}
		case job.Padding:
			mask, kept := job.Slice[bool](a, in), 0
			for i := range mask {
				if i%j.Shape.N == 0 {
					kept = half + random.IntN(j.Shape.N-half+1)
				}
				mask[i] = i%j.Shape.N < kept
			}
		case job.OneHot:
			_, set := a.Numbers(in)
			clear(a.Bytes(in))
			for row := range in.Dims[0] {
				set(row*in.Dims[1]+random.IntN(in.Dims[1]), 1)
			}
		default:
			_, set := a.Numbers(in)
			draw := d.source(in, j.Shape, random)
			for i := range in.Len() {
				set(i, draw(i))
			}
			if in.Content == job.Probabilities {
				normalize(a, in, j.Shape)
			}
		}
	}
}

// source returns a function that draws element i of a floating-point input.
func (d Distribution) source(in job.Array, s job.Shape, random *rand.Rand) func(i int) float64 {
	deviation := 5.0
	switch {
	case in.Content == job.Normal:
		deviation = 1
	case in.Content == job.Projection:
		deviation = 2 / math.Sqrt(float64(in.Dims[0]))
	case in.Content == job.UnitColumns:
		deviation = 1 / math.Sqrt(float64(in.Dims[0]))
	case in.Content == job.UnitRows:
		deviation = 1 / math.Sqrt(float64(in.Dims[1]))
	case in.Content == job.Positive:
		return func(int) float64 { return 0.5 + random.Float64() }
	case d == Spread && in.Type == job.Float64:
		return func(int) float64 { return 780 * (random.Float64() - 0.5) }
	case d == Spread:
		return func(int) float64 { return 110 * (random.Float64() - 0.5) }
	case d == HalfInf:
		return func(i int) float64 {
			if i/s.Inner%s.N >= (s.N+1)/2 {
				return math.Inf(-1)
			}
			return deviation * random.NormFloat64()
		}
	}
	return func(int) float64 { return deviation * random.NormFloat64() }
}

// normalize replaces logits by their softmax. No distribution overflows the plain
// formula. The sum is wide because gradients may rely on a softmax summing to 1.
func normalize(a job.Arena, logits job.Array, s job.Shape) {
	get, set := a.Numbers(logits)
	for lane := range s.Lanes() {
		first := lane/s.Inner*s.N*s.Inner + lane%s.Inner
		var total dd.Float
		for i := range s.N {
			total = total.Plus(math.Exp(get(first + i*s.Inner)))
		}
		sum := total.Float64()
		for i := range s.N {
			set(first+i*s.Inner, math.Exp(get(first+i*s.Inner))/sum)
		}
	}
}
