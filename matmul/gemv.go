package matmul

import (
	"math/bits"

	"gonum.org/v1/gonum/blas"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// tryGemv computes the product as one row, xᵀ·op(A)ᵀ, unless it is gonum's to compute or to
// panic at. It returns y without any excess, which gonum's Sgemv would clear if beta is zero.
func tryGemv[T array.Float](tA blas.Transpose, m, n int, alpha T, a []T, lda int, x []T, incX int, beta T, y []T, incY int) (trimmedY []T, done bool) {
	in, out := vector[T]{x, n, incX}, vector[T]{y, m, incY}
	if tA != blas.NoTrans {
		in.n, out.n = m, n
	}
	if !isMatrix(tA, out.n, in.n, len(a), lda) || !in.isValid() || !out.isValid() {
		return y, false
	}
	if gonumIsFasterAtGemv(in.n, out.n) {
		return y[:out.span()], false
	}
	arena := scratch.Get[scratch.Arena]()
	p := gemm.Product[T]{M: 1, N: out.n, K: in.n, Alpha: alpha, Beta: beta, B: gemm.Matrix[T]{Data: a, Stride: lda}.AsB()}
	p.A, p.C = in.asRow(arena, true).AsA(), out.asRow(arena, beta != 0)
	p.B.Transposed = tA == blas.NoTrans
	gemm.Multiply(p)
	out.set(p.C.Data)
	arena.Free()
	scratch.Put(arena)
	return y, true
}

// A vector has n elements, inc apart. If inc is negative, the last one comes first in data.
type vector[T array.Float] struct {
	data   []T
	n, inc int
}

func (v vector[T]) stride() int { return max(v.inc, -v.inc) }

func (v vector[T]) isValid() bool { return v.inc != 0 && spans(len(v.data), v.n, v.stride(), 1) }

func (v vector[T]) span() int { return (v.n-1)*v.stride() + 1 }

// index returns the place in data of element i.
func (v vector[T]) index(i int) int {
	if v.inc < 0 {
		i -= v.n - 1
	}
	return i * v.inc
}

// asRow returns v itself if it is contiguous. Otherwise it returns memory from the
// arena, with a copy of the elements if they are to be read.
func (v vector[T]) asRow(arena *scratch.Arena, read bool) gemm.Matrix[T] {
	row := v.data
	if v.inc != 1 {
		row = scratch.Take[T](arena, v.n)
		for i := 0; i < v.n && read; i++ {
			row[i] = v.data[v.index(i)]
		}
	}
	return gemm.Matrix[T]{Data: row, Stride: v.n}
}

// set copies back what asRow returned.
func (v vector[T]) set(row []T) {
	for i := 0; i < v.n && v.inc != 1; i++ {
		v.data[v.index(i)] = row[i]
	}
}

// spans tells whether a slice of the given length holds rows of the given width, a stride apart.
func spans(length, rows, stride, width int) bool {
	overflow, lastRow := bits.Mul(uint(rows-1), uint(stride))
	return overflow == 0 && width <= length && lastRow <= uint(length-width)
}
