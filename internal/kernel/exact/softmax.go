package exact

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// Softmax stores the softmax of each lane in dst, which may be in.X. For a
// single lane with no temperature it returns the log-sum-exp. That can cost
// more than the softmax, and a temperature of 1 spares it.
func Softmax(dst array.Array, in array.Input) (lse float64) {
	return run(softmaxFunction, dst, in)
}

// LogSoftmax is Softmax for the logarithm of the softmax.
func LogSoftmax(dst array.Array, in array.Input) (lse float64) {
	return run(logSoftmax, dst, in)
}

// LogSumExp stores the log-sum-exp of each lane in dst, if that is present. For
// a single lane it also returns it. It takes no temperature.
func LogSumExp(dst array.Array, in array.Input) (lse float64) {
	in.Temperature = 0
	return run(logSumExp, dst, in)
}
