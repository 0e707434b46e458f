package softmax

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
)

func sumProducts[T Float](a *args[T]) { sumWithoutDominant(a, true) }

func sumUpstream[T Float](a *args[T]) { sumWithoutDominant(a, false) }

func sumWithoutDominant[T Float](a *args[T], products bool) {
	for i := range a.loop.Lanes {
		x, g := a.lane(a.x, i), a.lane(a.y, i)
		var dot, rest dd.Float
		a.gradient.dominantG[i] = 0
		for j := range a.loop.N {
			p, term := float64(*x.At(j)), float64(*g.At(j))
			if p > Dominant {
				a.gradient.dominantG[i] = T(term)
				continue
			}
			if products {
				term = timesUnlessZero(p, term)
			}
			dot, rest = dot.Plus(term), rest.Plus(p)
		}
		a.gradient.otherG.set(i, dot)
		a.gradient.otherP.set(i, rest)
	}
}

// findLargeSums looks for a lane whose sums are near overflow, or are not finite.
func findLargeSums[T Float](a *args[T]) {
	a.found = 0
	for i := range a.loop.Lanes {
		if !(math.Abs(float64(a.gradient.otherG.Hi[i]))+math.Abs(float64(a.gradient.dominantG[i])) <= 0x1p63) {
			a.found = 1
		}
	}
}

func softmaxGradient[T Float](a *args[T]) {
	for i := range a.loop.Lanes {
		dst, x, g := a.lane(a.dst, i), a.lane(a.x, i), a.lane(a.y, i)
		mean := a.gradient.otherG.Hi[i] - a.gradient.dominantG[i]*a.gradient.otherP.Hi[i]
		for j := range a.loop.N {
			*dst.At(j) = timesUnlessZero(*x.At(j), (*g.At(j)-a.gradient.dominantG[i]-mean)*a.scale[i])
		}
	}
}

func logSoftmaxGradient[T Float](a *args[T]) {
	for i := range a.loop.Lanes {
		dst, x, g := a.lane(a.dst, i), a.lane(a.x, i), a.lane(a.y, i)
		for j := range a.loop.N {
			p := *x.At(j)
			gradient := *g.At(j) - p*(a.gradient.otherG.Hi[i]+a.gradient.dominantG[i])
			if p > Dominant {
				gradient = a.gradient.dominantG[i]*a.gradient.otherP.Hi[i] - p*a.gradient.otherG.Hi[i]
			}
			*dst.At(j) = timesUnlessZero(a.scale[i], gradient)
		}
	}
}
