package softmax

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
)

// differences stores (x − y − total)/temperature, rounding only that result.
func differences[T Float](a *args[T]) {
	for i := range a.loop.Lanes {
		dst, x, y, center := a.lane(a.dst, i), a.lane(a.x, i), a.lane(a.y, i), a.total.at(i).Scale(-1)
		for j := range a.loop.N {
			*dst.At(j) = T(dd.Sum(float64(*x.At(j)), -float64(*y.At(j))).Add(center).Float64() * a.exp.unroundedInverse.Hi)
		}
	}
}

// expTail returns exp(r) − 1 − r, for |r| ≤ 1.
func expTail(r float64) float64 {
	tail := 0.0
	for k := 19.0; k >= 2; k-- {
		tail = (1 + tail) * r / k
	}
	return tail * r
}

// divergence takes p in x, q in y, and in z the log-ratios plus the center.
func divergence[T Float](a *args[T]) {
	for i := range a.loop.Lanes {
		ps, qs, d := a.lane(a.x, i), a.lane(a.y, i), a.lane(a.z, i)
		var terms, farQ dd.Float
		for j := range a.loop.N {
			switch p, q, r := float64(*ps.At(j)), float64(*qs.At(j)), float64(*d.At(j)-a.center[i]); {
			case math.Abs(r) <= 1:
				terms = terms.Plus(p * expTail(r))
			case math.IsInf(r, -1): // even if p has underflowed
				terms = terms.Plus(-r)
			default:
				terms, farQ = terms.Plus(q-p-timesUnlessZero(p, r)), farQ.Plus(q)
			}
		}
		a.divergence.terms.set(i, terms)
		a.divergence.farQ.set(i, farQ)
	}
}

// divergenceGradient replaces q by scale·(q − p), from the operands of divergence.
func divergenceGradient[T Float](a *args[T]) {
	for i := range a.loop.Lanes {
		ps, qs, d := a.lane(a.x, i), a.lane(a.y, i), a.lane(a.z, i)
		for j := range a.loop.N {
			p, r := float64(*ps.At(j)), float64(*d.At(j)-a.center[i])
			excess := float64(*qs.At(j)) - p
			if math.Abs(r) <= 1 {
				excess = p * math.Expm1(r)
			}
			*qs.At(j) = timesUnlessZero(a.scale[i], T(excess))
		}
	}
}
