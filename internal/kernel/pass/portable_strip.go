package pass

import (
	"unsafe"

	"github.com/x448/float16"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

var portableStrips = strips{
	width:        1,
	fromFloat16:  func(s *Strip) { each(s, func(h uint16) float32 { return float16.Frombits(h).Float32() }) },
	fromBFloat16: func(s *Strip) { each(s, array.FromBFloat16) },
	fromFloat64:  func(s *Strip) { each(s, func(x float64) float32 { return float32(x) }) },
	toFloat16:    func(s *Strip) { each(s, func(x float32) uint16 { return float16.Fromfloat32(x).Bits() }) },
	toBFloat16:   func(s *Strip) { each(s, array.ToBFloat16) },
	toFloat64:    func(s *Strip) { each(s, func(x float32) float64 { return float64(x) }) },
	toOdd:        func(s *Strip) { each(s, array.RoundToOdd) },

	keepTrue32:    func(s *Strip) { keep[bool](s, s.fill32) },
	keepNonzero32: func(s *Strip) { keep[float32](s, s.fill32) },
	keepTrue64:    func(s *Strip) { keep[bool](s, s.fill64) },
	keepNonzero64: func(s *Strip) { keep[float64](s, s.fill64) },
}

type element interface{ Float | uint16 | bool }

func typed[E element](memory []byte, n int) []E {
	return unsafe.Slice((*E)(unsafe.Pointer(unsafe.SliceData(memory))), n)
}

func each[From, To element](s *Strip, convert func(From) To) {
	dst := typed[To](s.dst, s.n)
	for j, x := range typed[From](s.x, s.n) {
		dst[j] = convert(x)
	}
}

func keep[M element, T Float](s *Strip, fill T) {
	var zero M
	dst, mask := typed[T](s.dst, s.n), typed[M](s.mask, s.n)
	for j, x := range typed[T](s.x, s.n) {
		if mask[j] == zero {
			x = fill
		}
		dst[j] = x
	}
}
