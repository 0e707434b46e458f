package softmax

import (
	"cmp"
	"math"
)

// Dominant is the probability above which a class's gradient is formed from
// the other classes, because forming it from 1 − p would cancel.
const Dominant = 0.75

// splitSums are the sums that a gradient needs, with any Dominant class kept apart.
type splitSums[T Float] struct {
	dominantG perLane[T] // g at that class, or zero if there is none
	otherP    sums[T]    // Σ p over the other classes
	otherG    sums[T]    // Σ g over them, or Σ p·g

	allFinite flag // every g is, and these are far from overflow
}

// splitSum finds the sums for log-softmax's gradient.
func (w *worker[T]) splitSum(split *splitSums[T], p, g view[T]) {
	w.args.split = split
	w.overElements(w.overTile.splitSum, p, p, g)
	w.recordSums(&split.otherG, &split.otherP, &split.dominantG)
}

// splitDot finds the sums for softmax's gradient. Where p is zero, g has no effect.
func (w *worker[T]) splitDot(split *splitSums[T], p, g view[T]) {
	w.args.split = split
	w.overElements(w.overTile.splitDot, p, p, g)
	if w.overLanes(w.kernels.findLargeSums); w.args.found != 0 {
		w.overElements(w.overTile.splitGuardedDot, p, p, g)
	}
	split.allFinite.set = w.args.found == 0 && !w.InBlocks()
	w.recordSums(&split.otherG, &split.otherP, &split.dominantG)
}

func (w *worker[T]) mergeSplit(split *splitSums[T]) {
	split.allFinite.set = split.allFinite.set && !w.InBlocks()
	w.mergeSums(&split.otherG, &split.otherP, &split.dominantG)
}

// softmaxGradient stores scale·p·(g − Σ p·g). If allFinite is set, every lane has the same scale.
func (w *worker[T]) softmaxGradient(dst, p, g view[T], split *splitSums[T], scale *perLane[T]) {
	microkernel := w.overTile.guardedSoftmaxGradient
	if split.allFinite.set && scale[0] <= 1 {
		microkernel = w.overTile.softmaxGradient
	}
	w.args.split, w.args.scale = split, scale
	w.overElements(microkernel, dst, p, g)
}

// logSoftmaxGradient stores scale·(g − p·Σ g).
func (w *worker[T]) logSoftmaxGradient(dst, p, g view[T], split *splitSums[T], scale *perLane[T]) {
	w.args.split, w.args.scale = split, scale
	w.overElements(w.overTile.logSoftmaxGradient, dst, p, g)
}

// storeSplitGradient is storeGradient for what the two above have made.
func (w *worker[T]) storeSplitGradient(dst Array, dx view[T], split *splitSums[T]) {
	w.storeGradient(dst, dx, &split.otherG.Hi, &split.dominantG, &split.otherP.Hi)
}

// A gradient is divided by the temperature. One beyond 2^±maxScaleExponent has no
// inverse that is safe to multiply by, and is applied in parts.
const maxScaleExponent = 60

// A gradientScale is one over the temperature: first·rest^parts. There are parts only if it is extreme.
type gradientScale[T Float] struct {
	first, rest T
	parts       int
}

func gradientScaleFor[T Float](temperature float64) gradientScale[T] {
	fraction, exponent := math.Frexp(temperature)
	return gradientScale[T]{
		first: T(math.Ldexp(1/fraction, -exponent%maxScaleExponent)),
		rest:  T(math.Ldexp(1, -maxScaleExponent*cmp.Compare(exponent, 0))),
		parts: max(exponent, -exponent) / maxScaleExponent,
	}
}

// inverseTemperature returns one over the temperature, or the first part of that.
func (w *worker[T]) inverseTemperature() T { return w.gradientScale.first }

// finishTemperature multiplies dx by any other parts, which are powers of two.
func (w *worker[T]) finishTemperature(dx view[T]) {
	for range w.gradientScale.parts {
		w.Fill(&w.spare.scale, w.gradientScale.rest)
		w.scale(dx, dx, &w.spare.scale)
	}
}
