package kernel

import (
	"github.com/maxshift-go/maxshift/internal/wide"
)

// maxShortLane is the length up to which one lane is done sooner by a plain
// loop than a job can be set up.
const maxShortLane = 20

func lane[T Float](x []T) Input {
	return Input{X: Floats(x), Layout: Layout{Outer: 1, N: len(x), Inner: 1}}
}

// A shortLane is a lane measured without a worker.
type shortLane struct {
	max   float64
	rest  wide.Float // the sum of the terms but one largest, whose term is 1
	terms [maxShortLane]wide.Float
}

// measureShort returns false if the lane is too long, or has a special value
// or a term that would not be normal.
func measureShort[T Float](s *shortLane, x []T) bool {
	if len(x) == 0 || len(x) > maxShortLane {
		return false
	}
	largest, at := x[0], 0
	for i, v := range x {
		if v > largest {
			largest, at = v, i
		}
	}
	s.max = float64(largest)
	terms := s.terms[:len(x)]
	for i, v := range x {
		if terms[i] = wide.Sum(float64(v), -s.max); !(terms[i].Hi > -600) {
			return false
		}
	}
	exps[T](terms, 0)
	var rest wide.Float
	for i, term := range terms {
		if i != at {
			rest = rest.Plus(term.Hi)
		}
	}
	s.rest = rest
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
		dst[i] = T(s.terms[i].Hi / sum)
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
