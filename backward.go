package maxshift

import (
	"github.com/maxshift-go/maxshift/internal/argument"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// SoftmaxBackward sets dst to y·(g − Σ y·g) in each lane. That is the gradient
// in the input of [SoftmaxAlong], given its result y and the gradient g in y.
// Where y is zero, so is dst, and g has no effect.
func SoftmaxBackward[T Float](dst, y, g []T, l Layout) {
	argument.CheckMap(dst, "y", y, array.Layout(l))
	argument.CheckMap(dst, "g", g, array.Layout(l))
	softmax.SoftmaxBackward(array.Floats(dst), array.Floats(g), input(array.Floats(y), l))
}

// LogSoftmaxBackward sets dst to g − softmax(x)·Σ g in each lane. That is the
// gradient in the input x of [LogSoftmaxAlong], given the gradient g in its
// result. A lane of nothing but -Inf gets zeros.
func LogSoftmaxBackward[T Float](dst, x, g []T, l Layout) {
	argument.CheckMap(dst, "x", x, array.Layout(l))
	argument.CheckMap(dst, "g", g, array.Layout(l))
	softmax.LogSoftmaxBackward(array.Floats(dst), array.Floats(g), input(array.Floats(x), l))
}

// LogSumExpBackward sets dst to g·softmax(x) in each lane. That is the gradient
// in the input x of [LogSumExpAlong], given the gradient g in its result, which
// has Outer×Inner elements.
func LogSumExpBackward[T Float](dst, x, g []T, l Layout) {
	argument.CheckMap(dst, "x", x, array.Layout(l))
	argument.CheckReduction("g", g, "dst", dst, array.Layout(l))
	softmax.LogSumExpBackward(array.Floats(dst), array.Floats(g), input(array.Floats(x), l))
}
