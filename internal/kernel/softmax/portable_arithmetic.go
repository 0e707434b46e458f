package softmax

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
)

func scale[T Float](a *args[T]) {
	for i, factor := range a.scale[:a.loop.Lanes] {
		dst, x := a.lane(a.dst, i), a.lane(a.x, i)
		for j := range a.loop.N {
			if *dst.At(j) = timesUnlessZero(*x.At(j), factor); factor == 0 {
				*dst.At(j) = 0
			}
		}
	}
}

func axpby[T Float](a *args[T]) {
	for i := range a.loop.Lanes {
		dst, x, y := a.lane(a.dst, i), a.lane(a.x, i), a.lane(a.y, i)
		for j := range a.loop.N {
			*dst.At(j) = *x.At(j)*a.scale[i] + *y.At(j)*a.yScale[i]
		}
	}
}

func multiply[T Float](a *args[T]) {
	for i := range a.loop.Lanes {
		dst, x, g := a.lane(a.dst, i), a.lane(a.x, i), a.lane(a.y, i)
		for j := range a.loop.N {
			*dst.At(j) = timesUnlessZero(*x.At(j), *g.At(j))
		}
	}
}

func dot[T Float](a *args[T]) {
	for i := range a.loop.Lanes {
		x, g := a.lane(a.x, i), a.lane(a.y, i)
		var sum dd.Float
		for j := range a.loop.N {
			sum = sum.Plus(timesUnlessZero(float64(*x.At(j)), float64(*g.At(j))))
		}
		a.total.set(i, sum)
	}
}

func maskZeroWeights[T Float](a *args[T]) {
	for i := range a.loop.Lanes {
		dst, x, weights := a.lane(a.dst, i), a.lane(a.x, i), a.lane(a.y, i)
		for j := range a.loop.N {
			if *dst.At(j) = *x.At(j); *weights.At(j) == 0 {
				*dst.At(j) = T(math.Inf(-1))
			}
		}
	}
}

func weightedSum[T Float](a *args[T]) {
	least := math.Ldexp(1, peakBits[T]()-30)
	for i := range a.loop.Lanes {
		x, g := a.lane(a.x, i), a.lane(a.y, i)
		var others, ofLargest dd.Float
		a.weighted.magnitude[i] = 0
		for j := range a.loop.N {
			exp, weight := *x.At(j), float64(*g.At(j))
			a.weighted.magnitude[i] += T(math.Abs(weight) * (float64(exp) + least))
			if exp == a.sum.largest[i] {
				ofLargest = ofLargest.Plus(weight)
			} else {
				others = others.Plus(float64(exp) * weight)
			}
		}
		a.weighted.others.set(i, others)
		a.weighted.ofLargest.set(i, ofLargest)
	}
}

func finishWeightedSum[T Float](a *args[T]) {
	v := a.weighted
	for k := range a.loop.Lanes {
		whole := func(s *sums[T], less float64) float64 { return float64(s.Hi[k]) - less + float64(s.Lo[k]) }
		others, peak := whole(&v.others, 0), whole(&a.log.peak, 0)
		sum := others + whole(&v.ofLargest, 0)*peak
		size, sign := math.Abs(sum), math.Copysign(1, sum)
		excess, direction := sign*(others+whole(&v.ofLargest, sign)*peak), T(1)
		if excess < 0 {
			excess, direction = -excess*(peak/size), -1
		}
		v.inverse[k], v.sign[k], v.direction[k] = T(1/sum), T(sign), direction

		serves := size <= peak*maxWeight && size*maxWeight >= peak && float64(v.magnitude[k]) <= maxCancellation*size
		if !serves || math.IsInf(float64(a.max.value[k]), -1) {
			excess, v.inverse[k] = 0, 0
		}
		a.sum.rest.set(k, dd.Float{Hi: excess})
	}
}
