package maxshift

import (
	"github.com/x448/float16"

	"github.com/maxshift-go/maxshift/internal/argument"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// Half is the 16-bit types. Functions on them compute in float32 and round
// once, so results are within 1 ULP of the 16-bit type at any length.
type Half interface {
	float16.Float16 | BFloat16
	Float32() float32
}

// LogSumExpHalf is [LogSumExpAlong] in half precision.
func LogSumExpHalf[H Half](dst, x []H, l Layout) {
	argument.CheckReduction("dst", dst, "x", x, array.Layout(l))
	softmax.LogSumExp(argument.Halves(dst), input(argument.Halves(x), l))
}

// SoftmaxHalf is [SoftmaxAlong] in half precision.
func SoftmaxHalf[H Half](dst, x []H, l Layout) {
	argument.CheckMap(dst, "x", x, array.Layout(l))
	softmax.Softmax(argument.Halves(dst), input(argument.Halves(x), l))
}

// LogSoftmaxHalf is [LogSoftmaxAlong] in half precision.
func LogSoftmaxHalf[H Half](dst, x []H, l Layout) {
	argument.CheckMap(dst, "x", x, array.Layout(l))
	softmax.LogSoftmax(argument.Halves(dst), input(argument.Halves(x), l))
}
