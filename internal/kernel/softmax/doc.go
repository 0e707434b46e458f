// Package softmax computes log-sum-exp, softmax, cross-entropy and their
// gradients on flat arrays. It checks no lengths; its callers do.
//
// Each file has one function and its gradient, as the steps that package tile
// takes every lane through. In a gradient, g is the gradient in the function's
// result. A result may overwrite any operand of its own size. A function with "And"
// in its name also stores what its gradient needs, which scale.go then finishes.
//
// Half-precision arrays are computed in float32, a tile at a time, and rounded once.
package softmax
