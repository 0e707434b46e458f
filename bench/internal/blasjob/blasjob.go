// Package blasjob runs the product jobs on any BLAS that has gonum's interface.
package blasjob

import (
	"gonum.org/v1/gonum/blas"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// A BLAS has the real routines.
type BLAS interface {
	blas.Float32
	blas.Float64
}

// Prepare takes a job of job.Product or job.MatrixVector.
func Prepare(impl BLAS, j job.Job, a job.Arena) job.Kernel {
	if j.Type == job.Float32 {
		return prepare(impl.Sgemm, impl.Sgemv, j, a)
	}
	return prepare(impl.Dgemm, impl.Dgemv, j, a)
}

type (
	gemm[T job.Float] func(tA, tB blas.Transpose, m, n, k int, alpha T, a []T, lda int, b []T, ldb int, beta T, c []T, ldc int)
	gemv[T job.Float] func(tA blas.Transpose, m, n int, alpha T, a []T, lda int, x []T, incX int, beta T, y []T, incY int)
)

var transposition = map[bool]blas.Transpose{false: blas.NoTrans, true: blas.Trans}

func prepare[T job.Float](gemm gemm[T], gemv gemv[T], j job.Job, a job.Arena) job.Kernel {
	x, w, y := job.Slice[T](a, j.In[0]), job.Slice[T](a, j.In[1]), job.Slice[T](a, j.Out[0])
	transposedX, transposedW := j.Variant.Transposed()
	tX, tW := transposition[transposedX], transposition[transposedW]
	rows, columns := j.In[0].Dims[0], j.In[0].Dims[1]
	if j.Function == job.MatrixVector {
		return job.Kernel{Call: func() error { gemv(tX, rows, columns, 1, x, columns, w, 1, 0, y, 1); return nil }}
	}
	m, n, strideW := j.Out[0].Dims[0], j.Out[0].Dims[1], j.In[1].Dims[1]
	k := len(x) / m
	return job.Kernel{Call: func() error { gemm(tX, tW, m, n, k, 1, x, columns, w, strideW, 0, y, n); return nil }}
}
