// Package accuracy tells how log-sum-exp and softmax behave in a given
// floating-point format. It follows P. Blanchard, D. J. Higham and N. J. Higham,
// "Accurate Computation of the Log-Sum-Exp and Softmax Functions" (2019), whose
// algorithm and theorem numbers it uses.
//
// A [Format] rounds numbers, an [Algorithm] evaluates the two functions with
// every operation rounded to a format and bounds its own error, and an [Audit]
// measures all the algorithms on a stream of vectors, beside the softmax with
// float32 sums that libraries compute.
//
// Throughout, y is the log-sum-exp of a vector x of length n, g is its softmax
// and u is the format's unit roundoff. Errors and bounds are relative and in
// units of u: |ŷ − y| / (u·|y|) and ‖ĝ − g‖∞ / (u·‖g‖∞). An entry of −Inf is a
// masked class: it adds exactly nothing, so it counts neither in n nor in min x.
package accuracy
