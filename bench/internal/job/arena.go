package job

import (
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// MaxSize is the most elements that a Shape may have.
const MaxSize = 1 << 27

// arenaBytes holds three float64 operands of MaxSize. Untouched pages cost nothing.
const arenaBytes = 4 * 8 * MaxSize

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

// Slice returns the elements of a Span.
func Slice[E Float | int](a Arena, s Span) []E {
	return unsafe.Slice((*E)(unsafe.Pointer(&a[s.Offset])), s.Len)
}

// Bytes returns the memory of a Span of elements of type t.
func (a Arena) Bytes(s Span, t Type) []byte { return a[s.Offset:][:s.Len*t.Bytes()] }
