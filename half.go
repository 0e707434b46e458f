package maxshift

import (
	"github.com/x448/float16"

	"github.com/maxshift-go/maxshift/internal/kernel"
)

// Half is the 16-bit types. Functions on them compute in float32 and round
// once, so results are within 1 ULP of the 16-bit type at any length.
type Half interface {
	float16.Float16 | BFloat16
	Float32() float32
}

func halves[H Half](s []H) kernel.Array {
	const oneInBFloat16 = 0x3f80
	if H(oneInBFloat16).Float32() == 1 {
		return kernel.Halves(kernel.BFloat16, s)
	}
	return kernel.Halves(kernel.Float16, s)
}

// LogSumExpHalf is [LogSumExpAlong] in half precision.
func LogSumExpHalf[H Half](dst, x []H, l Layout) {
	checkReduction("dst", dst, "x", x, l)
	kernel.LogSumExp(halves(dst), input(halves(x), l))
}

// SoftmaxHalf is [SoftmaxAlong] in half precision.
func SoftmaxHalf[H Half](dst, x []H, l Layout) {
	checkMap(dst, "x", x, l)
	kernel.Softmax(halves(dst), input(halves(x), l))
}

// LogSoftmaxHalf is [LogSoftmaxAlong] in half precision.
func LogSoftmaxHalf[H Half](dst, x []H, l Layout) {
	checkMap(dst, "x", x, l)
	kernel.LogSoftmax(halves(dst), input(halves(x), l))
}
