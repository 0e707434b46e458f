package maxshift

import (
	"strconv"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// BFloat16 holds the bits of a bfloat16 number: the upper half of a float32.
// Make one with [NewBFloat16]; a conversion such as BFloat16(1) sets the bits.
type BFloat16 uint16

// NewBFloat16 returns the bfloat16 number nearest x, with ties to even.
func NewBFloat16(x float32) BFloat16 { return BFloat16(array.ToBFloat16(x)) }

// Float32 returns b exactly.
func (b BFloat16) Float32() float32 { return array.FromBFloat16(uint16(b)) }

// String formats b as a number.
func (b BFloat16) String() string { return strconv.FormatFloat(float64(b.Float32()), 'g', -1, 32) }
