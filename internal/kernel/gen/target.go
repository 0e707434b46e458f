package main

import (
	"fmt"
	"math"
	"math/bits"
)

// A format is a floating-point type and the shape of its exponential and
// logarithm.
type format struct {
	size        int // bytes
	precision   int // significant bits
	bias        int // the largest term of a lane is near 2^bias
	reach       int // and the smallest is 2^reach times less
	lift        int // a probability is formed at 2^lift times its size
	minExponent int // of a normal number
	logTerms    int

	// degree is that of the exponential's polynomial, by size of table. Each
	// keeps the polynomial's error below an eighth of a rounding.
	degree map[int]int
}

var (
	single = format{size: 4, precision: 24, bias: 90, reach: 184, lift: 112, minExponent: -126, logTerms: 3, degree: map[int]int{4: 4, 8: 4, 16: 3}}
	double = format{size: 8, precision: 53, bias: 184, reach: 1114, lift: 512, minExponent: -1022, logTerms: 8, degree: map[int]int{8: 7, 16: 6}}
)

func (f format) goType() string { return fmt.Sprint("float", 8*f.size) }

func (f format) floatBits(x float64) uint64 {
	if f.size == 4 {
		return uint64(math.Float32bits(float32(x)))
	}
	return math.Float64bits(x)
}

// An isa is an instruction set.
type isa struct {
	name       string
	bytes      int    // of a vector
	tableSizes [2]int // of the exponential, in float32 and float64
	unroll     int    // vectors in flight in a loop
	spare      int    // the most registers to spend on constants
	masked     bool   // masks have registers of their own, and any operation can take one

	// table lays the exponential's table out as the vectors that opLookup takes.
	table func(f format, entries []uint64) [][]uint64
}

// A target is one format on one instruction set.
type target struct {
	isa
	format
	layout
	entries int // of the exponential's table
	pool    *pool
}

func newTarget(set isa, f format, l layout) *target {
	t := &target{isa: set, format: f, layout: l, entries: set.tableSizes[f.size/8]}
	t.pool = &pool{size: f.size, width: t.width()}
	return t
}

// width is the number of elements in a vector.
func (t *target) width() int { return t.bytes / t.size }

func (t *target) suffix() string { return fmt.Sprintf("F%d%s", 8*t.size, t.name) }

func log2(n int) int { return bits.Len(uint(n)) - 1 }
