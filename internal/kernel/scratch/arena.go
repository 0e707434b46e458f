package scratch

import (
	"math/bits"
	"sync"
	"unsafe"
)

const (
	cacheLine = 64

	// A slice of at least largeSize bytes has an allocation of its own, which the
	// Arena gives up when the slice is freed. Otherwise small calls would keep the
	// memory of one large call alive for ever.
	largeSize = 1 << 20
)

// An Arena hands out slices, and takes them back in the opposite order. The
// zero Arena is ready for use, by one goroutine at a time.
type Arena struct {
	memory []byte
	used   int
	large  []*[]byte
}

// Take returns n elements of arbitrary value, which start on a cache line. An E
// must hold no pointers.
func Take[E any](a *Arena, n int) []E {
	var element E
	memory := a.take(n * int(unsafe.Sizeof(element)))
	return unsafe.Slice((*E)(unsafe.Pointer(unsafe.SliceData(memory))), n)
}

func (a *Arena) take(size int) []byte {
	if size >= largeSize {
		return a.takeLarge(size)
	}
	// An odd number of lines keeps equal slices out of each other's sets in the cache.
	size = ((size+cacheLine-1)/cacheLine | 1) * cacheLine
	if a.used+size > len(a.memory) {
		// The slices handed out so far keep the old memory. From 32 kB on, Go aligns to a page.
		a.memory = make([]byte, max(2*(a.used+size), 32<<10))
	}
	a.used += size
	return a.memory[a.used-size : a.used]
}

// idleLarge has large allocations by their size, rounded up to four significant bits.
var idleLarge [bits.UintSize][8]sync.Pool

func sizeClass(size int) (idle *sync.Pool, rounded int) {
	shift := bits.Len(uint(size-1)) - 4
	leading := (size - 1) >> shift
	return &idleLarge[shift][leading-8], (leading + 1) << shift
}

func (a *Arena) takeLarge(size int) []byte {
	idle, size := sizeClass(size)
	memory, ok := idle.Get().(*[]byte)
	if !ok {
		memory = new([]byte)
		*memory = make([]byte, size)
	}
	a.large = append(a.large, memory)
	return *memory
}

// A Mark is how much an Arena had handed out at some time.
type Mark struct{ used, large int }

// Mark returns the present one.
func (a *Arena) Mark() Mark { return Mark{a.used, len(a.large)} }

// FreeTo takes back every slice that was handed out after m.
func (a *Arena) FreeTo(m Mark) {
	for i, memory := range a.large[m.large:] {
		idle, _ := sizeClass(len(*memory))
		idle.Put(memory)
		a.large[m.large+i] = nil
	}
	a.used, a.large = m.used, a.large[:m.large]
}

// Free takes back every slice.
func (a *Arena) Free() { a.FreeTo(Mark{}) }
