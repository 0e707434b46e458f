package softmax

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax/short"
)

// Each of these tries package short, which answers NaN for a lane that it does not take.

// LogSumExpOfLane is LogSumExp for one lane.
func LogSumExpOfLane[T Float](x []T) T {
	if lse := short.Lane(short.LogSumExp, nil, x); !math.IsNaN(float64(lse)) {
		return lse
	}
	return T(LogSumExp(Array{}, array.Lane(x)))
}

// OfLane is Softmax for one lane.
func OfLane[T Float](dst, x []T) T {
	if lse := short.Lane(short.Softmax, dst, x); !math.IsNaN(float64(lse)) {
		return lse
	}
	return T(WithLogSumExp(array.Floats(dst), array.Lane(x)))
}

// LogSoftmaxOfLane is LogSoftmax for one lane.
func LogSoftmaxOfLane[T Float](dst, x []T) T {
	if lse := short.Lane(short.LogSoftmax, dst, x); !math.IsNaN(float64(lse)) {
		return lse
	}
	return T(LogSoftmax(array.Floats(dst), array.Lane(x)))
}
