package pass

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

func (w walk[T]) findMax(f *Frame[T]) {
	for i := range f.lanes {
		x, largest := w.lane(f.x, i), T(math.Inf(-1))
		for j := range f.n {
			if v := *x.at(j); v > largest {
				largest = v
			}
		}
		f.Max[i] = largest
	}
}

// centered returns x − base in the given unit. +Inf − +Inf is zero.
func centered[T Float](x, base, unit T) T {
	if x == base {
		return 0
	}
	return (x - base) * unit
}

func chooseShift[T Float](f *Frame[T]) {
	f.anyFar = 0
	for i, largest := range f.Max[:f.lanes] {
		if math.IsInf(float64(largest), -1) {
			largest = 0
		}
		f.base[i] = 0
		if T(math.Abs(float64(largest))) >= f.far[0] {
			f.base[i], f.anyFar = largest, 1
		}
		f.top[i] = centered(largest, f.base[i], f.unit[0])
	}
}

func (w walk[T]) recenter(f *Frame[T]) {
	for i := range f.lanes {
		dst, x := w.lane(f.dst, i), w.lane(f.x, i)
		for j := range f.n {
			*dst.at(j) = centered(*x.at(j), f.base[i], f.unit[0])
		}
	}
}

func (w walk[T]) sumTerms(f *Frame[T])   { w.terms(f, false) }
func (w walk[T]) storeTerms(f *Frame[T]) { w.terms(f, true) }

// terms works in short batches, as three small loops overlap better than one long one.
func (w walk[T]) terms(f *Frame[T], store bool) {
	var buffer [64]dd.Float
	for i := range f.lanes {
		dst, x, top := w.lane(f.dst, i), w.lane(f.x, i), float64(f.top[i])
		var sum dd.Float
		largest := 0.0
		for first := 0; first < f.n; first += len(buffer) {
			batch := buffer[:min(len(buffer), f.n-first)]
			for j := range batch {
				batch[j] = dd.Sum(float64(*x.at(first + j)), -top)
			}
			if f.wideBeta != (dd.Float{Hi: 1}) {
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
		f.Sum.Set(i, sum)
		f.Largest[i] = T(largest)
	}
}

// exps takes exponentials to the precision that T needs.
func exps[T Float](x []dd.Float, k int) {
	if array.KindOf[T]() == array.Float32 {
		dd.RoughExps(x, k)
	} else {
		dd.Exps(x, k)
	}
}

func invertSum[T Float](f *Frame[T]) {
	for i := range f.lanes {
		total := f.Sum.At(i).Plus(float64(f.Largest[i]))
		if total.Hi == 0 {
			total.Hi = 1
		}
		f.Inv.Set(i, dd.Float{Hi: lift[T]()}.Div(total))
	}
}

// lift returns the power of two in Inv, which keeps it normal even for a block far below its lane.
func lift[T Float]() float64 {
	if array.KindOf[T]() == array.Float32 {
		return 0x1p112
	}
	return 0x1p512
}

// foldGain leaves every Gain to Scale.
func foldGain[T Float](f *Frame[T]) { f.anyLarge = copy(f.Factor[:f.lanes], f.Gain[:]) }

func takeLog[T Float](f *Frame[T]) {
	for i := range f.lanes {
		f.Peak.Hi[i], f.Peak.Lo[i] = T(math.Ldexp(1, biasOf[T]())), 0
		log := dd.Log1p(f.Sum.At(i).Scale(1 / float64(f.Peak.Hi[i])))
		f.Log[i], f.LSE[i] = T(log), T(float64(f.Max[i])+log)
	}
}

func (w walk[T]) normalize(f *Frame[T]) {
	for i := range f.lanes {
		dst, x := w.lane(f.dst, i), w.lane(f.x, i)
		inv, invLo := float64(f.Inv.Hi[i]), float64(f.Inv.Lo[i])
		for j := range f.n {
			term := float64(*x.at(j))
			*dst.at(j) = T((term*inv + term*invLo) * (1 / lift[T]()))
		}
	}
}

func logProbability[T Float](f *Frame[T], lane int, x T) float64 {
	return (float64(x)-float64(f.top[lane]))*f.wideBeta.Hi - float64(f.Log[lane])
}

func (w walk[T]) subtractLog(f *Frame[T]) {
	for i := range f.lanes {
		dst, x := w.lane(f.dst, i), w.lane(f.x, i)
		for j := range f.n {
			*dst.at(j) = T(logProbability(f, i, *x.at(j)))
		}
	}
}

func (w walk[T]) crossLog(f *Frame[T]) {
	for i := range f.lanes {
		x, c := w.lane(f.x, i), w.lane(f.g, i)
		var sum dd.Float
		for j := range f.n {
			sum = sum.Plus(TimesUnlessZero(float64(*c.at(j)), logProbability(f, i, *x.at(j))))
		}
		f.Cross.Set(i, sum)
	}
}
