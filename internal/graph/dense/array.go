// Package dense moves numbers between Gorgonia's values and the contiguous
// arrays that the kernels take. It also has the little elementwise arithmetic
// that joins kernels into higher derivatives.
//
// An [Array] is contiguous, and a [View] has any strides. Neither owns its
// memory. They are made and walked on every run of every operator, so for the
// usual ranks that takes no allocation.
package dense

import (
	"encoding/gob"
	"reflect"
	"unsafe"

	"github.com/x448/float16"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// The half-precision dtypes.
var (
	Float16  = register[float16.Float16]()
	BFloat16 = register[maxshift.BFloat16]()
)

func register[H ~uint16]() tensor.Dtype {
	dtype := tensor.Dtype{Type: reflect.TypeFor[H]()}
	tensor.Register(dtype)
	gob.Register([]H(nil)) // a tensor encodes its elements as an interface value
	return dtype
}

// IsFloat reports whether dtype is one of the four floating-point types.
func IsFloat(dtype tensor.Dtype) bool {
	return dtype == tensor.Float32 || dtype == tensor.Float64 || dtype == Float16 || dtype == BFloat16
}

// An Array is contiguous and row-major. The zero Array stands for an operand
// that is absent.
type Array struct {
	Dtype tensor.Dtype
	Shape tensor.Shape
	data  []byte
}

// New returns an Array of zeros.
func New(dtype tensor.Dtype, shape tensor.Shape) Array {
	return Array{dtype, shape, make([]byte, shape.TotalSize()*int(dtype.Size()))}
}

// Len returns the number of elements.
func (a Array) Len() int { return a.Shape.TotalSize() }

// Present reports whether a is other than the zero Array.
func (a Array) Present() bool { return a.Dtype.Type != nil }

// Bytes returns a's memory.
func (a Array) Bytes() []byte { return a.data }

// Overlaps reports whether a and b share memory. The addresses are only
// compared, and never become pointers again.
func (a Array) Overlaps(b Array) bool {
	p, q := a.data, b.data
	return len(p) > 0 && len(q) > 0 &&
		uintptr(unsafe.Pointer(&p[0])) <= uintptr(unsafe.Pointer(&q[len(q)-1])) &&
		uintptr(unsafe.Pointer(&q[0])) <= uintptr(unsafe.Pointer(&p[len(p)-1]))
}

// Part returns the elements whose first index is i.
func (a Array) Part(i int) Array {
	n := len(a.data) / a.Shape[0]
	return Array{a.Dtype, a.Shape[1:], a.data[i*n : (i+1)*n]}
}

// Kernel returns a's floats or bools as the kernels take them.
func (a Array) Kernel() array.Array { return kernelArray(a.Dtype, a.data) }

// Floats returns the elements of an Array whose dtype is T's.
func Floats[T array.Float](a Array) []T { return elements[T](a.data) }

// Broadcast is BroadcastTo in the form that the kernels take.
func (a Array) Broadcast(shape tensor.Shape) array.Broadcast {
	if !a.Present() {
		return array.Broadcast{}
	}
	return array.Broadcast{Array: a.Kernel(), Shape: shape, Strides: a.BroadcastTo(shape).allStrides()}
}

func kernelArray(dtype tensor.Dtype, data []byte) array.Array {
	switch dtype {
	case tensor.Float32:
		return array.Floats(elements[float32](data))
	case tensor.Float64:
		return array.Floats(elements[float64](data))
	case Float16:
		return array.Halves(array.Float16, elements[uint16](data))
	case BFloat16:
		return array.Halves(array.BFloat16, elements[uint16](data))
	case tensor.Bool:
		return array.Bools(elements[bool](data))
	}
	return array.Array{}
}

type element interface{ integer | array.Float | ~bool }

// elements returns memory that was allocated for Es, and so is aligned for them.
func elements[E element](data []byte) []E {
	var e E
	n := len(data) / int(unsafe.Sizeof(e))
	if n == 0 {
		return []E{}
	}
	return unsafe.Slice((*E)(unsafe.Pointer(&data[0])), n)
}

func bytesOf[E element](e *E) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(e)), unsafe.Sizeof(*e))
}
