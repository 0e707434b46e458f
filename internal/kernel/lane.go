package kernel

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/short"
)

// LogSumExpLane is LogSumExp for one lane.
func LogSumExpLane[T Float](x []T) T {
	if lse, ok := short.LogSumExp(x); ok {
		return lse
	}
	return T(LogSumExp(Array{}, array.Lane(x)))
}

// SoftmaxLane is Softmax for one lane.
func SoftmaxLane[T Float](dst, x []T) T {
	if lse, ok := short.Softmax(dst, x); ok {
		return lse
	}
	return T(Softmax(Floats(dst), array.Lane(x)))
}

// LogSoftmaxLane is LogSoftmax for one lane.
func LogSoftmaxLane[T Float](dst, x []T) T {
	if lse, ok := short.LogSoftmax(dst, x); ok {
		return lse
	}
	return T(LogSoftmax(Floats(dst), array.Lane(x)))
}
