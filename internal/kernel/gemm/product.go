package gemm

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// A Product is C = Alpha·A·B + Beta·C. If Beta is zero, C is not read.
type Product[T array.Float] struct {
	M, N, K     int
	Alpha, Beta T

	A Strided[T]
	B Stored
	C Matrix[T]

	Method Method

	// Addend, if present, is what Beta multiplies instead of C. A Stride of zero repeats one row.
	Addend Matrix[T]

	// ColumnBetas, if present, is a Beta for each column. It is for the InPlace method.
	ColumnBetas []T

	// MaxRun, if set, is the most terms that the InPlace and Packed methods sum in one
	// go. Two runs have 0.7 times the rounding error of one, and cost as much as one more term.
	MaxRun int

	PrefetchC bool // C is unlikely to be in the cache

	// Next, if present, is memory that will be wanted after B. The Streamed method
	// prefetches as much from its start as it reads of B.
	Next array.Array
}

// A Method is a way through the factors. All three sum each element's terms in
// order of k, except that Streamed sums along the rows of a transposed B in vectors.
type Method uint8

const (
	// InPlace reads the factors where they lie, which suits those that are in the
	// cache. B must not be transposed.
	InPlace Method = iota

	// Packed copies large factors, a block at a time, into the order that the microkernel reads.
	Packed

	// Streamed is for an A of so few rows that the time goes in reading B. It
	// widens half precision as it loads it, and prefetches.
	Streamed
)

// block returns the part of p that adds k terms, from term kFirst on, to the
// m×n block of C at row i and column j.
func (p *Product[T]) block(i, j, kFirst, m, n, k int) Product[T] {
	b := *p
	b.M, b.N, b.K = m, n, k
	b.C, b.Addend = p.C.From(i, j), p.Addend.From(i, j)
	if k > 0 {
		b.A, b.B = p.A.from(i, kFirst), p.B.From(kFirst, j)
	}
	if kFirst > 0 {
		b.Beta, b.Addend = 1, Matrix[T]{}
	}
	return b
}

// addend returns what beta multiplies, which is absent if beta is zero.
func (p *Product[T]) addend() Matrix[T] {
	switch {
	case p.Beta == 0 && p.ColumnBetas == nil:
		return Matrix[T]{}
	case len(p.Addend.Data) > 0:
		return p.Addend
	}
	return p.C
}

// check panics unless the matrices hold their elements, since the microkernels would not.
func (p *Product[T]) check() {
	p.C.check(p.M, p.N)
	if len(p.Addend.Data) > 0 {
		p.Addend.check(p.M, p.N)
	}
	if p.K > 0 {
		_ = p.A.at(p.M-1, p.K-1)
		p.B.check(p.K, p.N)
	}
}

// A Worker is the memory that one goroutine needs for products.
type Worker[T array.Float] struct {
	*kernels[T]
	args args[T]

	// Arena is for the caller too. PutWorker frees it.
	Arena scratch.Arena

	betas  [maxVectors * array.MaxWidth]T // all the same
	factor [1]T
	starts [MaxScatteredRows]int
}

// GetWorker returns a Worker for the instruction set in use.
func GetWorker[T array.Float]() *Worker[T] {
	w := scratch.Get[Worker[T]]()
	w.kernels = active[T]()
	return w
}

// PutWorker offers w for reuse.
func PutWorker[T array.Float](w *Worker[T]) {
	w.args = args[T]{}
	w.Arena.Free()
	scratch.Put(w)
}

// NewMatrix returns scratch memory from the Arena, with a padded stride.
func (w *Worker[T]) NewMatrix(rows, columns int) Matrix[T] {
	stride := w.PaddedStride(columns)
	return Matrix[T]{scratch.Take[T](&w.Arena, rows*stride), stride}
}

// Multiply computes p by its Method.
func (w *Worker[T]) Multiply(p *Product[T]) {
	if p.M == 0 || p.N == 0 {
		return
	}
	p.check()
	switch {
	case p.K == 0 || p.Method == InPlace:
		w.multiplyInPlace(p)
	case p.Method == Packed:
		w.multiplyPacked(p)
	case p.B.Transposed:
		w.streamColumns(p)
	default:
		w.streamRows(p)
	}
}

// AddRows sets y to beta·y plus the sum of the first rows of x, each times factor.
func (w *Worker[T]) AddRows(y []T, beta, factor T, x Stored, rows int) {
	w.factor[0] = factor
	w.Multiply(&Product[T]{
		M: 1, N: len(y), K: rows, Alpha: 1, Beta: beta, Method: Streamed,
		A: Strided[T]{Data: array.Floats(w.factor[:])}, B: x, C: Matrix[T]{Data: y},
	})
}

// setScalars gives the microkernel p's alpha and beta.
func (w *Worker[T]) setScalars(p *Product[T]) {
	a := &w.args
	a.alpha, a.hasAlpha, a.beta = p.Alpha, flag(p.Alpha != 1), w.ones[:]
	if p.Beta != 0 && p.Beta != 1 {
		if w.betas[0] != p.Beta {
			array.Fill(w.betas[:], p.Beta)
		}
		a.beta = w.betas[:]
	}
}

func flag(set bool) int {
	if set {
		return 1
	}
	return 0
}
