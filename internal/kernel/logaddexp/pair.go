// Package logaddexp computes the log-sum-exp of two arrays, element by element, as
// max + log1p(exp(−|x − y|)).
//
// Its gradient needs only the shares: the softmax of each pair. They are kept
// multiplied by a power of two, [Lift], so that none is subnormal.
package logaddexp

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// The lifts of the two kinds of share.
const singleLift, doubleLift = 0x1p64, 0x1p256

// Lift returns what a share of 1 is stored as, for operands of the given Kind.
func Lift(operands array.Kind) float64 {
	if operands == array.Float64 {
		return doubleLift
	}
	return singleLift
}

// LogAddExp stores log(exp(x) + exp(y)). The three have one Kind.
func LogAddExp(dst array.Array, x, y array.Broadcast) {
	run(task{pass: add, dst: dst, x: x, y: y})
}

// LogAddExpAndShares also stores the share of each operand in the sum. Shares
// are float64 for operands of that Kind, and otherwise float32.
func LogAddExpAndShares(dst, xShare, yShare array.Array, x, y array.Broadcast) {
	run(task{pass: addAndShare, dst: dst, xShare: xShare, yShare: yShare, x: x, y: y})
}

// Weigh stores g·share/Lift, which is the gradient in that share's operand. It
// is zero where the share is, whatever g holds.
func Weigh(dst, g, share array.Array) {
	run(task{pass: weigh, dst: dst, x: array.Broadcast{Array: g}, y: array.Broadcast{Array: share}})
}
