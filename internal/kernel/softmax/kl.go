package softmax

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// KL stores in dst the Kullback–Leibler divergence Σ p·log(p/q), where p is the
// softmax of targets and q that of the input: one number, or one for each lane if the
// reduction is None. It also stores its gradients in both, unless they are absent.
//
// The terms of that sum cancel when p and q are close. With r = log(q/p), the same
// sum is Σ p·(exp(r) − 1 − r), whose terms are never negative. Where |r| ≤ 1 a term
// comes from its series, and elsewhere it is q − p − p·r.
func KL(dst, dx, dTargets Array, in Input, targets Array, reduction Reduction) {
	divisor := 1.0
	if reduction == Mean {
		divisor = float64(in.Lanes())
	}
	a := klArgs{lossArgs{Loss: Loss{Reduction: reduction}, dst: dst, dx: dx, scale: Over(1, divisor)}, targets, dTargets}
	if total := kl.run(in, &a); reduction != None {
		dst.Set(0, Over(total, divisor))
	}
}

type klArgs struct {
	lossArgs
	targets, dTargets Array
}

var kl = newFunction(boundByExp, klSteps[float32](), klSteps[float64]())

// klValues are what KL finds for each lane. They are in terms of the differences
// d = ((x − max x) − (targets − max targets))/temperature, which are r plus a constant.
type klValues[T Float] struct {
	q, p logValues[T]

	maxDifference sums[T]    // max x − max targets, exactly
	mean          sums[T]    // Σ p·d
	center        perLane[T] // what is taken from d to give r
	divergence    divergenceSums[T]

	// The gradient in the targets is −p·(d − mean). That can cancel, so it forms the
	// differences again, less meanDifference, and then takes off what mean remains.
	meanDifference sums[T]
	sums           gradientSums[T]
}

// divergenceSums are the sums of the microkernel divergence.
type divergenceSums[T Float] struct {
	terms sums[T]
	farQ  sums[T] // Σ q where |r| > 1
}

func klSteps[T Float]() steps[T, klValues[T], klArgs] {
	return steps[T, klValues[T], klArgs]{{
		Sweep: func(w *worker[T], v *klValues[T], a *klArgs) {
			w.findMax(&v.p.max, loadTargets(w, a))
			w.storeExp(absent, &v.p.sum, loadTargets(w, a), &v.p.max)
		},
		Merge: func(w *worker[T], v *klValues[T], _ *klArgs) { v.p.invertAndTakeLog(w) },
	}, {
		Sweep: func(w *worker[T], v *klValues[T], _ *klArgs) { v.q.storeExp(w, absent) },
		Merge: func(w *worker[T], v *klValues[T], _ *klArgs) {
			v.q.invertAndTakeLog(w)
			for k := range w.Lanes {
				v.maxDifference.set(k, dd.Sum(float64(v.q.max.top[k]), -float64(v.p.max.top[k])))
			}
		},
	}, {
		Sweep: func(w *worker[T], v *klValues[T], a *klArgs) {
			p, _, d := v.views(w, a)
			w.dot(&v.mean, p, d)
		},
		Merge: func(w *worker[T], v *klValues[T], _ *klArgs) {
			w.mergeTotal(&v.mean)
			v.chooseCenters(w)
		},
	}, {
		Sweep: func(w *worker[T], v *klValues[T], a *klArgs) {
			p, q, d := v.views(w, a)
			w.args.divergence, w.args.center, w.args.z = &v.divergence, &v.center, d
			w.overElements(w.overTile.divergence, p, p, q)
			w.recordSums(&v.divergence.terms, &v.divergence.farQ, nil)
		},
		Merge: func(w *worker[T], v *klValues[T], a *klArgs) {
			w.mergeSums(&v.divergence.terms, &v.divergence.farQ, nil)
			if v.storeLosses(w, a); !a.dx.Present() && !a.dTargets.Present() {
				w.Stop()
			}
		},
	}, {
		Sweep: func(w *worker[T], v *klValues[T], a *klArgs) {
			if a.dx.Present() {
				v.storeGradientInLogits(w, a)
			}
			if a.dTargets.Present() {
				p, centered := v.centered(w, a)
				w.sumProducts(&v.sums, p, centered)
			}
		},
		Merge: func(w *worker[T], v *klValues[T], a *klArgs) {
			if !a.dTargets.Present() {
				w.Stop()
				return
			}
			w.mergeGradientSums(&v.sums)
			v.sums.allFinite.set = false // which would need equal scales
		},
	}, {
		Sweep: func(w *worker[T], v *klValues[T], a *klArgs) {
			p, centered := v.centered(w, a)
			dTargets := w.Output(a.dTargets)
			w.softmaxGradient(dTargets, p, centered, &v.sums, v.scales(w, -a.scale, &v.p.sum))
			v.storeGradient(w, a.dTargets, dTargets)
		},
	}}
}

