package pass

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
)

func (w walk[T]) scale(f *Frame[T]) {
	for i, factor := range f.Factor[:f.lanes] {
		dst, x := w.lane(f.dst, i), w.lane(f.x, i)
		for j := range f.n {
			if *dst.at(j) = TimesUnlessZero(*x.at(j), factor); factor == 0 {
				*dst.at(j) = 0
			}
		}
	}
}

func (w walk[T]) mix(f *Frame[T]) {
	for i := range f.lanes {
		dst, x, y := w.lane(f.dst, i), w.lane(f.x, i), w.lane(f.g, i)
		for j := range f.n {
			*dst.at(j) = *x.at(j)*f.Factor[i] + *y.at(j)*f.Offset[i]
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
		var dot dd.Float
		for j := range f.n {
			dot = dot.Plus(TimesUnlessZero(float64(*x.at(j)), float64(*g.at(j))))
		}
		f.Dot.Set(i, dot)
	}
}

func (w walk[T]) weighTerms(f *Frame[T]) {
	least := math.Ldexp(1, biasOf[T]()-30)
	for i := range f.lanes {
		x, g := w.lane(f.x, i), w.lane(f.g, i)
		var dot, rest dd.Float
		f.Pivot[i] = 0
		for j := range f.n {
			term, weight := *x.at(j), float64(*g.at(j))
			f.Pivot[i] += T(math.Abs(weight) * (float64(term) + least))
			if term == f.Largest[i] {
				rest = rest.Plus(weight)
			} else {
				dot = dot.Plus(float64(term) * weight)
			}
		}
		f.Dot.Set(i, dot)
		f.Rest.Set(i, rest)
	}
}
