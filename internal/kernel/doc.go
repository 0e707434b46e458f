// Package kernel computes log-sum-exp, softmax, cross-entropy and their
// gradients on flat arrays. It checks no lengths; its callers do.
//
// A call is a job. The job is cut into tiles that fit the cache (plan.go), and
// a worker takes each tile through a few passes (softmax.go and its
// neighbours). The passes are all that an instruction set provides: in Go
// (portable*.go), or in assembly written by the generator in gen.
//
// Half-precision arrays are computed in float32, a tile at a time, and rounded
// once. The arrays of one job may mix float32 with the half types, but not
// with float64, masks excepted.
package kernel

//go:generate go -C gen run .
