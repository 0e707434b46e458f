package dense

import (
	"slices"

	"gorgonia.org/tensor"
)

// A View is an array with any strides.
type View struct {
	Dtype tensor.Dtype
	Shape tensor.Shape
	data  []byte

	// If strides is nil, data is row-major in dataShape and is broadcast to Shape.
	strides   []int
	dataShape tensor.Shape
}

// View returns a as a View.
func (a Array) View() View { return a.BroadcastTo(a.Shape) }

// BroadcastTo returns a repeated to fill shape, by NumPy's rules.
func (a Array) BroadcastTo(shape tensor.Shape) View {
	return View{Dtype: a.Dtype, Shape: shape, data: a.data, dataShape: a.Shape}
}

// stride returns the distance, in elements, between neighbours along axis.
func (v View) stride(axis int) int {
	if v.strides != nil {
		return v.strides[axis]
	}
	axis -= len(v.Shape) - len(v.dataShape)
	if axis < 0 || v.dataShape[axis] == 1 {
		return 0
	}
	return v.dataShape[axis+1:].TotalSize()
}

func (v View) allStrides() []int {
	strides := make([]int, len(v.Shape))
	for axis := range strides {
		strides[axis] = v.stride(axis)
	}
	return strides
}

// Overlaps reports whether a lies in the memory that v spans.
func (v View) Overlaps(a Array) bool { return a.Overlaps(Array{data: v.data}) }

// Permute returns the View whose axis i is v's axis order[i].
func (v View) Permute(order []int) View {
	strides := make([]int, len(order))
	for i, axis := range order {
		strides[i] = v.stride(axis)
	}
	return View{Dtype: v.Dtype, Shape: Permute(v.Shape, order), data: v.data, strides: strides}
}

// Index returns the index on each axis of element i in row-major order.
func (v View) Index(i int) []int {
	index := make([]int, len(v.Shape))
	for axis, length := range slices.Backward(v.Shape) {
		index[axis], i = i%length, i/length
	}
	return index
}

// Set rounds x into element i, in row-major order, and returns what it stored.
func (v View) Set(i int, x float64) float64 {
	offset := 0
	for axis, index := range v.Index(i) {
		offset += index * v.stride(axis)
	}
	a := kernelArray(v.Dtype, v.data)
	a.Set(offset, x)
	return a.At(offset)
}

// Contiguous returns v's own memory as an Array, if it is laid out as one.
func (v View) Contiguous() (Array, bool) {
	n := 1
	for axis, length := range slices.Backward(v.Shape) {
		if length != 1 && v.stride(axis) != n {
			return Array{}, false
		}
		n *= length
	}
	return Array{v.Dtype, v.Shape, v.data[:n*int(v.Dtype.Size())]}, true
}

// Array returns v's elements, which it copies only if they are not contiguous.
func (v View) Array() Array {
	a, ok := v.Contiguous()
	if !ok {
		a = New(v.Dtype, v.Shape)
		Copy(a, v)
	}
	return a
}

// Copy stores the elements of src in dst, in row-major order.
func Copy(dst Array, src View) {
	switch src.Dtype.Size() {
	case 1:
		gather[uint8](dst, src)
	case 2:
		gather[uint16](dst, src)
	case 4:
		gather[uint32](dst, src)
	default:
		gather[uint64](dst, src)
	}
}

func gather[E integer](dst Array, src View) {
	to, from, c := elements[E](dst.data), elements[E](src.data), src.cursor()
	for len(to) > 0 {
		start, n := c.next(len(to))
		if c.step == 1 {
			copy(to[:n], from[start:])
		} else {
			for i := range to[:n] {
				to[i] = from[start+i*c.step]
			}
		}
		to = to[n:]
	}
}
