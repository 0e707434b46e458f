package kernel

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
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

// chooseShift sets base, top and anyFar from max. The vector passes also
// set shift, for their own use.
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

// sumTerms sets largest and sum.
func (w walk[T]) sumTerms(f *frame[T]) { w.terms(f, false) }

// storeTerms is sumTerms, and also stores each term.
func (w walk[T]) storeTerms(f *frame[T]) { w.terms(f, true) }

// terms works in short batches, as three small loops overlap better than one long one.
func (w walk[T]) terms(f *frame[T], store bool) {
	var buffer [64]wide.Float
	for i := range f.lanes {
		dst, x, top := w.lane(f.dst, i), w.lane(f.x, i), float64(f.top[i])
		var sum wide.Float
		largest := 0.0
		for first := 0; first < f.n; first += len(buffer) {
			batch := buffer[:min(len(buffer), f.n-first)]
			for j := range batch {
				batch[j] = wide.Sum(float64(*x.at(first + j)), -top)
			}
			if f.wideBeta != (wide.Float{Hi: 1}) {
				for j := range batch {
					batch[j] = batch[j].Mul(f.wideBeta)
				}
			}
			exps[T](batch, biasOf[T]())
			for j, term := range batch {
				loser := term.Hi
				if loser > largest {
					loser, largest = largest, loser
				}
				sum = sum.Plus(loser)
				if store {
					*dst.at(first + j) = T(term.Hi)
				}
			}
		}
		put(&f.sum, &f.sumLo, i, sum)
		f.largest[i] = T(largest)
	}
}

// exps takes exponentials to the precision that T needs.
func exps[T Float](x []wide.Float, k int) {
	if array.KindOf[T]() == Float32 {
		wide.RoughExps(x, k)
	} else {
		wide.Exps(x, k)
	}
}

// invertSum sets inv. For a lane of nothing but −Inf it is 1, so that the zero
// terms stay zero.
func invertSum[T Float](f *frame[T]) {
	for i := range f.lanes {
		total := join(&f.sum, &f.sumLo, i).Plus(float64(max(f.largest[i], 1)))
		put(&f.inv, &f.invLo, i, wide.Float{Hi: 1}.Div(total))
	}
}

// takeLog sets peak, log and lse. The largest term stays out of the sum, as the 1 of log1p.
func takeLog[T Float](f *frame[T]) {
	for i := range f.lanes {
		f.peak[i], f.peakLo[i] = peakScale[T](), 0
		log := wide.Log1p(join(&f.sum, &f.sumLo, i).Scale(1 / float64(f.peak[i])))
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
		inv, invLo := float64(f.inv[i]), float64(f.invLo[i])
		for j := range f.n {
			term := float64(*x.at(j))
			*dst.at(j) = T(term*inv + term*invLo)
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
