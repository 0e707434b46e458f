package array

// MaxWidth is the most elements in a vector of any instruction set.
const MaxWidth = 16

// CeilDiv returns a/b, rounded up.
func CeilDiv(a, b int) int { return (a + b - 1) / b }

// RoundUp rounds a up to a multiple of unit, which is a power of two.
func RoundUp(a, unit int) int { return (a + unit - 1) &^ (unit - 1) }

// Sized returns *buffer with the given length, and nothing of note in it.
func Sized[E any](buffer *[]E, length int) []E {
	if cap(*buffer) < length {
		// Allocations of such sizes start on a cache line.
		*buffer = make([]E, RoundUp(length, 1024))
	}
	return (*buffer)[:length]
}
