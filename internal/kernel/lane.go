package kernel

import (
	"github.com/maxshift-go/maxshift/internal/wide"
)

// maxShortLane is the length up to which one lane is done sooner by a plain
// loop than a job can be set up.
const maxShortLane = 16

func lane[T Float](x []T) Input {
	return Input{X: Floats(x), Layout: Layout{Outer: 1, N: len(x), Inner: 1}}
}

// A shortLane is a lane measured without a worker.
type shortLane struct {
	max   float64
	rest  wide.Float // the sum of the terms but one largest, whose term is 1
	terms [maxShortLane]float64
}

// measureShort returns false if the lane is too long, or has a special value
// or a term that would not be normal.
func measureShort[T Float](s *shortLane, x []T) bool {
	if len(x) == 0 || len(x) > maxShortLane {
		return false
	}
	largest, smallest := x[0], x[0]
	for _, v := range x[1:] {
		largest, smallest = max(largest, v), min(smallest, v)
	}
	if s.max = float64(largest); !(s.max-float64(smallest) < 600) {
		return false
	}
	ties := -1.0
	for i, v := range x {
		if v == largest {
			s.terms[i] = 1
			ties++
			continue
		}
		s.terms[i] = wide.Exp(wide.Sum(float64(v), -s.max), 0).Hi
		s.rest = s.rest.Plus(s.terms[i])
	}
	s.rest = s.rest.Plus(ties)
	return true
}

// LogSumExpLane is LogSumExp for one lane.
func LogSumExpLane[T Float](x []T) T {
	var s shortLane
	if !measureShort(&s, x) {
		return T(LogSumExp(Array{}, lane(x)))
	}
	return T(s.max + wide.Log1p(s.rest))
}

// SoftmaxLane is Softmax for one lane.
func SoftmaxLane[T Float](dst, x []T) (lse T) {
	var s shortLane
	if !measureShort(&s, x) {
		return T(Softmax(Floats(dst), lane(x)))
	}
	sum := s.rest.Plus(1).Float64()
	for i := range dst {
		dst[i] = T(s.terms[i] / sum)
	}
	return T(s.max + wide.Log1p(s.rest))
}

// LogSoftmaxLane is LogSoftmax for one lane.
func LogSoftmaxLane[T Float](dst, x []T) (lse T) {
	var s shortLane
	if !measureShort(&s, x) {
		return T(LogSoftmax(Floats(dst), lane(x)))
	}
	log := wide.Log1p(s.rest)
	for i, v := range x {
		dst[i] = T(float64(v) - s.max - log)
	}
	return T(s.max + log)
}
