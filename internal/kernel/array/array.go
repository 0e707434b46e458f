// Package array holds the operands of the kernels: slices of any element type,
// and the shapes laid over them. A lane is one vector along the chosen axis.
package array

import (
	"math"
	"unsafe"

	"github.com/x448/float16"
)

// Float is a type that the kernels compute in.
type Float interface{ ~float32 | ~float64 }

// A Kind is the type of an Array's elements.
type Kind uint8

// The kinds. Bool is for masks only.
const (
	Float32 Kind = iota + 1
	Float64
	Float16
	BFloat16
	Bool
)

// KindOf returns the Kind of T.
func KindOf[T Float]() Kind {
	if unsafe.Sizeof(T(0)) == 4 {
		return Float32
	}
	return Float64
}

// Size returns the bytes in an element.
func (k Kind) Size() int { return int(sizes[k&kindMask]) }

var sizes = [kindMask + 1]uint8{Float32: 4, Float64: 8, Float16: 2, BFloat16: 2, Bool: 1}

// An Array is a slice of any Kind. The zero Array stands for an operand that
// is absent.
type Array struct {
	data unsafe.Pointer // first, as in a slice, which is where assembly looks for it

	// The two share a word, because Go keeps a struct in registers only if it has at
	// most four words, and the structs that hold an Array are copied for every tile.
	lenAndKind uint64
}

const (
	kindBits = 3
	kindMask = 1<<kindBits - 1
)

func newArray(kind Kind, data unsafe.Pointer, n int) Array {
	return Array{data, uint64(n)<<kindBits | uint64(kind)}
}

func arrayOf[E Float | ~uint16 | bool](kind Kind, s []E) Array {
	return newArray(kind, unsafe.Pointer(unsafe.SliceData(s)), len(s))
}

// Floats returns s as an Array.
func Floats[T Float](s []T) Array { return arrayOf(KindOf[T](), s) }

// Halves returns s, which holds the bits of Float16 or BFloat16 numbers, as an Array.
func Halves[H ~uint16](kind Kind, s []H) Array { return arrayOf(kind, s) }

// Bools returns s as an Array.
func Bools(s []bool) Array { return arrayOf(Bool, s) }

// FromBytes returns memory as an Array of the given kind.
func FromBytes(kind Kind, memory []byte) Array {
	return newArray(kind, unsafe.Pointer(unsafe.SliceData(memory)), len(memory)/kind.Size())
}

// Element is a type that an Array's elements are read as.
type Element interface{ Float | uint16 | bool }

// BytesAs returns memory as a slice of the type that it holds.
func BytesAs[E Element](memory []byte) []E {
	var e E
	if len(memory) == 0 {
		return nil
	}
	return unsafe.Slice((*E)(unsafe.Pointer(&memory[0])), len(memory)/int(unsafe.Sizeof(e)))
}

// Elements returns a as a slice of its own type, E.
func Elements[E Element](a Array) []E { return unsafe.Slice((*E)(a.data), a.Len()) }

// Kind returns the type of the elements.
func (a Array) Kind() Kind { return Kind(a.lenAndKind & kindMask) }

// Len returns the number of elements.
func (a Array) Len() int { return int(a.lenAndKind >> kindBits) }

// Present tells whether a is an operand at all.
func (a Array) Present() bool { return a.Kind() != 0 }

// Bytes returns the memory of a.
func (a Array) Bytes() []byte { return unsafe.Slice((*byte)(a.data), a.Len()*a.Kind().Size()) }

// Slice returns n elements from offset on.
func (a Array) Slice(offset, n int) Array {
	size := a.Kind().Size()
	return newArray(a.Kind(), unsafe.Pointer(unsafe.SliceData(a.Bytes()[offset*size:(offset+n)*size])), n)
}

// Times returns x·y, where zero times anything is zero, even an infinity or a NaN.
func Times[T Float](x, y T) T {
	if product := x * y; !math.IsNaN(float64(product)) || x != 0 && y != 0 {
		return product
	}
	return 0
}

// At returns element i. True is 1 and false is 0.
func (a Array) At(i int) float64 {
	switch a.Kind() {
	case Float32:
		return float64(Elements[float32](a)[i])
	case Float64:
		return Elements[float64](a)[i]
	case Float16:
		return float64(float16.Frombits(Elements[uint16](a)[i]).Float32())
	case BFloat16:
		return float64(FromBFloat16(Elements[uint16](a)[i]))
	}
	if Elements[bool](a)[i] {
		return 1
	}
	return 0
}

// Set rounds v, once, into element i of an Array of numbers.
func (a Array) Set(i int, v float64) {
	switch a.Kind() {
	case Float32:
		Elements[float32](a)[i] = float32(v)
	case Float64:
		Elements[float64](a)[i] = v
	case Float16:
		Elements[uint16](a)[i] = float16.Fromfloat32(RoundToOdd(v)).Bits()
	case BFloat16:
		Elements[uint16](a)[i] = ToBFloat16(RoundToOdd(v))
	}
}
