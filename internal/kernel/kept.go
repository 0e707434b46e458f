package kernel

import (
	"github.com/maxshift-go/maxshift/internal/kernel/pass"
	"github.com/maxshift-go/maxshift/internal/wide"
)

// A function here that has "And" in its name also stores what its gradient
// needs, and the others finish that gradient. What is kept has the input's
// layout, and is float32 if the input is in half precision.

// LogSoftmaxAndSoftmax stores the log-softmax in dst and the softmax in p.
func LogSoftmaxAndSoftmax(dst, p Array, in Input) {
	Softmax(p, in)
	LogSoftmax(dst, in)
}

// LogSoftmaxBackwardFromSoftmax is LogSoftmaxBackward, where p.X is the softmax
// and may be dst. A lane of zeros in p, which had no entries, gives zeros.
func LogSoftmaxBackwardFromSoftmax(dst, g Array, p Input) {
	gain := 1.0
	if p.Temperature != 0 {
		gain /= p.Temperature
	}
	counts := func(i int) bool { return !p.Mask.Present() || p.Mask.At(p.Mask.Index(i)) != 0 }
	for lane := range p.Lanes() {
		var others, rest wide.Float // the sums of g and p, without a dominant class
		pivot, empty := 0.0, true
		for j := range p.N {
			i := p.Index(lane, j)
			switch v := p.X.At(i); {
			case !counts(i):
			case v > pass.Dominant:
				pivot, empty = g.At(i), false
			default:
				others, rest, empty = others.Plus(g.At(i)), rest.Plus(v), empty && v == 0
			}
		}
		for j := range p.N {
			i := p.Index(lane, j)
			switch v := p.X.At(i); {
			case empty || !counts(i):
				dst.Set(i, 0)
			case v > pass.Dominant:
				dst.Set(i, pass.TimesUnlessZero(gain, pivot*rest.Float64()-v*others.Float64()))
			default:
				dst.Set(i, pass.TimesUnlessZero(gain, g.At(i)-v*(others.Float64()+pivot)))
			}
		}
	}
}

// LogSumExpAndGradient stores each lane's log-sum-exp in dst, and its gradient
// in dx. That is the softmax, but zero where masked even in a lane with a NaN.
func LogSumExpAndGradient(dst, dx Array, in Input) {
	LogSumExpBackward(dx, ones(dst), in)
	LogSumExp(dst, in)
}

// CrossEntropyAndGradient is CrossEntropy, and also stores in dx what
// CrossEntropyBackward would for a g of ones.
func CrossEntropyAndGradient(dst, dx Array, in Input, loss Loss) error {
	if err := CrossEntropyBackward(dx, ones(dst), in, loss); err != nil {
		return err
	}
	return CrossEntropy(dst, in, loss)
}

// WeightedLogSumExpAndGradients is WeightedLogSumExp, and also stores what
// WeightedLogSumExpBackward would for a g of ones. Either gradient may be absent.
func WeightedLogSumExpAndGradients(dst, sign, dx, dw Array, in Input, weights Broadcast) {
	WeightedLogSumExpBackward(dx, dw, ones(dst), in, weights)
	WeightedLogSumExp(dst, sign, in, weights)
}

func ones(a Array) Array {
	for i := range a.Len() {
		a.Set(i, 1)
	}
	return a
}

// ScaleLanes stores g·in.X, where g has a number for each lane or one for all,
// and zero times anything is zero. dst may be in.X, and then a lane whose g is
// 1 is not touched. It takes no mask and no temperature.
func ScaleLanes(dst, g Array, in Input) {
	if g.Len() == 1 && g.At(0) == 1 {
		if dst != in.X {
			Convert(dst, in.X)
		}
		return
	}
	for lane := range in.Lanes() {
		gain := g.At(lane % g.Len())
		if gain == 1 && dst == in.X {
			continue
		}
		for j := range in.N {
			i := in.Index(lane, j)
			dst.Set(i, pass.TimesUnlessZero(gain, in.X.At(i)))
		}
	}
}

// SumScaledLanes stores in dst, which has the length of a lane, the sum of the
// lanes that ScaleLanes would store.
func SumScaledLanes(dst, g Array, in Input) {
	for j := range in.N {
		var sum wide.Float
		for lane := range in.Lanes() {
			sum = sum.Plus(pass.TimesUnlessZero(g.At(lane%g.Len()), in.X.At(in.Index(lane, j))))
		}
		dst.Set(j, sum.Float64())
	}
}
