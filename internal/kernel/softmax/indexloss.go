package softmax

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// In an index loss one class of each lane counts, so only it is touched outside
// the microkernels. The loss is weight·((max − logit)/temperature + log), and its
// gradient weight·(softmax − 1 at the target)/temperature.
var (
	indexLossAndGradient = newFunction(boundByExp, indexLossSteps[float32](), indexLossSteps[float64]())
	indexLoss            = indexLossAndGradient.withoutLastStep()
)

type indexLossValues[T Float] struct {
	logValues[T]
	target sums[T]    // the target's logit; a sum, as the other blocks add zeros
	scale  perLane[T] // of the lane's loss in the reduced one
}

func indexLossSteps[T Float]() steps[T, indexLossValues[T], lossArgs] {
	return steps[T, indexLossValues[T], lossArgs]{{
		Sweep: func(w *worker[T], v *indexLossValues[T], a *lossArgs) {
			v.pickTargets(w, a)
			sumExpOfLogits(w, &v.logValues, &logArgs{p: a.dx})
		},
		Merge: func(w *worker[T], v *indexLossValues[T], a *lossArgs) {
			w.mergeTotal(&v.target)
			takeLog(w, &v.logValues, &logArgs{p: a.dx})
			v.storeLosses(w, a)
		},
	}, {
		Sweep: func(w *worker[T], v *indexLossValues[T], a *lossArgs) {
			dx := w.Output(a.dx)
			w.normalizeScaled(dx, w.savedOrNewExps(a.dx, &v.max), &v.inverse, &v.scale)
			v.subtractAtTargets(w, a, dx)
			w.applyRestOfScale(dx)
			w.storeGradient(a.dx, dx, &v.target.Hi, &v.log.value)
		},
	}}
}

func (v *indexLossValues[T]) pickTargets(w *worker[T], a *lossArgs) {
	x := w.logits()
	across, along := w.Steps(x)
	for k, class := range a.Classes[w.FirstLane:][:w.Lanes] {
		var logit T
		if j := class - w.First; uint(j) < uint(w.N) {
			logit = x.Data[k*across+j*along]
		}
		v.target.Hi[k] = logit
	}
	if w.InBlocks() {
		w.Fill(&v.target.Lo, 0)
		w.recordTotal(&v.target)
	}
}

// storeLosses also sets the scale.
func (v *indexLossValues[T]) storeLosses(w *worker[T], a *lossArgs) {
	var room [tile.MaxLanes]float64
	losses := room[:w.Lanes]
	for k := range losses {
		below := float64(v.max.value[k]) - float64(v.target.Hi[k])
		if below != below {
			// The target is +Inf, or the whole lane −Inf, or else the logarithm is NaN.
			if below = 0; v.max.value[k] < 0 {
				below = math.Inf(1)
			}
		}
		if w.temperature != 1 {
			below /= w.temperature
		}
		losses[k] = below + float64(v.log.value[k])
	}
	scale := a.scale * float64(w.inverseTemperature())
	if w.Fill(&v.scale, T(scale)); !a.plain() {
		for k := range losses {
			weight := a.laneWeight(w.FirstLane + k)
			losses[k], v.scale[k] = timesUnlessZero(weight, losses[k]), T(weight*scale)
		}
	}
	storeLosses(w, a, losses)
}

func (v *indexLossValues[T]) subtractAtTargets(w *worker[T], a *lossArgs, dx view[T]) {
	across, along := w.Steps(dx)
	for k, class := range a.Classes[w.FirstLane:][:w.Lanes] {
		scale, j := v.scale[k], class-w.First
		switch {
		case scale == 0 && math.IsNaN(float64(v.log.value[k])): // a NaN in a lane that does not count has no effect
			for j := range w.N {
				dx.Data[k*across+j*along] = 0
			}
		case scale == 0 || uint(j) >= uint(w.N) || v.sum.empty(k):
		case v.target.Hi[k] == v.max.value[k]: // where p − 1 could cancel
			rest := float64(v.sum.rest.Hi[k]) + float64(v.sum.rest.Lo[k])
			dx.Data[k*across+j*along] = T(-float64(scale) * (rest / (rest + float64(v.sum.largest[k]))))
		default:
			dx.Data[k*across+j*along] -= scale
		}
	}
}
