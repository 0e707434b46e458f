package softmax

import (
	"cmp"
	"math"
)

// Dominant is the probability above which a class's gradient is formed from
// the other classes, because forming it from 1 − p would cancel.
const Dominant = 0.75

// gradientSums are the sums that a gradient needs, with any Dominant class kept apart.
type gradientSums[T Float] struct {
	dominantG perLane[T] // g at that class, or zero if there is none
	otherP    sums[T]    // Σ p over the other classes
	otherG    sums[T]    // Σ g over them, or Σ p·g

	allFinite flag // every g is, and these are far from overflow
}

// sumUpstream finds the sums for log-softmax's gradient.
func (w *worker[T]) sumUpstream(s *gradientSums[T], p, g view[T]) {
	w.args.gradient = s
	w.overElements(w.overTile.sumUpstream, p, p, g)
	w.recordSums(&s.otherG, &s.otherP, &s.dominantG)
}

// sumProducts finds the sums for softmax's gradient. Where p is zero, g has no effect.
func (w *worker[T]) sumProducts(s *gradientSums[T], p, g view[T]) {
	w.args.gradient = s
	w.overElements(w.overTile.sumProducts, p, p, g)
	if w.overLanes(w.kernels.findLargeSums); w.args.found != 0 {
		w.overElements(w.overTile.sumGuardedProducts, p, p, g)
	}
	s.allFinite.set = w.args.found == 0 && !w.InBlocks()
	w.recordSums(&s.otherG, &s.otherP, &s.dominantG)
}

func (w *worker[T]) mergeGradientSums(s *gradientSums[T]) {
	s.allFinite.set = s.allFinite.set && !w.InBlocks()
	w.mergeSums(&s.otherG, &s.otherP, &s.dominantG)
}

// softmaxGradient stores scale·p·(g − Σ p·g). If allFinite is set, every lane has the same scale.
func (w *worker[T]) softmaxGradient(dst, p, g view[T], s *gradientSums[T], scale *perLane[T]) {
	microkernel := w.overTile.guardedSoftmaxGradient
	if s.allFinite.set && scale[0] <= 1 {
		microkernel = w.overTile.softmaxGradient
	}
	w.args.gradient, w.args.scale = s, scale
	w.overElements(microkernel, dst, p, g)
}

// logSoftmaxGradient stores scale·(g − p·Σ g).
func (w *worker[T]) logSoftmaxGradient(dst, p, g view[T], s *gradientSums[T], scale *perLane[T]) {
	w.args.gradient, w.args.scale = s, scale
	w.overElements(w.overTile.logSoftmaxGradient, dst, p, g)
}

// storeSoftmaxGradient is storeGradient for what the two above have made.
func (w *worker[T]) storeSoftmaxGradient(dst Array, dx view[T], s *gradientSums[T]) {
	w.storeGradient(dst, dx, &s.otherG.Hi, &s.dominantG, &s.otherP.Hi)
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

// applyRestOfScale multiplies dx by any other parts, which are powers of two.
func (w *worker[T]) applyRestOfScale(dx view[T]) {
	for range w.gradientScale.parts {
		w.Fill(&w.spare.scale, w.gradientScale.rest)
		w.scale(dx, dx, &w.spare.scale)
	}
}
