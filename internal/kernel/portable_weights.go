package kernel

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/wide"
)

// scaleAndAdd stores x·gain + pivot.
func (w walk[T]) scaleAndAdd(f *frame[T]) {
	for i := range f.lanes {
		dst, x := w.lane(f.dst, i), w.lane(f.x, i)
		for j := range f.n {
			*dst.at(j) = *x.at(j)*f.gain[i] + f.pivot[i]
		}
	}
}

// multiply stores x·g, which is zero where x is.
func (w walk[T]) multiply(f *frame[T]) {
	for i := range f.lanes {
		dst, x, g := w.lane(f.dst, i), w.lane(f.x, i), w.lane(f.g, i)
		for j := range f.n {
			*dst.at(j) = timesUnlessZero(*x.at(j), *g.at(j))
		}
	}
}

// dotProduct sums x·g into dot, leaving out the zeros of x.
func (w walk[T]) dotProduct(f *frame[T]) {
	for i := range f.lanes {
		x, g := w.lane(f.x, i), w.lane(f.g, i)
		var dot wide.Float
		for j := range f.n {
			dot = dot.Plus(timesUnlessZero(float64(*x.at(j)), float64(*g.at(j))))
		}
		put(&f.dot, &f.dotLo, i, dot)
	}
}

// weighTerms takes x as terms and g as their weights. It sums the weights of
// the terms that equal largest into rest, the other terms times their weights,
// over peakScale, into dot, and the weights' magnitudes, roughly, into pivot.
func (w walk[T]) weighTerms(f *frame[T]) {
	for i := range f.lanes {
		x, g := w.lane(f.x, i), w.lane(f.g, i)
		var dot, rest wide.Float
		f.pivot[i] = 0
		for j := range f.n {
			term, weight := *x.at(j), float64(*g.at(j))
			f.pivot[i] += T(math.Abs(weight))
			if term == f.largest[i] {
				rest = rest.Plus(weight)
			} else {
				dot = dot.Plus(float64(term/peakScale[T]()) * weight)
			}
		}
		put(&f.dot, &f.dotLo, i, dot)
		put(&f.rest, &f.restLo, i, rest)
	}
}