func loadTargets[T Float](w *worker[T], a *klArgs) view[T] {
	return w.Once("targets", absent, func() view[T] { return w.LoadMasked(a.targets, T(math.Inf(-1))) })
}

func (v *klValues[T]) views(w *worker[T], a *klArgs) (p, q, d view[T]) {
	d = w.Once("differences", absent, func() view[T] { return v.differences(w, a, &v.maxDifference) })
	return w.softmax(loadTargets(w, a), &v.p.max, &v.p.inverse), w.softmax(w.logits(), &v.q.max, &v.q.inverse), d
}

// centered returns p, and d less nearly all of its mean.
func (v *klValues[T]) centered(w *worker[T], a *klArgs) (p, d view[T]) {
	d = w.Once("centered", absent, func() view[T] { return v.differences(w, a, &v.meanDifference) })
	return w.softmax(loadTargets(w, a), &v.p.max, &v.p.inverse), d
}

// differences returns (x − targets − shift)/temperature, rounding only that result.
func (v *klValues[T]) differences(w *worker[T], a *klArgs, shift *sums[T]) view[T] {
	d, x, targets := w.Buffer(), w.lessOffset(w.logits(), &v.q.max), w.lessOffset(loadTargets(w, a), &v.p.max)
	w.args.total = shift
	w.overElements(w.overTile.differences, d, x, targets)
	return d
}

// The true center is the difference of the two logarithms, and also the mean plus
// the divergence. The former has an error of a few ULP of 1, which would swamp a
// small divergence. So a lane that is close takes the mean, and corrects for that.
func (v *klValues[T]) isClose(k int) bool {
	return v.q.log.value[k]-v.p.log.value[k]-v.mean.Hi[k] < 0x1p-6
}

func (v *klValues[T]) chooseCenters(w *worker[T]) {
	for k := range w.Lanes {
		mean := v.mean.at(k).Float64()
		if v.center[k] = v.q.log.value[k] - v.p.log.value[k]; v.isClose(k) {
			v.center[k] = T(mean)
		}
		v.meanDifference.set(k, v.maxDifference.at(k).Plus(mean/w.args.exp.unroundedInverse.Hi))
	}
}

// storeLosses also corrects the centers.
func (v *klValues[T]) storeLosses(w *worker[T], a *klArgs) {
	var losses [tile.MaxLanes]float64
	for k := range w.Lanes {
		loss := v.divergence.terms.at(k).Float64()
		if v.isClose(k) {
			// Each r was too large by the divergence, and so was the q that the series implied.
			loss = math.Log1p(loss / (1 - float64(v.divergence.farQ.Hi[k])))
			v.center[k] = T(v.mean.at(k).Float64() + loss)
		}
		if !v.p.sum.empty(k) {
			losses[k] = max(loss, 0)
		}
		if !(losses[k] < math.Inf(1)) { // perhaps through a class that the mean left out, as its p underflowed
			v.meanDifference.Hi[k] = T(math.NaN())
		}
	}
	storeLosses(w, &a.lossArgs, losses[:w.Lanes])
}

// storeGradientInLogits stores q − p, which where the two are close is p·expm1(r). It uses up q.
func (v *klValues[T]) storeGradientInLogits(w *worker[T], a *klArgs) {
	p, q, d := v.views(w, a)
	w.args.center, w.args.scale, w.args.z = &v.center, v.scales(w, a.scale, &v.q.sum), d
	w.overElements(w.overTile.divergenceGradient, q, p, q)
	v.storeGradient(w, a.dx, q)
}

// scales returns scale over the temperature, but zero for a lane in which p or
// the operand's own distribution is empty.
func (v *klValues[T]) scales(w *worker[T], scale float64, own *expSums[T]) *perLane[T] {
	w.Fill(&w.spare.scale, T(scale)*w.inverseTemperature())
	for k := range w.Lanes {
		if v.p.sum.empty(k) || own.empty(k) {
			w.spare.scale[k] = 0
		}
	}
	return &w.spare.scale
}

func (v *klValues[T]) storeGradient(w *worker[T], dst Array, gradient view[T]) {
	w.applyRestOfScale(gradient)
	w.storeGradient(dst, gradient, &v.p.log.value, &v.q.log.value)
}
