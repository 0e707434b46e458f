package maxshift

import (
	"github.com/maxshift-go/maxshift/internal/argument"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// Float is the types that the functions compute in.
type Float interface{ ~float32 | ~float64 }

// LogSumExp returns log Σ exp(x[i]).
//
// Special cases are:
//
//	LogSumExp(x) = NaN   if any x[i] is NaN
//	LogSumExp(x) = +Inf  if any other x[i] is +Inf
//	LogSumExp(x) = -Inf  if x is empty or all -Inf
func LogSumExp[T Float](x []T) T {
	return softmax.LogSumExpOfLane(x)
}

// Softmax sets dst[i] to exp(x[i]) / Σ exp(x[j]), and returns LogSumExp(x).
//
// Special cases are:
//
//	dst is all NaN   if any x[i] is NaN
//	dst[i] = 1/k     if x[i] is one of k that are +Inf, and the others are 0
//	dst[i] = 0       if x[i] is -Inf, even if all are
func Softmax[T Float](dst, x []T) (lse T) {
	argument.CheckLane(dst, x)
	return softmax.OfLane(dst, x)
}

// LogSoftmax sets dst to the logarithm of the [Softmax] of x, special cases
// included, and returns LogSumExp(x).
func LogSoftmax[T Float](dst, x []T) (lse T) {
	argument.CheckLane(dst, x)
	return softmax.LogSoftmaxOfLane(dst, x)
}

// LogSumExpAlong sets dst, which has Outer×Inner elements, to the [LogSumExp]
// of each lane of x.
func LogSumExpAlong[T Float](dst, x []T, l Layout) {
	argument.CheckReduction("dst", dst, "x", x, array.Layout(l))
	softmax.LogSumExp(array.Floats(dst), input(array.Floats(x), l))
}

// SoftmaxAlong sets each lane of dst to the [Softmax] of that lane of x.
func SoftmaxAlong[T Float](dst, x []T, l Layout) {
	argument.CheckMap(dst, "x", x, array.Layout(l))
	softmax.Softmax(array.Floats(dst), input(array.Floats(x), l))
}

// LogSoftmaxAlong sets each lane of dst to the [LogSoftmax] of that lane of x.
func LogSoftmaxAlong[T Float](dst, x []T, l Layout) {
	argument.CheckMap(dst, "x", x, array.Layout(l))
	softmax.LogSoftmax(array.Floats(dst), input(array.Floats(x), l))
}
