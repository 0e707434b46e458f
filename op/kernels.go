package op

import (
	"github.com/maxshift-go/maxshift/internal/kernel"
	"github.com/maxshift-go/maxshift/internal/kernel/rounded"
)

// kernels are the functions of which there are two versions.
type kernels struct {
	softmax               func(dst kernel.Array, in kernel.Input)
	logSoftmax, logSumExp func(dst kernel.Array, in kernel.Input) float64

	logSoftmaxAndSoftmax, logSumExpAndGradient      func(dst, kept kernel.Array, in kernel.Input)
	softmaxBackward, logSoftmaxBackward, scaleLanes func(dst, g kernel.Array, in kernel.Input)

	crossEntropy, crossEntropyMass func(dst kernel.Array, in kernel.Input, loss kernel.Loss) error
	crossEntropyAndGradient        func(dst, dx kernel.Array, in kernel.Input, loss kernel.Loss) error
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
	softmax:                 func(dst kernel.Array, in kernel.Input) { rounded.Softmax(dst, in) },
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
