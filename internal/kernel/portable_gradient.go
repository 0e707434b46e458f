package kernel

import "github.com/maxshift-go/maxshift/internal/wide"

// dominant is the probability above which a class's gradient is formed from
// the other classes, because forming it from 1 − p would cancel.
const dominant = 0.75

// splitProducts takes x as probabilities. It sets pivot to g at the dominant
// class, or zero if none is, and sums x·g into dot and x into rest over the others.
func (w walk[T]) splitProducts(f *frame[T]) { w.split(f, true) }

// splitSums is splitProducts with g itself summed into dot.
func (w walk[T]) splitSums(f *frame[T]) { w.split(f, false) }

func (w walk[T]) split(f *frame[T], products bool) {
	for i := range f.lanes {
		x, g := w.lane(f.x, i), w.lane(f.g, i)
		var dot, rest wide.Float
		f.pivot[i] = 0
		for j := range f.n {
			p, term := float64(*x.at(j)), float64(*g.at(j))
			if p > dominant {
				f.pivot[i] = T(term)
				continue
			}
			if products {
				term = timesUnlessZero(p, term)
			}
			dot, rest = dot.Plus(term), rest.Plus(p)
		}
		put(&f.dot, &f.dotLo, i, dot)
		put(&f.rest, &f.restLo, i, rest)
	}
}

// softmaxGradient stores gain·x·(g − Σ x·g), after splitProducts.
func (w walk[T]) softmaxGradient(f *frame[T]) {
	for i := range f.lanes {
		dst, x, g := w.lane(f.dst, i), w.lane(f.x, i), w.lane(f.g, i)
		mean := f.dot[i] - f.pivot[i]*f.rest[i]
		for j := range f.n {
			*dst.at(j) = timesUnlessZero(*x.at(j), (*g.at(j)-f.pivot[i]-mean)*f.gain[i])
		}
	}
}

// logSoftmaxGradient stores gain·(g − x·Σ g), after splitSums.
func (w walk[T]) logSoftmaxGradient(f *frame[T]) {
	for i := range f.lanes {
		dst, x, g := w.lane(f.dst, i), w.lane(f.x, i), w.lane(f.g, i)
		for j := range f.n {
			p := *x.at(j)
			gradient := *g.at(j) - p*(f.dot[i]+f.pivot[i])
			if p > dominant {
				gradient = f.pivot[i]*f.rest[i] - p*f.dot[i]
			}
			*dst.at(j) = timesUnlessZero(f.gain[i], gradient)
		}
	}
}
