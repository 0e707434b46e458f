package gemm

import (
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

const (
	// MaxLanes is the most scattered rows that are moved to or from a tile at once.
	MaxLanes = 64

	tileRows   = 6
	maxVectors = 8  // in a row of a tile
	maxWidth   = 16 // of a vector
	cacheLine  = 64 // bytes
)

// A frame is the one argument of every kernel.
type frame[T array.Float] struct {
	Rows, Columns, Depth int

	A            Left[T]
	B, C, Addend Matrix[T]
	Keep         []T

	cold  int // nonzero if C is worth prefetching
	ahead int // how far beyond its reading dots prefetches

	starts []int // of the scattered rows, in B or in bools
	bools  []bool
	factor [1]T
}

// kernels are what an instruction set provides for one type. The portable
// function of the same name defines each.
type kernels[T array.Float] struct {
	Sizes

	// By rows and vectors, where none stands for part of one. Each takes Rows that
	// are a multiple of its own.
	tiles [tileRows + 1][maxVectors + 1]func(*frame[T])

	pack, dots                   func(*frame[T])
	gather, gatherBools, scatter func(*frame[T])

	ones [maxVectors * maxWidth]T
}

// Sizes are those of the microkernel for one type.
type Sizes struct {
	width  int               // elements in a vector
	line   int               // and in a cache line
	widest [tileRows + 1]int // vectors in a tile, by its rows
}

// SizesOf returns the Sizes on the tier in use.
func SizesOf[T array.Float]() *Sizes { return &active[T]().Sizes }

// Width returns the number of elements in a vector.
func (k *Sizes) Width() int { return k.width }

// Strip returns the number of columns that the microkernel is quickest on.
func (k *Sizes) Strip() int { return k.widest[tileRows] * k.width }

// Pitch returns a stride for rows of n elements that puts successive rows in
// different sets of the cache, and has room for whole vectors.
func (k *Sizes) Pitch(n int) int {
	if n <= k.Strip() {
		return array.RoundUp(n, k.width)
	}
	return array.RoundUp(n, k.line) | k.line
}

var (
	singles = isa.NewTable(func(k *kernels[float32], t isa.ISA) {
		installPortable(k)
		install32(k, t)
	})
	doubles = isa.NewTable(func(k *kernels[float64], t isa.ISA) {
		installPortable(k)
		install64(k, t)
	})
)

func active[T array.Float]() *kernels[T] {
	if array.KindOf[T]() == array.Float32 {
		return (*kernels[T])(unsafe.Pointer(singles.Active()))
	}
	return (*kernels[T])(unsafe.Pointer(doubles.Active()))
}
