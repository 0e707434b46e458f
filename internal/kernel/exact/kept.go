package exact

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// A function here that has "And" in its name also stores what its gradient
// needs, and the others finish that gradient, as in package kernel. What is kept
// is float32 if the input is in half precision.

// LogSoftmaxAndSoftmax stores the log-softmax in dst and the softmax in p. Only
// dst may be in.X.
func LogSoftmaxAndSoftmax(dst, p array.Array, in array.Input) {
	in.Temperature = temperatureOf(&in)
	Softmax(p, in)
	LogSoftmax(dst, in)
}

// LogSoftmaxBackwardFromSoftmax is LogSoftmaxBackward, where p.X is the softmax
// and may be dst.
func LogSoftmaxBackwardFromSoftmax(dst, g array.Array, p array.Input) {
	eachBatch(p, func(b *batch) { finishLogSoftmax(b, dst, g, b.masked(b.load(p.X), 0)) })
}

var one = array.Floats([]float64{1})

// LogSumExpAndGradient stores each lane's log-sum-exp in dst, and its gradient in dx.
func LogSumExpAndGradient(dst, dx array.Array, in array.Input) {
	LogSumExp(dst, in)
	if in.Mask.Present() {
		LogSumExpBackward(dx, one, in) // which is zero where masked even in a lane with a NaN
		return
	}
	in.Temperature = 1
	Softmax(dx, in)
}

// CrossEntropyAndGradient is CrossEntropy, and also stores in dx what
// CrossEntropyBackward would for a g of ones.
func CrossEntropyAndGradient(dst, dx array.Array, in array.Input, loss softmax.Loss) error {
	if err := CrossEntropy(dst, in, loss); err != nil {
		return err
	}
	return CrossEntropyBackward(dx, one, in, loss)
}

// ScaleLanes stores g·in.X, where g has a number for each lane or one for all,
// and zero times anything is zero. dst may be in.X.
func ScaleLanes(dst, g array.Array, in array.Input) {
	if dst == in.X && g.Len() == 1 && g.At(0) == 1 {
		return
	}
	eachBatch(in, func(b *batch) {
		x := b.load(in.X)
		for k := range b.lanes {
			gain, row := g.At((b.lane+k)%g.Len()), b.row(x, k)
			for j, v := range row {
				row[j] = scaled(gain, v)
			}
		}
		b.store(dst, x)
	})
}

// scaled is times for a zero on either side.
func scaled(gain, v float64) float64 {
	if v == 0 {
		return 0
	}
	return times(gain, v)
}
