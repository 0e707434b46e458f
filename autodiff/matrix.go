package autodiff

import (
	"strings"

	"gonum.org/v1/gonum/blas"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// matrixProduct multiplies matrices, in the last two axes, batch by batch.
type matrixProduct struct{ transposeA, transposeB bool }

// productRule is for all of Gorgonia's products, whose vectors it takes as columns.
func productRule(op gorgonia.Op) rule {
	f := matrixProduct{graph.BuiltinField(op, "transA").Bool(), graph.BuiltinField(op, "transB").Bool()}
	// It prints as "A × b", say, with a small letter for a vector.
	vectorA, vectorB := strings.HasPrefix(op.String(), "a"), strings.HasSuffix(op.String(), "b")
	if outer := strings.Contains(op.String(), "⊗"); vectorA {
		f = matrixProduct{!outer, outer}
	}
	return func(c graph.Call, i int) graph.Term {
		column := func(t graph.Term) graph.Term { return c.Reshape(t, tensor.Shape{t.Shape.TotalSize(), 1}) }
		shape, a, b := c.In[i].Shape, c.In[0], c.In[1]
		if vectorA {
			a = column(a)
		}
		if vectorB {
			b = column(b)
		}
		c.In, c.Grad = []graph.Term{a, b}, c.Reshape(c.Grad, f.shape(a.Shape, b.Shape))
		return c.Reshape(f.Gradient(c, i), shape)
	}
}

// matrixSize returns the rows and columns of the matrices in shape.
func matrixSize(shape tensor.Shape, transposed bool) (rows, columns int) {
	rows, columns = shape[len(shape)-2], shape[len(shape)-1]
	if transposed {
		return columns, rows
	}
	return rows, columns
}

func (f matrixProduct) shape(a, b tensor.Shape) tensor.Shape {
	m, _ := matrixSize(a, f.transposeA)
	_, n := matrixSize(b, f.transposeB)
	return append(a[:len(a)-2:len(a)-2], m, n)
}

func (matrixProduct) Name() string { return "Product" }

func (f matrixProduct) Eval(dst dense.Array, in []dense.Array) error {
	if dst.Dtype == tensor.Float32 {
		multiply(gorgonia.WhichBLAS().Sgemm, f, dst, in[0], in[1])
	} else {
		multiply(gorgonia.WhichBLAS().Dgemm, f, dst, in[0], in[1])
	}
	return nil
}

type gemm[T array.Float] func(tA, tB blas.Transpose, m, n, k int, alpha T, a []T, lda int, b []T, ldb int, beta T, c []T, ldc int)

func multiply[T array.Float](gemm gemm[T], f matrixProduct, dst, a, b dense.Array) {
	m, k := matrixSize(a.Shape, f.transposeA)
	_, n := matrixSize(b.Shape, f.transposeB)
	x, y, z := dense.Floats[T](a), dense.Floats[T](b), dense.Floats[T](dst)
	strideA, strideB := a.Shape[len(a.Shape)-1], b.Shape[len(b.Shape)-1]
	for i := range len(z) / (m * n) {
		gemm(transposition(f.transposeA), transposition(f.transposeB), m, n, k, 1, x[i*m*k:], strideA, y[i*k*n:], strideB, 0, z[i*m*n:], n)
	}
}

func transposition(transposed bool) blas.Transpose {
	if transposed {
		return blas.Trans
	}
	return blas.NoTrans
}

func (f matrixProduct) Gradient(c graph.Call, i int) graph.Term {
	a, b, shape := c.In[0], c.In[1], c.In[i].Shape
	switch {
	case i == 0 && f.transposeA:
		return c.Apply(matrixProduct{f.transposeB, true}, shape, b, c.Grad)
	case i == 0:
		return c.Apply(matrixProduct{false, !f.transposeB}, shape, c.Grad, b)
	case f.transposeB:
		return c.Apply(matrixProduct{true, f.transposeA}, shape, c.Grad, a)
	}
	return c.Apply(matrixProduct{!f.transposeA, false}, shape, a, c.Grad)
}
