// Package scan computes the running log-sum-exp, and its derivatives.
//
// Each position is shifted by the maximum so far, whose exponential is left out of the
// sum. With e = exp(−|x − max|), one step takes that rest to rest·decay + e,
// where decay is e if x is the new maximum and 1 otherwise. The derivatives are
// recurrences with the same decay. All are computed in float64, and for a
// float64 result they carry their rounding errors.
//
// A recurrence is serial, so a vector runs across lanes. Lanes that are long or
// few are cut into segments, which then count as lanes: one visit sums each
// segment, the sums are joined in order, and another visit starts from those.
package scan

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// An Input is the lanes to be scanned. Every other operand has the Kind and the
// length of X.
type Input struct {
	X array.Array
	array.Layout
	Reverse bool // scan from the end of each lane
}

// LogCumSumExp stores at each position the log-sum-exp of its lane up to there.
func LogCumSumExp(dst array.Array, in Input) { run(forward, dst, array.Array{}, in) }

// Tangent stores the Jacobian of LogCumSumExp times v.
func Tangent(dst, v array.Array, in Input) { run(tangent, dst, v, in) }

// Backward stores the gradient in the input, given g in the result.
func Backward(dst, g array.Array, in Input) { run(backward, dst, g, in) }
