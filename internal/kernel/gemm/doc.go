// Package gemm multiplies matrices: C = alpha·A·B + beta·C, where A is M×K and
// B is K×N.
//
// The microkernel keeps a tile of C in registers. It broadcasts elements of A,
// which can therefore have any strides, against vectors from the rows of B. The
// columns that one tile spans are a strip. Each element of C is summed in order
// of k, so its bits do not depend on the rows and columns around it.
//
// A [Worker] multiplies on one thread, by the [Method] that its caller names. That
// is how the fused layers use the package. [Multiply] chooses the Method itself,
// and shares the product among threads.
package gemm
