package exact

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// A function here that has "And" in its name also stores what its gradient
// needs, and the others finish that gradient, as in package softmax. What is kept
// is float32 if the input is in half precision.

// LogSoftmaxAndSoftmax stores the log-softmax in dst and the softmax in p. Only
// dst may be in.X.
func LogSoftmaxAndSoftmax(dst, p array.Array, in array.Input) {
	in.Temperature = temperatureOf(&in)
	Softmax(p, in)
	LogSoftmax(dst, in)
}

// LogSumExpAndGradient stores each lane's log-sum-exp in dst, and its gradient in dx.
func LogSumExpAndGradient(dst, dx array.Array, in array.Input) {
	LogSumExp(dst, in)
	if in.Mask.Present() {
		// This is zero where masked even in a lane with a NaN.
		eachBatch(in, func(b *batch) { b.storeGradient(dx, b.evaluate(softmaxFunction)) })
		return
	}
	in.Temperature = 1
	Softmax(dx, in)
}

// CrossEntropyAndGradient is CrossEntropy, and also stores in dx the gradient of
// the loss, or of each lane's.
func CrossEntropyAndGradient(dst, dx array.Array, in array.Input, loss softmax.Loss) error {
	if err := CrossEntropy(dst, in, loss); err != nil {
		return err
	}
	return crossEntropyGradient(dx, in, loss)
}

// ScaleLanes stores g·in.X, where g has a number for each lane or one for all,
// and zero times anything is zero. dst may be in.X.
func ScaleLanes(dst, g array.Array, in array.Input) {
	if dst == in.X && g.Len() == 1 && g.At(0) == 1 {
		return
	}
	eachBatch(in, func(b *batch) {
		x := b.Copy(in.X, false, 0)
		for k := range b.Lanes {
			scale, lane := g.At((b.FirstLane+k)%g.Len()), b.Lane(x, k)
			for j := range b.N {
				*lane.At(j) = scaled(scale, *lane.At(j))
			}
		}
		b.storeGradient(dst, x)
	})
}

// scaled is times for a zero on either side.
func scaled(scale, v float64) float64 {
	if v == 0 {
		return 0
	}
	return times(scale, v)
}
