package exact

import (
	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// In each of these, g is the gradient in the function's result, and dst, which
// gets the gradient in its input, may be any operand of its own size. Sums run
// in the order of the elements, so that zeros among them change nothing.

// times returns a·b, which is zero if a is, whatever b holds. It is never fused.
func times(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return float64(a * b)
}

// SoftmaxBackward stores p·(g − Σ p·g)/temperature, where p.X is the softmax.
// Where p is zero, g has no effect.
func SoftmaxBackward(dst, g array.Array, p array.Input) {
	eachBatch(p, func(b *batch) {
		probabilities, dx := b.Load(p.X), b.Copy(g, false, 0)
		for k := range b.Lanes {
			b.softmaxGradient(b.Lane(probabilities, k), b.Lane(dx, k))
		}
		b.storeGradient(dst, dx)
	})
}

// split returns g at the dominant class, or zero if none is, and over the other
// classes the sums of p, and of g or p·g.
func (b *batch) split(p, g lane, products bool) (dominantG, otherP, otherG float64) {
	var sumOfP, sum dd.Float
	for j := range b.N {
		probability, term := *p.At(j), *g.At(j)
		if probability > softmax.Dominant {
			dominantG = term
			continue
		}
		if products {
			term = times(probability, term)
		}
		if sumOfP = sumOfP.Plus(probability); term != 0 {
			sum = sum.Plus(term)
		}
	}
	return dominantG, sumOfP.Float64(), sum.Float64()
}

// softmaxGradient overwrites g.
func (b *batch) softmaxGradient(p, g lane) {
	dominantG, otherP, dot := b.split(p, g, true)
	mean, temperature := dot-float64(dominantG*otherP), temperatureOf(b.Input)
	for j := range b.N {
		*g.At(j) = times(*p.At(j), *g.At(j)-dominantG-mean) / temperature
	}
}

// LogSoftmaxBackwardFromSoftmax stores (g − p·Σ g)/temperature, where p.X is the softmax.
func LogSoftmaxBackwardFromSoftmax(dst, g array.Array, p array.Input) {
	eachBatch(p, func(b *batch) {
		probabilities, dx := b.LoadMasked(p.X, 0), b.Copy(g, true, 0)
		for k := range b.Lanes {
			b.logSoftmaxGradient(b.Lane(probabilities, k), b.Lane(dx, k), 1)
		}
		b.storeGradient(dst, dx)
	})
}

// logSoftmaxGradient overwrites g with scale·(g − p·Σ g)/temperature, or with zeros if p is all zeros.
func (b *batch) logSoftmaxGradient(p, g lane, scale float64) {
	dominantG, otherP, otherG := b.split(p, g, false)
	empty, temperature := otherP == 0, temperatureOf(b.Input)
	for j := range b.N {
		if v := *p.At(j); v > softmax.Dominant {
			*g.At(j), empty = times(scale, float64(dominantG*otherP)-float64(v*otherG))/temperature, false
		} else {
			*g.At(j) = times(scale, *g.At(j)-float64(v*(otherG+dominantG))) / temperature
		}
	}
	for j := 0; j < b.N && empty; j++ {
		*g.At(j) = 0
	}
}
