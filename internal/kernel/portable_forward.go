package kernel

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/wide"
)

// findMax sets max. It may overlook a NaN, which then shows in sum.
func (w walk[T]) findMax(f *frame[T]) {
	for i := range f.lanes {
		x, largest := w.lane(f.x, i), T(math.Inf(-1))
		for j := range f.n {
			if v := *x.at(j); v > largest {
				largest = v
			}
		}
		f.max[i] = largest
	}
}

// centered returns x − base in the frame's unit. +Inf − +Inf is zero.
func (f *frame[T]) centered(x, base T) T {
	if x == base {
		return 0
	}
	return (x - base) * f.unit[0]
}

// chooseShift sets base, top, peak and anyFar from max. The vector passes also
// set floor and shift, for their own use.
func chooseShift[T Float](f *frame[T]) {
	f.anyFar = 0
	for i, largest := range f.max[:f.lanes] {
		if math.IsInf(float64(largest), -1) {
			largest = 0
		}
		f.base[i] = 0
		if T(math.Abs(float64(largest))) >= f.far[0] {
			f.base[i], f.anyFar = largest, 1
		}
		f.top[i] = f.centered(largest, f.base[i])
		f.peak[i], f.peakLo[i] = peakScale[T](), 0
	}
}

// recenter stores x − base. That is exact for every element that matters.
func (w walk[T]) recenter(f *frame[T]) {
	for i := range f.lanes {
		dst, x := w.lane(f.dst, i), w.lane(f.x, i)
		for j := range f.n {
			*dst.at(j) = f.centered(*x.at(j), f.base[i])
		}
	}
}

// sumTerms sets sum and ties.
func (w walk[T]) sumTerms(f *frame[T]) { w.terms(f, false) }

// storeTerms is sumTerms, and also stores each term.
func (w walk[T]) storeTerms(f *frame[T]) { w.terms(f, true) }

func (w walk[T]) terms(f *frame[T], store bool) {
	tempered, bias := f.wideBeta != wide.Float{Hi: 1}, biasOf[T]()
	for i := range f.lanes {
		dst, x, top := w.lane(f.dst, i), w.lane(f.x, i), f.top[i]
		var sum wide.Float
		var ties T
		for j := range f.n {
			term := f.peak[i]
			if v := *x.at(j); v == top {
				ties++
			} else {
				d := wide.Sum(float64(v), -float64(top))
				if tempered {
					d = d.Mul(f.wideBeta)
				}
				e := wide.Exp(d, bias).Hi
				term, sum = T(e), sum.Plus(e)
			}
			if store {
				*dst.at(j) = term
			}
		}
		put(&f.sum, &f.sumLo, i, sum)
		f.ties[i] = ties
	}
}

// invertSum sets inv. A lane of nothing but −Inf counts one tie, so that its
// zero terms stay zero.
func invertSum[T Float](f *frame[T]) {
	for i := range f.lanes {
		total := join(&f.sum, &f.sumLo, i).Plus(float64(max(f.ties[i], 1) * f.peak[i]))
		put(&f.inv, &f.invLo, i, wide.Float{Hi: 1}.Div(total))
	}
}

// takeLog sets log and lse. One largest term stays out of the sum, as the 1 of log1p.
func takeLog[T Float](f *frame[T]) {
	for i := range f.lanes {
		rest := join(&f.sum, &f.sumLo, i).Scale(1 / float64(f.peak[i]))
		log := wide.Log1p(rest.Plus(float64(max(f.ties[i], 1)) - 1))
		f.log[i], f.lse[i] = T(log), T(float64(f.max[i])+log)
	}
}

// probability returns a term of lane i over the sum of them all.
func (f *frame[T]) probability(i int, term T) T {
	return T(float64(term)*float64(f.inv[i]) + float64(term)*float64(f.invLo[i]))
}

// normalize stores the probabilities of the terms x.
func (w walk[T]) normalize(f *frame[T]) {
	for i := range f.lanes {
		dst, x := w.lane(f.dst, i), w.lane(f.x, i)
		for j := range f.n {
			*dst.at(j) = f.probability(i, *x.at(j))
		}
	}
}

// normalizeWithGain stores the probabilities times gain.
func (w walk[T]) normalizeWithGain(f *frame[T]) {
	for i := range f.lanes {
		dst, x := w.lane(f.dst, i), w.lane(f.x, i)
		for j := range f.n {
			*dst.at(j) = timesUnlessZero(f.probability(i, *x.at(j)), f.gain[i])
		}
	}
}

// subtractLog stores the log-softmax.
func (w walk[T]) subtractLog(f *frame[T]) {
	for i := range f.lanes {
		dst, x := w.lane(f.dst, i), w.lane(f.x, i)
		for j := range f.n {
			*dst.at(j) = T((float64(*x.at(j))-float64(f.top[i]))*f.wideBeta.Hi - float64(f.log[i]))
		}
	}
}
