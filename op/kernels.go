package op

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/exact"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// kernels are the functions of which there are two versions.
type kernels struct {
	softmax               func(dst array.Array, in array.Input)
	logSoftmax, logSumExp func(dst array.Array, in array.Input) float64

	logSoftmaxAndSoftmax, logSumExpAndGradient      func(dst, saved array.Array, in array.Input)
	softmaxBackward, logSoftmaxBackward, scaleLanes func(dst, g array.Array, in array.Input)

	crossEntropy, crossEntropyMass func(dst array.Array, in array.Input, loss softmax.Loss) error
	crossEntropyAndGradient        func(dst, dx array.Array, in array.Input, loss softmax.Loss) error
}

var fastKernels = kernels{
	softmax:                 softmax.Softmax,
	logSoftmax:              softmax.LogSoftmax,
	logSumExp:               softmax.LogSumExp,
	logSoftmaxAndSoftmax:    softmax.LogSoftmaxAndSoftmax,
	logSumExpAndGradient:    softmax.LogSumExpAndGradient,
	softmaxBackward:         softmax.SoftmaxBackward,
	logSoftmaxBackward:      softmax.LogSoftmaxBackwardFromSoftmax,
	scaleLanes:              softmax.ScaleLanes,
	crossEntropy:            softmax.CrossEntropy,
	crossEntropyMass:        softmax.CrossEntropyMass,
	crossEntropyAndGradient: softmax.CrossEntropyAndGradient,
}

var exactKernels = kernels{
	softmax:                 func(dst array.Array, in array.Input) { exact.Softmax(dst, in) },
	logSoftmax:              exact.LogSoftmax,
	logSumExp:               exact.LogSumExp,
	logSoftmaxAndSoftmax:    exact.LogSoftmaxAndSoftmax,
	logSumExpAndGradient:    exact.LogSumExpAndGradient,
	softmaxBackward:         exact.SoftmaxBackward,
	logSoftmaxBackward:      exact.LogSoftmaxBackwardFromSoftmax,
	scaleLanes:              exact.ScaleLanes,
	crossEntropy:            exact.CrossEntropy,
	crossEntropyMass:        exact.CrossEntropyMass,
	crossEntropyAndGradient: exact.CrossEntropyAndGradient,
}

// exactness is the option Exact.
type exactness bool

func (e exactness) kernels() *kernels {
	if e {
		return &exactKernels
	}
	return &fastKernels
}
