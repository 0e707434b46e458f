// Package matmul gives gonum and Gorgonia fast matrix products, without cgo.
//
// Importing it changes nothing. Name [BLAS] to each library that should use it,
// once, before any computation:
//
//	gorgonia.Use(matmul.BLAS{}) // Gorgonia, and package tensor with it
//	tensor.Use(matmul.BLAS{})   // package tensor without Gorgonia
//	blas64.Use(matmul.BLAS{})   // gonum's mat, lapack64 and blas64
//	blas32.Use(matmul.BLAS{})   // gonum's blas32
package matmul

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
)

// BLAS is gonum's BLAS with its own Sgemm, Dgemm, Sgemv and Dgemv. They take the
// same arguments, and panic as gonum's do. They are safe for concurrent use, use all
// threads, give the same bits on any number, and allocate nothing once warm.
//
// Gonum skips most terms whose factor from A is zero, and BLAS does not. So gonum
// can be quicker when A is nearly all zeros, as a one-hot matrix is. And where such
// a zero meets an infinity or NaN in B, BLAS gives NaN, while gonum may not.
//
// Tiny products are left to gonum. So is every product on an amd64 processor
// without AVX2, or under the purego build tag there, and gonum does allocate.
type BLAS struct{ gonum.Implementation }

// Sgemm computes C = alpha·op(A)·op(B) + beta·C, where op(A) is m×k and op(B) is k×n.
// If beta is zero, C is not read.
func (impl BLAS) Sgemm(tA, tB blas.Transpose, m, n, k int, alpha float32, a []float32, lda int, b []float32, ldb int, beta float32, c []float32, ldc int) {
	if !tryGemm(tA, tB, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc) {
		impl.Implementation.Sgemm(tA, tB, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
	}
}

// Dgemm is [BLAS.Sgemm] in float64.
func (impl BLAS) Dgemm(tA, tB blas.Transpose, m, n, k int, alpha float64, a []float64, lda int, b []float64, ldb int, beta float64, c []float64, ldc int) {
	if !tryGemm(tA, tB, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc) {
		impl.Implementation.Dgemm(tA, tB, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
	}
}

// Sgemv computes y = alpha·op(A)·x + beta·y, where A is m×n. If beta is zero, y is not read.
func (impl BLAS) Sgemv(tA blas.Transpose, m, n int, alpha float32, a []float32, lda int, x []float32, incX int, beta float32, y []float32, incY int) {
	if y, done := tryGemv(tA, m, n, alpha, a, lda, x, incX, beta, y, incY); !done {
		impl.Implementation.Sgemv(tA, m, n, alpha, a, lda, x, incX, beta, y, incY)
	}
}

// Dgemv is [BLAS.Sgemv] in float64.
func (impl BLAS) Dgemv(tA blas.Transpose, m, n int, alpha float64, a []float64, lda int, x []float64, incX int, beta float64, y []float64, incY int) {
	if y, done := tryGemv(tA, m, n, alpha, a, lda, x, incX, beta, y, incY); !done {
		impl.Implementation.Dgemv(tA, m, n, alpha, a, lda, x, incX, beta, y, incY)
	}
}

// tryGemm computes the product, unless it is gonum's to compute or to panic at.
func tryGemm[T array.Float](tA, tB blas.Transpose, m, n, k int, alpha T, a []T, lda int, b []T, ldb int, beta T, c []T, ldc int) (done bool) {
	if !isMatrix(tA, m, k, len(a), lda) || !isMatrix(tB, k, n, len(b), ldb) || !isMatrix(blas.NoTrans, m, n, len(c), ldc) {
		return false
	}
	// Gonum multiplies a zero alpha into some of its sums, which keeps their NaNs.
	if alpha != 0 && gonumIsFasterAtGemm(m, n, k, tA == blas.NoTrans && tB != blas.NoTrans) {
		return false
	}
	p := gemm.Product[T]{
		M: m, N: n, K: k, Alpha: alpha, Beta: beta,
		A: gemm.Matrix[T]{Data: a, Stride: lda}.AsA(), B: gemm.Matrix[T]{Data: b, Stride: ldb}.AsB(), C: gemm.Matrix[T]{Data: c, Stride: ldc},
	}
	if p.B.Transposed = tB != blas.NoTrans; tA != blas.NoTrans {
		p.A = p.A.T()
	}
	gemm.Multiply(p)
	return true
}

// isMatrix tells whether a slice of the given length holds a matrix that is not empty,
// and has the given rows and columns after t has been applied.
func isMatrix(t blas.Transpose, rows, columns, length, stride int) bool {
	switch t {
	case blas.NoTrans:
	case blas.Trans, blas.ConjTrans:
		rows, columns = columns, rows
	default:
		return false
	}
	return rows > 0 && columns > 0 && stride >= columns && spans(length, rows, stride, columns)
}
