package dense

import (
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// Most of this file computes in float64, converting this many elements at a time.
const block = 256

// Add sets dst to a + scale·b. The three have one size, and dst may be a.
func Add(dst, a, b View, scale float64) {
	byRuns(dst, a, b, scale, tile.Add, addRun[float32], addRun[float64])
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
	byRuns(dst.View(), a, b, scale, tile.Multiply, multiplyRun[float32], multiplyRun[float64])
}

func multiplyRun[T array.Float](dst, a, b []T, aStep, bStep int, scale float64) {
	for i := range dst {
		dst[i] = T(array.Times(float64(a[i*aStep]), scale*float64(b[i*bStep])))
	}
}

// A runFunc fills dst from evenly spaced elements of a and b.
type runFunc[T array.Float] func(dst, a, b []T, aStep, bStep int, scale float64)

// A vectorFunc gives the same bits as a runFunc, for a scale of 1 and consecutive elements.
// b may also be one element.
type vectorFunc func(dst, a, b array.Array)

// minVectorRun is the length from which a vectorFunc repays the cost of a call.
const minVectorRun = 128

// byRuns fills dst with single or double, whichever suits the dtype. Other
// dtypes go through Combine's copies, which give the same bits.
func byRuns(dst, a, b View, scale float64, vector vectorFunc, single runFunc[float32], double runFunc[float64]) {
	to, contiguous := dst.Contiguous()
	switch direct := contiguous && a.Dtype == dst.Dtype && b.Dtype == dst.Dtype; {
	case direct && dst.Dtype == tensor.Float32:
		single.fill(to, a, b, scale, vector)
	case direct && dst.Dtype == tensor.Float64:
		double.fill(to, a, b, scale, vector)
	default:
		Combine(dst, a, b, func(a, b []float64) { double(a, a, b, 1, 1, scale) })
	}
}

func (f runFunc[T]) fill(dst Array, a, b View, scale float64, vector vectorFunc) {
	left, right := a.cursor(), b.cursor()
	for to := elements[T](dst.data); len(to) > 0; {
		i, n := left.next(right.remaining())
		j, _ := right.next(n)
		x, y := elements[T](a.data)[i:], elements[T](b.data)[j:]
		switch {
		case scale != 1 || n < minVectorRun || max(left.step, right.step) != 1:
			f(to[:n], x, y, left.step, right.step, scale)
		case left.step == right.step:
			vector(array.Floats(to[:n]), array.Floats(x[:n]), array.Floats(y[:n]))
		case right.step == 0:
			vector(array.Floats(to[:n]), array.Floats(x[:n]), array.Floats(y[:1]))
		default: // both operations commute
			vector(array.Floats(to[:n]), array.Floats(y[:n]), array.Floats(x[:1]))
		}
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

// Combine calls update on each block of a and b, widened to float64, and stores
// in dst what it leaves in its first argument.
func Combine(dst, a, b View, update func(a, b []float64)) {
	size := dst.Shape.TotalSize()
	to, left, right := dst.cursor(), a.cursor(), b.cursor()
	blocks := scratch.Get[[2][block]float64]()
	defer scratch.Put(blocks)
	x, y := &blocks[0], &blocks[1]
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
	to, n := dst.Kernel(), min(len(values), dst.Len())
	for i, v := range values[:n] {
		to.Set(i, v)
	}
	if n > 0 {
		array.Repeat(dst.data, n*int(dst.Dtype.Size()))
	}
}

// Float64s returns a copy of v's elements in row-major order.
func (v View) Float64s() []float64 {
	values := make([]float64, v.Shape.TotalSize())
	c := v.cursor()
	c.read(values)
	return values
}
