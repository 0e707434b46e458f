package main

import (
	"math"
	"math/rand/v2"

	"github.com/maxshift-go/maxshift/bench/internal/job"
	"github.com/maxshift-go/maxshift/internal/wide"
)

// A distribution is a way to draw logits.
type distribution string

const (
	normal  distribution = "normal"   // N(0, 5²)
	spread  distribution = "spread"   // uniform, so wide that the softmax has subnormals and zeros
	halfInf distribution = "half-inf" // normal, with each lane's latter half −Inf
)

var distributions = []distribution{normal, spread, halfInf}

// fill writes j's inputs, which depend on nothing but j and d.
func (d distribution) fill(j job.Job, a job.Arena) {
	if j.Type == job.Float32 {
		fill[float32](j, a, d, 110)
	} else {
		fill[float64](j, a, d, 780)
	}
}

// fill draws spread logits from an interval of the given width.
func fill[T job.Float](j job.Job, a job.Arena, d distribution, width float64) {
	random := rand.New(rand.NewPCG(1, 2))
	s := j.Shape
	finite := s.N
	if d == halfInf {
		finite = (s.N + 1) / 2
	}
	x := job.Slice[T](a, j.X)
	for i := range x {
		switch {
		case d == spread:
			x[i] = T(width * (random.Float64() - 0.5))
		case finite < s.N && i/s.Inner%s.N >= finite:
			x[i] = T(math.Inf(-1))
		default:
			x[i] = T(5 * random.NormFloat64())
		}
	}
	if j.Function == job.SoftmaxBackward {
		normalize(x, s)
	}
	g, classes := job.Slice[T](a, j.G), job.Slice[int](a, j.Classes)
	for i := range g {
		g[i] = T(random.NormFloat64())
	}
	for i := range classes {
		classes[i] = random.IntN(finite)
	}
}

// normalize replaces logits by their softmax. No distribution overflows the plain
// formula. The sum is wide because gradients may rely on a softmax summing to 1.
func normalize[T job.Float](x []T, s job.Shape) {
	for lane := range s.Lanes() {
		v := x[lane/s.Inner*s.N*s.Inner+lane%s.Inner:]
		var total wide.Float
		for i := range s.N {
			total = total.Plus(math.Exp(float64(v[i*s.Inner])))
		}
		sum := total.Float64()
		for i := range s.N {
			v[i*s.Inner] = T(math.Exp(float64(v[i*s.Inner])) / sum)
		}
	}
}
