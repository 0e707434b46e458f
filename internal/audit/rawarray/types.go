package rawarray

import (
	"math"

	"github.com/x448/float16"
)

// A Type is a format of the values.
type Type byte

// The types that a Reader decodes.
const (
	Float64 Type = iota
	Float32
	Float16
	BFloat16
	Float8E5M2
	Float8E4M3
	Int8
	Int16
	Int32
	Int64
	Uint8
	Uint16
	Uint32
	Uint64
)

var types = [...]struct {
	name string
	size int
}{
	Float64: {"float64", 8}, Float32: {"float32", 4}, Float16: {"float16", 2}, BFloat16: {"bfloat16", 2},
	Float8E5M2: {"float8_e5m2", 1}, Float8E4M3: {"float8_e4m3fn", 1},
	Int8: {"int8", 1}, Int16: {"int16", 2}, Int32: {"int32", 4}, Int64: {"int64", 8},
	Uint8: {"uint8", 1}, Uint16: {"uint16", 2}, Uint32: {"uint32", 4}, Uint64: {"uint64", 8},
}

// String returns PyTorch's name for t.
func (t Type) String() string { return types[t].name }

// Size returns the bytes in a value.
func (t Type) Size() int { return types[t].size }

// IsFloat reports whether t is not a type of integers.
func (t Type) IsFloat() bool { return t < Int8 }

// decode fills dst with the values at the start of b.
func (l *Layout) decode(dst []float64, b []byte) {
	for i := range dst {
		switch l.Type {
		case Float64:
			dst[i] = math.Float64frombits(l.Order.Uint64(b[8*i:]))
		case Float32:
			dst[i] = float64(math.Float32frombits(l.Order.Uint32(b[4*i:])))
		case Float16:
			dst[i] = float64(float16.Frombits(l.Order.Uint16(b[2*i:])).Float32())
		case BFloat16:
			dst[i] = float64(math.Float32frombits(uint32(l.Order.Uint16(b[2*i:])) << 16))
		case Float8E5M2: // the upper half of a float16
			dst[i] = float64(float16.Frombits(uint16(b[i]) << 8).Float32())
		case Float8E4M3:
			dst[i] = decodeE4M3(b[i])
		case Int8:
			dst[i] = float64(int8(b[i]))
		case Int16:
			dst[i] = float64(int16(l.Order.Uint16(b[2*i:])))
		case Int32:
			dst[i] = float64(int32(l.Order.Uint32(b[4*i:])))
		case Int64:
			dst[i] = float64(int64(l.Order.Uint64(b[8*i:])))
		case Uint8:
			dst[i] = float64(b[i])
		case Uint16:
			dst[i] = float64(l.Order.Uint16(b[2*i:]))
		case Uint32:
			dst[i] = float64(l.Order.Uint32(b[4*i:]))
		case Uint64:
			dst[i] = float64(l.Order.Uint64(b[8*i:]))
		}
	}
}

// decodeE4M3 decodes the 8-bit float that has no infinities, and one NaN of each sign.
func decodeE4M3(b byte) float64 {
	const fractionBits, bias = 3, 7
	if b&0x7f == 0x7f {
		return math.NaN()
	}
	exponent, significand := int(b&0x7f)>>fractionBits, int(b)&(1<<fractionBits-1)
	if exponent > 0 {
		significand += 1 << fractionBits
	}
	if b >= 0x80 {
		significand = -significand
	}
	return math.Ldexp(float64(significand), max(exponent, 1)-bias-fractionBits)
}
