// Package exact is log-sum-exp, softmax and log-softmax, correctly rounded.
//
// Each result is the float nearest the true value, with ties to even. There is
// only one such float, so a lane gives the same bits on every processor, in any
// batch, along any axis, and with any padding of -Inf.
//
// The functions have the signatures, the special cases and the panics of their
// namesakes in package [maxshift], and take a few times as long. A negative
// result that underflows is -0, and every NaN has the same bits.
package exact

import (
	"github.com/maxshift-go/maxshift"
	"github.com/maxshift-go/maxshift/internal/argument"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/exact"
)

// Layout is the shape of a row-major array whose lanes run along N.
type Layout = maxshift.Layout

// LogSumExp returns log Σ exp(x[i]).
func LogSumExp[T maxshift.Float](x []T) T {
	return T(exact.LogSumExp(array.Array{}, array.Lane(x)))
}

// Softmax sets dst[i] to exp(x[i]) / Σ exp(x[j]), and returns LogSumExp(x).
func Softmax[T maxshift.Float](dst, x []T) (lse T) {
	argument.CheckLane(dst, x)
	return T(exact.Softmax(array.Floats(dst), array.Lane(x)))
}

// LogSoftmax sets dst[i] to x[i] − log Σ exp(x[j]), and returns LogSumExp(x).
func LogSoftmax[T maxshift.Float](dst, x []T) (lse T) {
	argument.CheckLane(dst, x)
	return T(exact.LogSoftmax(array.Floats(dst), array.Lane(x)))
}

// LogSumExpAlong sets dst, which has Outer×Inner elements, to the [LogSumExp]
// of each lane of x.
func LogSumExpAlong[T maxshift.Float](dst, x []T, l Layout) {
	argument.CheckReduction("dst", dst, "x", x, array.Layout(l))
	exact.LogSumExp(array.Floats(dst), input(array.Floats(x), l))
}

// SoftmaxAlong sets each lane of dst to the [Softmax] of that lane of x.
func SoftmaxAlong[T maxshift.Float](dst, x []T, l Layout) {
	argument.CheckMap(dst, "x", x, array.Layout(l))
	exact.Softmax(array.Floats(dst), input(array.Floats(x), l))
}

// LogSoftmaxAlong sets each lane of dst to the [LogSoftmax] of that lane of x.
func LogSoftmaxAlong[T maxshift.Float](dst, x []T, l Layout) {
	argument.CheckMap(dst, "x", x, array.Layout(l))
	exact.LogSoftmax(array.Floats(dst), input(array.Floats(x), l))
}

// LogSumExpHalf is [LogSumExpAlong] in half precision.
func LogSumExpHalf[H maxshift.Half](dst, x []H, l Layout) {
	argument.CheckReduction("dst", dst, "x", x, array.Layout(l))
	exact.LogSumExp(argument.Halves(dst), input(argument.Halves(x), l))
}

// SoftmaxHalf is [SoftmaxAlong] in half precision.
func SoftmaxHalf[H maxshift.Half](dst, x []H, l Layout) {
	argument.CheckMap(dst, "x", x, array.Layout(l))
	exact.Softmax(argument.Halves(dst), input(argument.Halves(x), l))
}

// LogSoftmaxHalf is [LogSoftmaxAlong] in half precision.
func LogSoftmaxHalf[H maxshift.Half](dst, x []H, l Layout) {
	argument.CheckMap(dst, "x", x, array.Layout(l))
	exact.LogSoftmax(argument.Halves(dst), input(argument.Halves(x), l))
}

// input names the temperature, which spares a single lane its log-sum-exp.
func input(x array.Array, l Layout) array.Input {
	return array.Input{X: x, Layout: array.Layout(l), Temperature: 1}
}
