package array

import "math"

// FromBFloat16 returns the bfloat16 number with the given bits.
func FromBFloat16(bits uint16) float32 { return math.Float32frombits(uint32(bits) << 16) }

// ToBFloat16 returns the bits of the bfloat16 number nearest x, ties to even.
func ToBFloat16(x float32) uint16 {
	const quiet = 1 << 22
	bits := math.Float32bits(x)
	if x != x {
		return uint16((bits | quiet) >> 16)
	}
	return uint16((bits + 0x7fff + bits>>16&1) >> 16)
}

// RoundToOdd narrows x so that narrowing it further rounds as if only once.
func RoundToOdd(x float64) float32 {
	nearest := float32(x)
	if float64(nearest) == x || x != x {
		return nearest
	}
	bits := math.Float32bits(nearest)
	if math.Abs(float64(nearest)) > math.Abs(x) {
		bits--
	}
	return math.Float32frombits(bits | 1)
}
