package tile

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

// args are the arguments of every microkernel. Sizes and strides are in elements.
type args struct {
	dst, x, y, mask             []byte
	dstStride, xStride, yStride int
	rows, n, piece              int
	fill32                      float32
	fill64                      float64
	tooLow                      int // toBools makes it nonzero if an element is below the fill
}

// kernels are an instruction set's microkernels. Those on contiguous elements take
// a positive multiple of width.
type kernels struct {
	width    int
	sumWidth int // of a vector of float64

	fromFloat16, fromBFloat16, fromFloat64 func(*args) // to float32
	toFloat16, toBFloat16, toFloat64       func(*args) // from float32
	toOdd                                  func(*args) // fromFloat64, so that rounding again is as if once

	single, double moves
}

// moves are the microkernels that exist for both float32 and float64.
type moves struct {
	fillMasked func(*args) // copies x, with the fill where mask is false
	toBools    func(*args) // stores whether x is not zero

	add, multiply binary // zero times anything is zero

	// These add sums of x to dst, which is float64. n is a positive multiple of sumWidth.
	sumEachRow, sumEachColumn func(*args)

	// transposeRows moves rows of n elements from x to the columns of dst, and
	// transposeColumns moves them back. The rows are a multiple of a vector's width,
	// and are taken to have at least minTransposedBytes.
	transposeRows, transposeColumns func(*args)

	// transposePieces transposes rows of n pieces, each of piece elements. It
	// overruns x and dst by up to a vector.
	transposePieces func(*args)
}

// A binary operation stores its results for rows of n elements of x, and the same
// rows of y. In withScalars each row of y is one element.
type binary struct{ withRows, withScalars func(*args) }

const minTransposedBytes = 16

var table = isa.NewTable(func(k *kernels, set isa.ISA) {
	*k = portable
	install32(k, set)
	install64(k, set)
})

func (k *kernels) movesOf(kind array.Kind) *moves {
	if kind == array.Float64 {
		return &k.double
	}
	return &k.single
}

func movesOf[T Float]() *moves { return table.Active().movesOf(array.KindOf[T]()) }
