package op

import (
	"github.com/maxshift-go/maxshift/internal/kernel"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/rounded"
)

// kernels are the functions of which there are two versions.
type kernels struct {
	softmax               func(dst array.Array, in array.Input)
	logSoftmax, logSumExp func(dst array.Array, in array.Input) float64

	logSoftmaxAndSoftmax, logSumExpAndGradient      func(dst, kept array.Array, in array.Input)
	softmaxBackward, logSoftmaxBackward, scaleLanes func(dst, g array.Array, in array.Input)

	crossEntropy, crossEntropyMass func(dst array.Array, in array.Input, loss kernel.Loss) error
	crossEntropyAndGradient        func(dst, dx array.Array, in array.Input, loss kernel.Loss) error
}

var fastKernels = kernels{
	softmax:                 kernel.Softmax,
	logSoftmax:              kernel.LogSoftmax,
	logSumExp:               kernel.LogSumExp,
	logSoftmaxAndSoftmax:    kernel.LogSoftmaxAndSoftmax,
	logSumExpAndGradient:    kernel.LogSumExpAndGradient,
	softmaxBackward:         kernel.SoftmaxBackward,
	logSoftmaxBackward:      kernel.LogSoftmaxBackwardFromSoftmax,
	scaleLanes:              kernel.ScaleLanes,
	crossEntropy:            kernel.CrossEntropy,
	crossEntropyMass:        kernel.CrossEntropyMass,
	crossEntropyAndGradient: kernel.CrossEntropyAndGradient,
}

var exactKernels = kernels{
	softmax:                 func(dst array.Array, in array.Input) { rounded.Softmax(dst, in) },
	logSoftmax:              rounded.LogSoftmax,
	logSumExp:               rounded.LogSumExp,
	logSoftmaxAndSoftmax:    rounded.LogSoftmaxAndSoftmax,
	logSumExpAndGradient:    rounded.LogSumExpAndGradient,
	softmaxBackward:         rounded.SoftmaxBackward,
	logSoftmaxBackward:      rounded.LogSoftmaxBackwardFromSoftmax,
	scaleLanes:              rounded.ScaleLanes,
	crossEntropy:            rounded.CrossEntropy,
	crossEntropyMass:        rounded.CrossEntropyMass,
	crossEntropyAndGradient: rounded.CrossEntropyAndGradient,
}

// exactness is the option Exact.
type exactness bool

func (e exactness) kernels() *kernels {
	if e {
		return &exactKernels
	}
	return &fastKernels
}
