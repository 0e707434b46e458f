package simd

import (
	"fmt"
	"math"
	"math/bits"
)

// A Format is a floating-point type.
type Format struct {
	Size        int // bytes
	Precision   int // significant bits
	MinExponent int // of a normal number
}

// The formats that microkernels compute in.
var (
	Single = Format{Size: 4, Precision: 24, MinExponent: -126}
	Double = Format{Size: 8, Precision: 53, MinExponent: -1022}
)

func (f Format) String() string { return fmt.Sprint("float", 8*f.Size) }

// FloatBits returns the bits of x, rounded to the format.
func (f Format) FloatBits(x float64) uint64 {
	if f == Single {
		return uint64(math.Float32bits(float32(x)))
	}
	return math.Float64bits(x)
}

// ByFormat returns the value that is meant for f.
func ByFormat[V any](f Format, single, double V) V {
	if f == Single {
		return single
	}
	return double
}

// An ISA is an instruction set.
type ISA struct {
	Name       string // as package isa spells it
	Bytes      int    // of a vector
	Registers  int    // for vectors
	TableSizes [2]int // the entries that Lookup chooses among quickly, in float32 and float64

	maxHoisted int // the most registers to spend on invariants

	// layOutTable returns a table as the vectors that opLookup takes.
	layOutTable func(f Format, entries []uint64) [][]uint64
}

// FewRegisters tells whether a microkernel must ration its vector registers.
func (s *ISA) FewRegisters() bool { return s.Registers < 32 }

// An architecture is a GOARCH and its instruction sets.
type architecture struct {
	name     string
	sets     []ISA
	assemble func(*Target, []*Program) ([]byte, error)
}

var architectures = []architecture{
	{"amd64", []ISA{avx512, avx2}, assembleAMD64},
	{"arm64", []ISA{neon}, assembleARM64},
}

// A Target is one format on one instruction set, and so one assembly file.
type Target struct {
	ISA
	Format
	layout
	constants *constants
}

func newTarget(set ISA, f Format, l layout) *Target {
	t := &Target{ISA: set, Format: f, layout: l}
	t.constants = &constants{size: f.Size, width: t.Width()}
	return t
}

// Width returns the number of elements in a vector.
func (t *Target) Width() int { return t.Bytes / t.Size }

// TableSize returns the number of entries in a Table.
func (t *Target) TableSize() int { return ByFormat(t.Format, t.TableSizes[0], t.TableSizes[1]) }

// Log2 returns the exponent of the largest power of two up to n.
func Log2(n int) int { return bits.Len(uint(n)) - 1 }
