package accuracy

import "math"

// LogSumExpCondition returns ‖x‖∞/|y|, the relative condition number of
// log-sum-exp at x in the ∞-norm. It is +Inf where y is 0, but 1 for x = [0],
// and NaN if x is empty or all masked, or holds a NaN or +Inf.
func LogSumExpCondition(x []float64) float64 {
	r := reference{useDoubleDouble: true}
	if !r.evaluate(x) {
		return math.NaN()
	}
	return r.logSumExpCondition()
}

// SoftmaxCondition returns the relative condition number of softmax at x in the
// ∞-norm, found in O(n), and the paper's upper bound on it, ‖x‖∞/‖g‖∞. Both are
// NaN if x is empty or all masked, or holds a NaN or +Inf.
func SoftmaxCondition(x []float64) (exact, bound float64) {
	r := reference{useDoubleDouble: true}
	if !r.evaluate(x) {
		return math.NaN(), math.NaN()
	}
	return r.softmaxCondition(), r.norm() / r.gMax
}

func (r *reference) norm() float64 { return max(math.Abs(r.xMin), math.Abs(r.xMax)) }

func (r *reference) logSumExpCondition() float64 {
	if r.n == 1 {
		return 1 // the identity, at 0 as anywhere
	}
	return r.norm() / math.Abs(r.lse.Hi)
}

// Row i of the Jacobian has 1-norm 2gᵢ(1 − gᵢ), which the largest gᵢ maximizes.
// That leaves 2(1 − gMax)‖x‖∞, and 1 − gMax = rest·gMax without cancellation.
func (r *reference) softmaxCondition() float64 { return 2 * r.rest.Hi * r.gMax * r.norm() }
