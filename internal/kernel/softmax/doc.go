// Package softmax computes softmax, log-sum-exp, cross-entropy and their gradients
// on flat arrays. It checks no lengths; its callers do.
//
// Each function has a file, where it is a list of steps for package tile. The
// steps call the methods of a worker, which run the microkernels: see sumexp.go,
// normalize.go, log.go, gradient.go and arithmetic.go. The portable microkernels
// are plain Go, and define what the generated ones do. README.md proves the
// bound on the error.
//
// In a gradient, g is the gradient in the function's result. A result may
// overwrite any operand of its own size. A function with "And" in its name also
// stores what its gradient needs, which scale.go then finishes. Half-precision
// arrays are computed in float32, and rounded once.
package softmax
