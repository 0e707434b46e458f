package softmax

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

func findMax[T Float](a *args[T]) {
	for i := range a.loop.Lanes {
		x, largest := a.lane(a.x, i), T(math.Inf(-1))
		for j := range a.loop.N {
			if v := *x.At(j); v > largest {
				largest = v
			}
		}
		a.max.value[i] = largest
	}
}

// centered returns (x − offset)·prescale. +Inf − +Inf is zero.
func centered[T Float](x, offset, prescale T) T {
	if x == offset {
		return 0
	}
	return (x - offset) * prescale
}

func chooseShift[T Float](a *args[T]) {
	a.found = 0
	for i, largest := range a.max.value[:a.loop.Lanes] {
		if math.IsInf(float64(largest), -1) {
			largest = 0
		}
		a.max.offset[i] = 0
		if T(math.Abs(float64(largest))) >= a.exp.largeMax[0] {
			a.max.offset[i], a.found = largest, 1
		}
		a.max.top[i] = centered(largest, a.max.offset[i], a.exp.prescale[0])
	}
}

func subtractOffset[T Float](a *args[T]) {
	for i := range a.loop.Lanes {
		dst, x := a.lane(a.dst, i), a.lane(a.x, i)
		for j := range a.loop.N {
			*dst.At(j) = centered(*x.At(j), a.max.offset[i], a.exp.prescale[0])
		}
	}
}

func sumExp[T Float](a *args[T])   { takeExps(a, false) }
func storeExp[T Float](a *args[T]) { takeExps(a, true) }

// takeExps works in short batches, as three small loops overlap better than one long one.
func takeExps[T Float](a *args[T], store bool) {
	var buffer [64]dd.Float
	for i := range a.loop.Lanes {
		dst, x, top := a.lane(a.dst, i), a.lane(a.x, i), float64(a.max.top[i])
		var sum dd.Float
		largest := 0.0
		for first := 0; first < a.loop.N; first += len(buffer) {
			batch := buffer[:min(len(buffer), a.loop.N-first)]
			for j := range batch {
				batch[j] = dd.Sum(float64(*x.At(first + j)), -top)
			}
			if a.exp.unroundedInverse != (dd.Float{Hi: 1}) {
				for j := range batch {
					batch[j] = batch[j].Mul(a.exp.unroundedInverse)
				}
			}
			expBatch[T](batch, peakBits[T]())
			for j, exp := range batch {
				smaller := exp.Hi
				if smaller > largest {
					smaller, largest = largest, smaller
				}
				sum = sum.Plus(smaller)
				if store {
					*dst.At(first + j) = T(exp.Hi)
				}
			}
		}
		a.sum.rest.set(i, sum)
		a.sum.largest[i] = T(largest)
	}
}

// expBatch takes exponentials to the precision that T needs.
func expBatch[T Float](x []dd.Float, k int) {
	if array.KindOf[T]() == array.Float32 {
		dd.RoughExps(x, k)
	} else {
		dd.Exps(x, k)
	}
}

func invert[T Float](a *args[T]) {
	for i := range a.loop.Lanes {
		total := a.sum.rest.at(i).Plus(float64(a.sum.largest[i]))
		if total.Hi == 0 {
			total.Hi = 1
		}
		a.inverse.value.set(i, dd.Float{Hi: inverseScale[T]()}.Div(total))
	}
}

// inverseScale returns the power of two in each inverse, which keeps it normal even for a block far below its lane.
func inverseScale[T Float]() float64 {
	if array.KindOf[T]() == array.Float32 {
		return 0x1p112
	}
	return 0x1p512
}

// scaleInverse leaves every scale over.
func scaleInverse[T Float](a *args[T]) {
	n := a.loop.Lanes
	copy(a.scaled.inverse.value.Hi[:n], a.inverse.value.Hi[:])
	copy(a.scaled.inverse.value.Lo[:n], a.inverse.value.Lo[:])
	a.found = copy(a.scaled.leftOver[:n], a.scale[:])
}

func logOfSum[T Float](a *args[T]) {
	for i := range a.loop.Lanes {
		a.log.peak.Hi[i], a.log.peak.Lo[i] = T(math.Ldexp(1, peakBits[T]())), 0
		log := dd.Log1p(a.sum.rest.at(i).Scale(1 / float64(a.log.peak.Hi[i])))
		a.log.value[i], a.log.lse[i] = T(log), T(float64(a.max.value[i])+log)
	}
}

func normalize[T Float](a *args[T]) {
	for i := range a.loop.Lanes {
		dst, x := a.lane(a.dst, i), a.lane(a.x, i)
		inv, invLo := float64(a.inverse.value.Hi[i]), float64(a.inverse.value.Lo[i])
		for j := range a.loop.N {
			exp := float64(*x.At(j))
			*dst.At(j) = T((exp*inv + exp*invLo) * (1 / inverseScale[T]()))
		}
	}
}

func logProbability[T Float](a *args[T], lane int, x T) float64 {
	return (float64(x)-float64(a.max.top[lane]))*a.exp.unroundedInverse.Hi - float64(a.log.value[lane])
}

func subtractLog[T Float](a *args[T]) {
	for i := range a.loop.Lanes {
		dst, x := a.lane(a.dst, i), a.lane(a.x, i)
		for j := range a.loop.N {
			*dst.At(j) = T(logProbability(a, i, *x.At(j)))
		}
	}
}

func dotLogSoftmax[T Float](a *args[T]) {
	for i := range a.loop.Lanes {
		x, c := a.lane(a.x, i), a.lane(a.y, i)
		var sum dd.Float
		for j := range a.loop.N {
			sum = sum.Plus(timesUnlessZero(float64(*c.At(j)), logProbability(a, i, *x.At(j))))
		}
		a.total.set(i, sum)
	}
}
