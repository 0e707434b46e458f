package gemm

import (
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

const (
	maxTileRows   = 6 // BLIS's MR
	maxStreamRows = 4
	maxDotRows    = 2
	maxVectors    = 8  // in a row of a tile
	cacheLine     = 64 // bytes
)

// args are the arguments of every microkernel.
type args[T array.Float] struct {
	m, n, k int

	a       Strided[T]
	b       []byte // of the kind that the microkernel is for
	bStride int    // in elements
	c       Matrix[T]

	alpha    T
	hasAlpha int       // nonzero if alpha is not 1
	addend   Matrix[T] // absent if beta is 0
	beta     []T       // for each column of a strip

	prefetchC int    // nonzero if that is worth it
	next      []byte // if not nil, as many bytes are prefetched from here as are read of b

	starts  []int // of n rows in b
	factors []T   // for each of those rows

	found int // what findNonFinite stores
}

// kernels are the microkernels of one type on one instruction set. The portable
// function of the same name defines each.
type kernels[T array.Float] struct {
	Sizes

	// tiles[rows][vectors] goes down one strip of C, whose m is a multiple of rows.
	tiles [maxTileRows + 1][maxVectors + 1]func(*args[T])

	// In edgeTiles, the strip's last vector is partial. Any that are wider than that one may be missing.
	edgeTiles [maxTileRows + 1][maxVectors + 1]func(*args[T])

	pack, scatter, findNonFinite func(*args[T])

	native, float16, bfloat16, bools readers[T]

	ones [maxVectors * array.MaxWidth]T
}

// readers are the microkernels for one kind of B, which they widen as they load it.
// Any but the native dots and gather may be missing. Their n is a multiple of the
// vector's width, and so is the k of dots and gather unless the kind is native.
type readers[T array.Float] struct {
	// stream[rows][vectors] is tiles that goes along the rows of C instead.
	stream [maxStreamRows + 1][maxVectors + 1]func(*args[T])

	dots          [maxDotRows + 1]func(*args[T]) // by the rows of A
	widen, gather func(*args[T])
}

func (k *kernels[T]) readersOf(kind array.Kind) *readers[T] {
	switch kind {
	case array.KindOf[T]():
		return &k.native
	case array.Float16:
		return &k.float16
	case array.BFloat16:
		return &k.bfloat16
	case array.Bool:
		return &k.bools
	}
	panic("gemm: float32 and float64 are mixed")
}

// Sizes are those of the microkernel for one type.
type Sizes struct {
	width  int                  // elements in a vector
	line   int                  // and in a cache line
	widest [maxTileRows + 1]int // vectors in a tile, by its rows
}

// SizesOf returns the Sizes on the instruction set in use.
func SizesOf[T array.Float]() *Sizes { return &active[T]().Sizes }

// VectorWidth returns the number of elements in a vector.
func (s *Sizes) VectorWidth() int { return s.width }

// StripWidth returns the number of columns that the microkernel is quickest on, BLIS's NR.
func (s *Sizes) StripWidth() int { return s.widest[maxTileRows] * s.width }

// PaddedStride returns a stride for rows of n elements that has room for whole
// vectors, and puts successive rows in different sets of the cache.
func (s *Sizes) PaddedStride(n int) int {
	if n <= s.StripWidth() {
		return array.RoundUp(n, s.width)
	}
	return array.RoundUp(n, s.line) | s.line
}

var (
	singles = isa.NewTable(func(k *kernels[float32], set isa.ISA) {
		installPortable(k)
		install32(k, set)
	})
	doubles = isa.NewTable(func(k *kernels[float64], set isa.ISA) {
		installPortable(k)
		install64(k, set)
	})
)

// active converts between types of one layout, since T may be a defined type.
func active[T array.Float]() *kernels[T] {
	if array.KindOf[T]() == array.Float32 {
		return (*kernels[T])(unsafe.Pointer(singles.Active()))
	}
	return (*kernels[T])(unsafe.Pointer(doubles.Active()))
}
