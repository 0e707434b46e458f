// Package op provides softmax, log-sum-exp and cross-entropy operators for
// Gorgonia graphs. They work on any rank and any axes, on views and transposed
// tensors, under TapeMachine and LispMachine, in float64, float32, [Float16]
// and [BFloat16]. Their gradients can be differentiated again: see package
// autodiff.
//
// Negative axes count from the end, and several axes act jointly. A lane is
// one vector along the chosen axes; no lane affects another. Axes that are not
// neighbours, and tensors that are not contiguous, cost a copy. Bad arguments are
// errors, never panics.
//
// Each function with options is also a method of them, and the zero options
// are the plain function:
//
//	op.SoftmaxOptions{Mask: causal, Temperature: 8}.Softmax(scores)
//
// An operator may reuse the memory of its result, so a node's Value holds only
// until the machine's next run. Clone it to keep it longer. Once a second
// machine is made over a node, or over a clone of its graph, that node allocates
// on every run instead, so that the machines do not disturb each other.
//
// # What a gradient costs
//
// In a graph that has its gradient, an operator saves from the forward pass what
// spares it the exponentials. A saved array has the size of the input, and is
// float32 for half precision. [LogSoftmax] saves the softmax, [LogSumExp] and
// [CrossEntropy] save their gradients, and [LogAddExp] saves each operand's share
// of the sum. [KL] saves its gradients. [Softmax] needs only its result, while
// [LogCumSumExp], and [LogSumExp] with a Bias, read their operands again.
//
// A graph with no gradient saves nothing, and TapeMachine skips the gradients in
// operands that gorgonia.Grad was not asked about. LispMachine gives no notice
// that it will go backward, so there the gradient evaluates the function again. It
// also computes the gradient in every float operand, even if nothing uses it.
//
// A call may add several nodes to the graph, which a drawing shows under one name.
// The others hold the saved arrays, so take Value only of a node that the call returned.
package op
