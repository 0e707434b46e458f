// Package op provides softmax, log-sum-exp and cross-entropy operators for
// Gorgonia graphs. They work on any rank and any axes, on views and transposed
// tensors, under TapeMachine and LispMachine, in float64, float32, [Float16]
// and [BFloat16]. Their gradients can be differentiated again: see package
// autodiff.
//
// Negative axes count from the end, and several axes act jointly. A lane is
// one vector along the chosen axes; no lane affects another. Bad arguments are
// errors, never panics.
//
// Each function with options is also a method of them, and the zero options
// are the plain function:
//
//	op.SoftmaxOptions{Mask: causal, Temperature: 8}.Softmax(scores)
//
// An operator may reuse the memory of its result, so a node's Value holds only
// until the machine's next run. Clone it to keep it longer.
package op
