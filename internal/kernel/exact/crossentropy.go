package exact

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// CrossEntropy stores the loss in dst: one number, or one for each lane if the
// reduction is None. A target out of range is an error, before any write. It
// takes no temperature.
func CrossEntropy(dst array.Array, in array.Input, loss softmax.Loss) error {
	divisor, err := loss.Divisor(in.Layout)
	if err != nil {
		return err
	}
	losses := make([]float64, in.Lanes())
	eachBatch(in, func(b *batch) {
		logs, shares := b.evaluate(logSoftmax), coefficients(b, &loss)
		for k := range b.lanes {
			var sum dd.Float
			for j, share := range b.row(shares, k) {
				if share != 0 {
					sum = sum.Plus(times(share, logs[k*in.N+j]))
				}
			}
			losses[b.lane+k] = 0 - sum.Float64()
		}
	})
	var total dd.Float
	for lane, v := range losses {
		if total = total.Plus(v); loss.Reduction == softmax.None {
			dst.Set(lane, oneNaN(v))
		}
	}
	if loss.Reduction != softmax.None {
		dst.Set(0, oneNaN(softmax.Over(total.Float64(), divisor)))
	}
	return nil
}

// CrossEntropyBackward stores the gradient in the logits, given the gradient g
// in CrossEntropy's result.
func CrossEntropyBackward(dst, g array.Array, in array.Input, loss softmax.Loss) error {
	divisor, err := loss.Divisor(in.Layout)
	if err != nil {
		return err
	}
	eachBatch(in, func(b *batch) {
		p, shares := b.evaluate(softmaxFunction), coefficients(b, &loss)
		for k := range b.lanes {
			lane, gain := b.lane+k, 0.0
			// A NaN in a lane that does not count has no effect.
			if loss.Probabilities.Present() || slices.ContainsFunc(b.row(shares, k), func(share float64) bool { return share != 0 }) {
				gain = -softmax.Over(g.At(lane%g.Len()), divisor)
			}
			logSoftmaxGradient(b.row(p, k), b.row(shares, k), gain, 1)
		}
		b.store(dst, b.masked(shares, 0))
	})
	return nil
}

// CrossEntropyMass stores, for each lane, the sum of the coefficients of its
// log-probabilities in the reduced loss, negated. It does not read in.X.
func CrossEntropyMass(dst array.Array, in array.Input, loss softmax.Loss) error {
	divisor, err := loss.Divisor(in.Layout)
	if err != nil {
		return err
	}
	eachBatch(in, func(b *batch) {
		shares := coefficients(b, &loss)
		for k := range b.lanes {
			var mass dd.Float
			for _, share := range b.row(shares, k) {
				mass = mass.Plus(share)
			}
			dst.Set(b.lane+k, oneNaN(softmax.Over(mass.Float64(), divisor)))
		}
	})
	return nil
}

// coefficients returns the smoothed targets times the class weights. Smoothing
// spreads over the classes that are not masked. An ignored lane has zeros.
func coefficients(b *batch, loss *softmax.Loss) []float64 {
	var shares []float64
	if loss.Probabilities.Present() {
		shares = b.load(loss.Probabilities)
	} else {
		shares = b.take()
		clear(shares)
		for k := range b.lanes {
			if !loss.Ignores(b.lane + k) {
				b.row(shares, k)[loss.Classes[b.lane+k]] = 1
			}
		}
	}
	if loss.Smoothing != 0 {
		smooth(b, shares, loss)
	}
	for k := 0; k < b.lanes && len(loss.ClassWeights) > 0; k++ {
		row := b.row(shares, k)
		for class, share := range row {
			row[class] = times(loss.Weight(class), share)
		}
	}
	return shares
}

func smooth(b *batch, shares []float64, loss *softmax.Loss) {
	present := b.take()
	array.Fill(present, 1)
	b.masked(present, 0)
	for k := range b.lanes {
		if loss.Ignores(b.lane + k) {
			continue
		}
		count, row := 0.0, b.row(shares, k)
		for _, v := range b.row(present, k) {
			count += v
		}
		spread := softmax.Over(loss.Smoothing, count)
		for class, v := range b.row(present, k) {
			row[class] = float64(row[class]*(1-loss.Smoothing)) + times(v, spread)
		}
	}
}
