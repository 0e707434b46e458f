package gemm

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// A Matrix has contiguous rows, Stride apart. The zero Matrix is absent.
type Matrix[T array.Float] struct {
	Data   []T
	Stride int
}

// From returns the part of m that starts at row i and column j. That of an absent m is absent.
func (m Matrix[T]) From(i, j int) Matrix[T] {
	if len(m.Data) > 0 {
		m.Data = m.Data[i*m.Stride+j:]
	}
	return m
}

// Row returns the first n elements of row i.
func (m Matrix[T]) Row(i, n int) []T { return m.Data[i*m.Stride:][:n] }

// AsA returns m as the first factor of a product.
func (m Matrix[T]) AsA() Strided[T] { return Strided[T]{array.Floats(m.Data), m.Stride, 1} }

// AsB returns m as the second factor of a product.
func (m Matrix[T]) AsB() Stored { return Stored{Array: array.Floats(m.Data), Stride: m.Stride} }

// check panics unless m has the rows and columns, since the microkernels would not.
func (m Matrix[T]) check(rows, columns int) { _ = m.Data[(rows-1)*m.Stride+columns-1] }

// A Strided is a matrix whose element (i, j) is at i·RowStride + j·ColumnStride.
type Strided[T array.Float] struct {
	Data                    array.Array // of T; with a slice, Go would not keep a Strided in registers
	RowStride, ColumnStride int
}

// T returns the transpose of a.
func (a Strided[T]) T() Strided[T] { return Strided[T]{a.Data, a.ColumnStride, a.RowStride} }

// asB returns a as the second factor of a product. One of its strides must be 1.
func (a Strided[T]) asB() Stored {
	if a.ColumnStride == 1 {
		return Stored{Array: a.Data, Stride: a.RowStride}
	}
	return Stored{Array: a.Data, Stride: a.ColumnStride, Transposed: true}
}

func (a Strided[T]) from(i, j int) Strided[T] {
	a.Data = array.Floats(a.elements()[i*a.RowStride+j*a.ColumnStride:])
	return a
}

func (a Strided[T]) at(i, j int) T { return a.elements()[i*a.RowStride+j*a.ColumnStride] }

func (a Strided[T]) elements() []T { return array.Elements[T](a.Data) }

// A Stored is a matrix as a caller keeps it: in contiguous rows, Stride apart, of
// the type that is computed in or of half precision. If Transposed is set, those
// rows are the matrix's columns.
type Stored struct {
	array.Array
	Stride     int
	Transposed bool
}

// T returns the transpose of b.
func (b Stored) T() Stored {
	b.Transposed = !b.Transposed
	return b
}

// From returns the part of b that starts at row i and column j.
func (b Stored) From(i, j int) Stored {
	i, j = b.inMemory(i, j)
	start := i*b.Stride + j
	b.Array = b.Slice(start, b.Len()-start)
	return b
}

// inMemory returns a row and a column of the matrix as those of its memory.
func (b Stored) inMemory(i, j int) (row, column int) {
	if b.Transposed {
		return j, i
	}
	return i, j
}

func (b Stored) check(rows, columns int) {
	rows, columns = b.inMemory(rows, columns)
	if (rows-1)*b.Stride+columns > b.Len() {
		panic("gemm: a matrix reaches beyond its array")
	}
}

// memoryOf returns the rows in memory of a b whose elements are of type T.
func memoryOf[T array.Float](b Stored) Matrix[T] {
	return Matrix[T]{array.Elements[T](b.Array), b.Stride}
}
