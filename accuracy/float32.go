package accuracy

import "math"

// partialSums is how many running sums a library keeps: one vector register's.
const partialSums = 16

// fitsFloat32 reports whether every number of the format is a float32.
func (a *arithmetic) fitsFloat32() bool {
	single := &FP32.arith
	return a.precision <= single.precision && a.minExp >= single.minExp && a.max <= single.max
}

// runFloat32Sums leaves in ev.g the softmax as libraries compute it: shifted, with
// float32 terms and sums, and rounded to the format once. A format that float32
// cannot hold is given float64 instead.
func (ev *evaluator) runFloat32Sums() {
	if ev.arith.fitsFloat32() {
		softmaxIn[float32](ev.g, ev.x, &ev.exact)
		ev.arith.roundPositive(ev.g)
	} else {
		softmaxIn[float64](ev.g, ev.x, &ev.exact)
		ev.arith.roundAll(ev.g, ev.g, 0)
	}
}

// softmaxIn stores in dst the softmax of x, with every operation rounded to T.
func softmaxIn[T float32 | float64](dst, x []float64, exact *reference) {
	var sums [partialSums]T
	dst, probabilities, shift, total := dst[:len(x)], exact.softmax[:len(x)], exact.xMax, 1/exact.gMax
	for i, v := range x {
		// Where the difference is exact, as it mostly is, the reference has its exponential.
		term := T(probabilities[i] * total)
		if d := float64(T(v - shift)); d != v-shift || exact.useDoubleDouble {
			term = T(math.Exp(d))
		}
		dst[i] = float64(term)
		sums[uint(i)%partialSums] += term
	}
	for half := partialSums / 2; half > 0; half /= 2 {
		for i := range half {
			sums[i] += sums[i+half]
		}
	}
	for i, term := range dst {
		dst[i] = float64(T(term) / sums[0])
	}
}
