package pass

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/wide"
)

func (w walk[T]) scaleAndAdd(f *Frame[T]) {
	for i := range f.lanes {
		dst, x := w.lane(f.dst, i), w.lane(f.x, i)
		for j := range f.n {
			*dst.at(j) = *x.at(j)*f.Gain[i] + f.Pivot[i]
		}
	}
}

func (w walk[T]) multiply(f *Frame[T]) {
	for i := range f.lanes {
		dst, x, g := w.lane(f.dst, i), w.lane(f.x, i), w.lane(f.g, i)
		for j := range f.n {
			*dst.at(j) = TimesUnlessZero(*x.at(j), *g.at(j))
		}
	}
}

func (w walk[T]) dotProduct(f *Frame[T]) {
	for i := range f.lanes {
		x, g := w.lane(f.x, i), w.lane(f.g, i)
		var dot wide.Float
		for j := range f.n {
			dot = dot.Plus(TimesUnlessZero(float64(*x.at(j)), float64(*g.at(j))))
		}
		f.Dot.Set(i, dot)
	}
}

func (w walk[T]) weighTerms(f *Frame[T]) {
	for i := range f.lanes {
		x, g := w.lane(f.x, i), w.lane(f.g, i)
		var dot, rest wide.Float
		f.Pivot[i] = 0
		for j := range f.n {
			term, weight := *x.at(j), float64(*g.at(j))
			f.Pivot[i] += T(math.Abs(weight))
			if term == f.Largest[i] {
				rest = rest.Plus(weight)
			} else {
				dot = dot.Plus(float64(term/PeakScale[T]()) * weight)
			}
		}
		f.Dot.Set(i, dot)
		f.Rest.Set(i, rest)
	}
}
