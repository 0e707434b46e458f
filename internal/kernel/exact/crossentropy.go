package exact

import (
	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// CrossEntropy stores the loss in dst: one number, or one for each lane if the
// reduction is None. A target out of range is an error, before any write.
func CrossEntropy(dst array.Array, in array.Input, loss softmax.Loss) error {
	divisor, err := loss.Divisor(in.Layout)
	if err != nil {
		return err
	}
	losses := make([]float64, in.Lanes())
	eachBatch(in, func(b *batch) {
		logs, shares := b.evaluate(logSoftmax), coefficients(b, &loss)
		for k := range b.Lanes {
			var sum dd.Float
			c, log := b.Lane(shares, k), b.Lane(logs, k)
			for j := range b.N {
				if share := *c.At(j); share != 0 {
					sum = sum.Plus(times(share, *log.At(j)))
				}
			}
			losses[b.FirstLane+k] = 0 - sum.Float64()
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

func crossEntropyGradient(dst array.Array, in array.Input, loss softmax.Loss) error {
	divisor, err := loss.Divisor(in.Layout)
	if err != nil {
		return err
	}
	eachBatch(in, func(b *batch) {
		p, shares := b.evaluate(softmaxFunction), coefficients(b, &loss)
		for k := range b.Lanes {
			// A NaN in a lane that does not count has no effect.
			c, counts, scale := b.Lane(shares, k), loss.Probabilities.Present(), 0.0
			for j := 0; j < b.N && !counts; j++ {
				counts = *c.At(j) != 0
			}
			if counts {
				scale = -softmax.Over(1, divisor)
			}
			b.logSoftmaxGradient(b.Lane(p, k), c, scale)
		}
		b.storeGradient(dst, shares)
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
		for k := range b.Lanes {
			dst.Set(b.FirstLane+k, oneNaN(softmax.Over(b.sum(b.Lane(shares, k)), divisor)))
		}
	})
	return nil
}

// coefficients returns the smoothed targets times the class weights. Smoothing
// spreads over the classes that are not masked. An ignored lane has zeros.
func coefficients(b *batch, loss *softmax.Loss) (shares matrix) {
	if loss.Probabilities.Present() {
		shares = b.Copy(loss.Probabilities, false, 0)
	} else {
		shares = b.Buffer()
		clear(shares.Data)
	}
	for k := range b.Lanes {
		if loss.Ignores(b.FirstLane + k) {
			continue
		}
		c := b.Lane(shares, k)
		if !loss.Probabilities.Present() {
			*c.At(loss.Classes[b.FirstLane+k]) = 1
		}
		if loss.Smoothing != 0 {
			present := b.Lane(b.Unmasked(), k)
			spread := softmax.Over(loss.Smoothing, b.sum(present))
			for j := range b.N {
				*c.At(j) = float64(*c.At(j)*(1-loss.Smoothing)) + times(*present.At(j), spread)
			}
		}
		for class, weight := range loss.ClassWeights {
			*c.At(class) = times(weight, *c.At(class))
		}
	}
	return shares
}

func (b *batch) sum(x lane) float64 {
	var sum dd.Float
	for j := range b.N {
		sum = sum.Plus(*x.At(j))
	}
	return sum.Float64()
}
