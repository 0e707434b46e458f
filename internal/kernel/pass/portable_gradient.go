package pass

import "github.com/maxshift-go/maxshift/internal/dd"

func (w walk[T]) splitProducts(f *Frame[T]) { w.split(f, true) }

func (w walk[T]) splitSums(f *Frame[T]) { w.split(f, false) }

func (w walk[T]) split(f *Frame[T], products bool) {
	for i := range f.lanes {
		x, g := w.lane(f.x, i), w.lane(f.g, i)
		var dot, rest dd.Float
		f.Pivot[i] = 0
		for j := range f.n {
			p, term := float64(*x.at(j)), float64(*g.at(j))
			if p > Dominant {
				f.Pivot[i] = T(term)
				continue
			}
			if products {
				term = TimesUnlessZero(p, term)
			}
			dot, rest = dot.Plus(term), rest.Plus(p)
		}
		f.Dot.Set(i, dot)
		f.Rest.Set(i, rest)
	}
}

func (w walk[T]) softmaxGradient(f *Frame[T]) {
	for i := range f.lanes {
		dst, x, g := w.lane(f.dst, i), w.lane(f.x, i), w.lane(f.g, i)
		mean := f.Dot.Hi[i] - f.Pivot[i]*f.Rest.Hi[i]
		for j := range f.n {
			*dst.at(j) = TimesUnlessZero(*x.at(j), (*g.at(j)-f.Pivot[i]-mean)*f.Gain[i])
		}
	}
}

func (w walk[T]) logSoftmaxGradient(f *Frame[T]) {
	for i := range f.lanes {
		dst, x, g := w.lane(f.dst, i), w.lane(f.x, i), w.lane(f.g, i)
		for j := range f.n {
			p := *x.at(j)
			gradient := *g.at(j) - p*(f.Dot.Hi[i]+f.Pivot[i])
			if p > Dominant {
				gradient = f.Pivot[i]*f.Rest.Hi[i] - p*f.Dot.Hi[i]
			}
			*dst.at(j) = TimesUnlessZero(f.Gain[i], gradient)
		}
	}
}
