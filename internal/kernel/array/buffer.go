package array

// MaxWidth is the most elements in a vector of any instruction set.
const MaxWidth = 16

// CeilDiv returns a/b, rounded up.
func CeilDiv(a, b int) int { return (a + b - 1) / b }

// RoundUp rounds a up to a multiple of unit, which is a power of two.
func RoundUp(a, unit int) int { return (a + unit - 1) &^ (unit - 1) }
