package dense

import (
	"math"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// Most of this file computes in float64, converting this many elements at a time.
const block = 256

// Add sets dst to a + scale·b. The three have one size, and dst may be a.
func Add(dst, a, b View, scale float64) {
	byRuns(dst, a, b, scale, addRun[float32], addRun[float64])
}

func addRun[T array.Float](dst, a, b []T, aStep, bStep int, scale float64) {
	for i := range dst {
		// The conversion forbids a fused multiply-add, whose bits differ.
		dst[i] = T(float64(a[i*aStep]) + float64(scale*float64(b[i*bStep])))
	}
}

// Multiply sets dst to scale·a·b, where zero times anything is zero: an entry
// that has no weight may hold an infinity or a NaN.
func Multiply(dst Array, a, b View, scale float64) {
	byRuns(dst.View(), a, b, scale, multiplyRun[float32], multiplyRun[float64])
}

func multiplyRun[T array.Float](dst, a, b []T, aStep, bStep int, scale float64) {
	for i := range dst {
		x, y := float64(a[i*aStep]), scale*float64(b[i*bStep])
		product := x * y
		if math.IsNaN(product) && (x == 0 || y == 0) {
			product = 0
		}
		dst[i] = T(product)
	}
}

// A run fills dst from evenly spaced elements of a and b.
type run[T array.Float] func(dst, a, b []T, aStep, bStep int, scale float64)

// byRuns spares Combine's copies where it can, and gives the same bits.
func byRuns(dst, a, b View, scale float64, single run[float32], double run[float64]) {
	to, contiguous := dst.Contiguous()
	switch direct := contiguous && a.Dtype == dst.Dtype && b.Dtype == dst.Dtype; {
	case direct && dst.Dtype == tensor.Float32:
		single.over(to, a, b, scale)
	case direct && dst.Dtype == tensor.Float64:
		double.over(to, a, b, scale)
	default:
		Combine(dst, a, b, func(a, b []float64) { double(a, a, b, 1, 1, scale) })
	}
}

func (f run[T]) over(dst Array, a, b View, scale float64) {
	left, right := a.cursor(), b.cursor()
	for to := elements[T](dst.data); len(to) > 0; {
		i, n := left.next(right.left())
		j, _ := right.next(n)
		f(to[:n], elements[T](a.data)[i:], elements[T](b.data)[j:], left.step, right.step, scale)
		to = to[n:]
	}
}

// Masked sets dst to a, but to zero where condition is zero.
func Masked(dst, a, condition View) {
	Combine(dst, a, condition, func(a, condition []float64) {
		for i, v := range condition {
			if v == 0 {
				a[i] = 0
			}
		}
	})
}

// Combine stores in dst what update leaves in its first argument.
func Combine(dst, a, b View, update func(a, b []float64)) {
	size := dst.Shape.TotalSize()
	to, left, right := dst.cursor(), a.cursor(), b.cursor()
	x, y := make([]float64, min(size, block)), make([]float64, min(size, block))
	for ; size > 0; size -= block {
		n := min(size, block)
		left.read(x[:n])
		right.read(y[:n])
		update(x[:n], y[:n])
		to.write(x[:n])
	}
}

// Fill stores values in dst, over and over until it is full.
func Fill(dst Array, values []float64) {
	to := dst.Kernel()
	for i := range dst.Len() {
		to.Set(i, values[i%len(values)])
	}
}

// Float64s returns a copy of v's elements in row-major order.
func (v View) Float64s() []float64 {
	values := make([]float64, v.Shape.TotalSize())
	v.cursor().read(values)
	return values
}
