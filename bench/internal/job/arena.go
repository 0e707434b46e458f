package job

import (
	"fmt"
	"math"
	"os"
	"unsafe"

	"github.com/x448/float16"
	"golang.org/x/sys/unix"
)

// MaxSize is the most elements that a Shape may have.
const MaxSize = 1 << 27

// arenaBytes holds the largest cell: nine float64 arrays. Untouched pages cost nothing.
const arenaBytes = 10 * 8 * MaxSize

// An Arena is memory mapped by every process, so that all libraries read and
// write the very same pages.
type Arena []byte

// NewArena returns an Arena and the file through which workers map it.
func NewArena() (Arena, *os.File, error) {
	fd, err := unix.MemfdCreate("arena", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, nil, fmt.Errorf("creating shared memory: %w", err)
	}
	file := os.NewFile(uintptr(fd), "arena")
	if err := file.Truncate(arenaBytes); err != nil {
		return nil, nil, err
	}
	arena, err := mapArena(fd)
	return arena, file, err
}

func mapArena(fd int) (Arena, error) {
	arena, err := unix.Mmap(fd, 0, arenaBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return nil, fmt.Errorf("mapping shared memory: %w", err)
	}
	return arena, nil
}

// Slice returns the elements of an Array, for an E of their size.
func Slice[E Float | int | bool | ~uint16](a Arena, of Array) []E {
	return unsafe.Slice((*E)(unsafe.Pointer(&a[of.Offset])), of.Len())
}

// Bytes returns the memory of an Array.
func (a Arena) Bytes(of Array) []byte { return a[of.Offset:][:of.Bytes()] }

// Numbers returns functions that read and write the elements of a floating-point Array.
func (a Arena) Numbers(of Array) (get func(i int) float64, set func(i int, v float64)) {
	switch of.Type {
	case Float64:
		return numbers(Slice[float64](a, of))
	case Float16:
		x := Slice[float16.Float16](a, of)
		return func(i int) float64 { return float64(x[i].Float32()) },
			func(i int, v float64) { x[i] = float16.Fromfloat32(float32(v)) }
	case BFloat16:
		x := Slice[uint16](a, of)
		return func(i int) float64 { return float64(math.Float32frombits(uint32(x[i]) << 16)) },
			func(i int, v float64) { x[i] = uint16(math.Float32bits(float32(v)) >> 16) }
	}
	return numbers(Slice[float32](a, of))
}

func numbers[T Float](x []T) (func(int) float64, func(int, float64)) {
	return func(i int) float64 { return float64(x[i]) }, func(i int, v float64) { x[i] = T(v) }
}
