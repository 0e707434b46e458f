package job

import "fmt"

// The variants of Product and MatrixVector. As in BLAS, there is a letter for each
// matrix, and T means that it is stored transposed.
const (
	NN           Variant = "NN"
	NT           Variant = "NT"
	TN           Variant = "TN"
	TT           Variant = "TT"
	OneHotFactor Variant = "one-hot" // NN, where the first factor is OneHot

	N Variant = "N"
	T Variant = "T"
)

// Transposed reports how the factors of a product are stored.
func (v Variant) Transposed() (first, second bool) {
	return v == TN || v == TT || v == T, v == NT || v == TT
}

// OfProduct returns a Job for x·w.
func OfProduct(v Variant, t Type, s ProductShape) Job {
	result := Shape{s.Rows, s.Columns, 1}
	j := Job{Function: Product, Variant: v, Type: t, Shape: result, Label: s.String(), Flops: 2 * float64(result.Size()*s.Depth)}
	transposedX, transposedW := v.Transposed()
	j.input("x", t, Normal, storedDims(s.Rows, s.Depth, transposedX)...)
	j.input("w", t, Projection, storedDims(s.Depth, s.Columns, transposedW)...)
	if v == OneHotFactor {
		j.In[0].Content = OneHot
	}
	return j.giving(t, s.Rows, s.Columns)
}

// OfMatrixVector returns a float32 Job for x·w, or for xᵀ·w, where x is rows×columns.
func OfMatrixVector(v Variant, rows, columns int) Job {
	j := Job{Function: MatrixVector, Variant: v, Type: Float32, Label: fmt.Sprint(rows, "×", columns), Flops: 2 * float64(rows*columns)}
	j.input("x", Float32, Normal, rows, columns)
	if v == T {
		rows, columns = columns, rows
	}
	j.input("w", Float32, Normal, columns)
	j.Shape = Shape{1, rows, 1}
	return j.giving(Float32, rows)
}

func storedDims(rows, columns int, transposed bool) []int {
	if transposed {
		return []int{columns, rows}
	}
	return []int{rows, columns}
}

// OfLinearLoss returns a float32 Job for the mean cross-entropy of x·w + b.
func OfLinearLoss(v Variant, s ProductShape) Job {
	j := OfProduct(NN, Float32, s)
	j.Function, j.Variant = LinearLoss, v
	j.input("b", Float32, Normal, s.Columns)
	j.targets(s.Rows)
	if v == Ignoring {
		j.Flops /= 2
	}
	return j.giving(Float32)
}
