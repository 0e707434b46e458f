package softmax

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// In a dense loss every class counts: the targets are probabilities, or smoothed.
// The loss is −Σ c·log-softmax for their coefficients c, and its gradient is that
// of log-softmax for g = −c.
var (
	denseLossAndGradient = newFunction(boundByExp, denseLossSteps[float32](), denseLossSteps[float64]())
	denseLoss            = denseLossAndGradient.withoutLastStep()
)

type denseLossValues[T Float] struct {
	logValues[T]
	gradientValues[T]
	smoothing smoothing[T]
	total     sums[T] // Σ c·log-softmax
}

func denseLossSteps[T Float]() steps[T, denseLossValues[T], lossArgs] {
	return steps[T, denseLossValues[T], lossArgs]{{
		Sweep: func(w *worker[T], v *denseLossValues[T], a *lossArgs) {
			x := w.logits()
			v.smoothing.countClasses(w, a)
			if w.findMax(&v.max, x); a.dx.Present() {
				w.storeExp(absent, &v.sum, x, &v.max)
			} else {
				w.sumExp(absent, &v.sum, x, &v.max)
			}
		},
		Merge: func(w *worker[T], v *denseLossValues[T], a *lossArgs) {
			v.invertAndTakeLog(w)
			v.smoothing.share(w, a)
		},
	}, {
		Sweep: func(w *worker[T], v *denseLossValues[T], a *lossArgs) {
			x, c := w.logits(), v.smoothing.coefficients(w, a)
			if a.dx.Present() {
				w.sumUpstream(&v.sums, w.softmax(x, &v.max, &v.inverse), c)
			}
			w.dotLogSoftmax(&v.total, c, x, &v.max, &v.log)
		},
		Merge: func(w *worker[T], v *denseLossValues[T], a *lossArgs) {
			if w.mergeTotal(&v.total); a.dx.Present() {
				w.mergeGradientSums(&v.sums)
			}
			v.storeLosses(w, a)
		},
	}, {
		Sweep: func(w *worker[T], v *denseLossValues[T], a *lossArgs) {
			p, c, dx := w.softmax(w.logits(), &v.max, &v.inverse), v.smoothing.coefficients(w, a), w.Output(a.dx)
			w.logSoftmaxGradient(dx, p, c, &v.sums, &v.scale)
			w.applyRestOfScale(dx)
			w.storeGradient(a.dx, dx, &v.total.Hi, &v.log.value)
		},
	}}
}

// storeLosses also sets the scale of the gradient.
func (v *denseLossValues[T]) storeLosses(w *worker[T], a *lossArgs) {
	var losses [tile.MaxLanes]float64
	scale := T(-a.scale) * w.inverseTemperature()
	for k := range w.Lanes {
		if v.scale[k] = 0; a.Ignores(w.FirstLane + k) {
			continue
		}
		if losses[k] = 0 - v.total.at(k).Float64(); !v.sum.empty(k) {
			v.scale[k] = scale
		}
	}
	storeLosses(w, a, losses[:w.Lanes])
}

// smoothing is how each lane's targets are spread over its classes.
type smoothing[T Float] struct {
	classes sums[T]    // how many are not masked
	kept    perLane[T] // the share that a target keeps
	spread  perLane[T] // what each class gets
}

func needsCount[T Float](w *worker[T], a *lossArgs) bool {
	return a.Smoothing != 0 && w.Input.Mask.Present()
}

func (s *smoothing[T]) countClasses(w *worker[T], a *lossArgs) {
	if needsCount(w, a) {
		w.dot(&s.classes, w.Unmasked(), w.Unmasked())
	}
}

// share follows countClasses, in a Merge.
func (s *smoothing[T]) share(w *worker[T], a *lossArgs) {
	w.Fill(&s.kept, T(1-a.Smoothing))
	if w.Fill(&s.spread, T(a.Smoothing/float64(w.Input.N))); needsCount(w, a) {
		w.mergeTotal(&s.classes)
		for k := range w.Lanes {
			s.spread[k] = T(Over(a.Smoothing, s.classes.at(k).Float64()))
		}
	}
}

// coefficients returns the smoothed targets times the class weights.
func (s *smoothing[T]) coefficients(w *worker[T], a *lossArgs) view[T] {
	return w.Once("coefficients", absent, func() (c view[T]) {
		switch {
		case !a.Probabilities.Present():
			c = w.Buffer()
			w.axpby(c, &s.kept, w.Uniform(0), &s.spread, w.Unmasked())
			for k, class := range a.Classes[w.FirstLane:][:w.Lanes] {
				if j := class - w.First; uint(j) < uint(w.N) {
					*w.Lane(c, k).At(j) += s.kept[k]
				}
			}
		case a.Smoothing == 0:
			c = w.Load(a.Probabilities)
		default:
			c = w.Buffer()
			w.axpby(c, &s.kept, w.Load(a.Probabilities), &s.spread, w.Unmasked())
		}
		if len(a.ClassWeights) == 0 {
			return c
		}
		weighted := w.Buffer()
		w.multiply(weighted, w.LoadAlong(array.Floats(a.ClassWeights)), c)
		return weighted
	})
}

// CrossEntropyMass stores the sum of each lane's coefficients in the reduced
// loss. The loss's Hessian in that lane is log-sum-exp's times this mass.
func CrossEntropyMass(dst Array, in Input, loss Loss) error {
	divisor, err := loss.Divisor(in.Layout)
	if err == nil {
		lossMass.run(in, &lossArgs{Loss: loss, dst: dst, scale: Over(1, divisor)})
	}
	return err
}

var lossMass = newFunction(boundByMemory, massSteps[float32](), massSteps[float64]())

type massValues[T Float] struct {
	smoothing smoothing[T]
	total     sums[T]
}

func massSteps[T Float]() steps[T, massValues[T], lossArgs] {
	return steps[T, massValues[T], lossArgs]{{
		Sweep: func(w *worker[T], v *massValues[T], a *lossArgs) { v.smoothing.countClasses(w, a) },
		Merge: func(w *worker[T], v *massValues[T], a *lossArgs) { v.smoothing.share(w, a) },
	}, {
		Sweep: func(w *worker[T], v *massValues[T], a *lossArgs) {
			w.dot(&v.total, v.smoothing.coefficients(w, a), w.Uniform(1))
		},
		Merge: func(w *worker[T], v *massValues[T], a *lossArgs) {
			w.mergeTotal(&v.total)
			for k := range w.Lanes {
				lane := w.FirstLane + k
				if a.dst.Set(lane, a.scale*v.total.at(k).Float64()); a.Ignores(lane) {
					a.dst.Set(lane, 0)
				}
			}
		},
	}}
}
