// Package maxshift computes log-sum-exp, softmax and log-softmax on slices, with
// vector instructions and by the shifted algorithm of Blanchard, Higham and
// Higham, "Accurate Computation of the Log-Sum-Exp and Softmax Functions" (2019).
// Package op has the same functions as Gorgonia operators.
//
// # Accuracy
//
// A lane is one vector along the chosen axis, and never affects another. Every
// component of a softmax or log-softmax is within 4 ULP of the exact value, at
// any length, spread and offset. So is a log-sum-exp y, with the ULP taken at
// max(|y|, y − max x). Results are the same bits for any GOMAXPROCS.
//
// # Arguments
//
// The destination comes first, and may be the very slice that is an input of its
// length. A wrong length, a negative or overflowing [Layout] and any other
// overlap are programming errors: the function panics, before it writes anything.
//
// No function allocates once it has warmed up. Large inputs use up to GOMAXPROCS
// threads. All functions are safe for concurrent use.
package maxshift
