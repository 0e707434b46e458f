// Package argument checks the slices that the public functions are given, and
// turns them into the kernels' operands.
package argument

import (
	"fmt"
	"math"
	"math/bits"
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

type element interface{ array.Float | ~uint16 }

// CheckLane panics unless dst can take a function of the one lane x.
func CheckLane[E element](dst, x []E) {
	if len(dst) != len(x) {
		panic(fmt.Sprintf("maxshift: dst has %d elements, but x has %d", len(dst), len(x)))
	}
	CheckOverlap("dst", dst, "x", x)
}

// CheckMap panics unless dst and src both have l's size, and can be used together.
func CheckMap[E element](dst []E, name string, src []E, l array.Layout) {
	CheckSize(name, src, l)
	CheckLength("dst", len(dst), len(src), l)
	CheckOverlap("dst", dst, name, src)
}

// CheckSize panics unless s has l's size.
func CheckSize[E element](name string, s []E, l array.Layout) {
	_, size := counts(l)
	CheckLength(name, len(s), size, l)
}

// CheckReduction panics unless full has l's size, and reduced an element for
// each lane, and they can be used together.
func CheckReduction[E element](reducedName string, reduced []E, fullName string, full []E, l array.Layout) {
	lanes, size := counts(l)
	CheckLength(fullName, len(full), size, l)
	CheckLength(reducedName, len(reduced), lanes, l)
	CheckOverlap(reducedName, reduced, fullName, full)
}

// CheckLength panics unless a slice has the length that l needs.
func CheckLength(name string, got, want int, l array.Layout) {
	if got != want {
		panic(fmt.Sprintf("maxshift: %s has %d elements, but layout %+v needs %d", name, got, l, want))
	}
}

// CheckOverlap panics unless a and b are the same elements or have none in common.
func CheckOverlap[E element](aName string, a []E, bName string, b []E) {
	if len(a) == 0 || len(b) == 0 || &a[0] == &b[0] && len(a) == len(b) {
		return
	}
	if uintptr(unsafe.Pointer(&a[0])) <= uintptr(unsafe.Pointer(&b[len(b)-1])) &&
		uintptr(unsafe.Pointer(&b[0])) <= uintptr(unsafe.Pointer(&a[len(a)-1])) {
		panic("maxshift: " + aName + " and " + bName + " overlap, but are not the same slice")
	}
}

// CheckTemperature returns an error unless the option Temperature is valid. Zero is, and means 1.
func CheckTemperature(temperature float64) error {
	if !(temperature >= 0) || math.IsInf(temperature, 1) {
		return fmt.Errorf("Temperature is %v; want a positive finite number", temperature) //nolint:staticcheck // the option's name
	}
	return nil
}

// counts returns the number of lanes and of elements, or panics.
func counts(l array.Layout) (lanes, size int) {
	if l.Outer < 0 || l.N < 0 || l.Inner < 0 {
		panic(fmt.Sprintf("maxshift: layout %+v has a negative dimension", l))
	}
	lanes = product(l, l.Outer, l.Inner)
	return lanes, product(l, lanes, l.N)
}

func product(l array.Layout, a, b int) int {
	hi, lo := bits.Mul(uint(a), uint(b))
	if hi != 0 || lo > math.MaxInt {
		panic(fmt.Sprintf("maxshift: the size of layout %+v overflows int", l))
	}
	return int(lo)
}

// Halves returns s, of fp16 or bfloat16 numbers, as an Array.
func Halves[H interface {
	~uint16
	Float32() float32
}](s []H) array.Array {
	const oneInBFloat16 = 0x3f80
	if H(oneInBFloat16).Float32() == 1 {
		return array.Halves(array.BFloat16, s)
	}
	return array.Halves(array.Float16, s)
}
