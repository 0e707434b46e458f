package short

import (
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/tier"
	"github.com/maxshift-go/maxshift/internal/wide"
)

// Terms are multiplied by lift, so that none is subnormal.
const (
	liftBits = 256
	lift     = 1 << liftBits
)

// minVectorLength is the shortest lane for the kernels. It fills a vector.
const minVectorLength = 4

// A frame is the argument of every kernel.
type frame struct {
	dst, x  unsafe.Pointer
	terms   *[MaxLength]float64
	leading int     // elements before the last vector
	overlap float64 // elements of the last vector that the one before has too

	max     float64
	sums    [4]float64 // of the terms: a part that is exact, a remainder, and again
	operand float64    // of divide or subtract
}

// kernels are what an instruction set provides, for each precision.
type kernels struct {
	width int // elements in a vector, or zero if there are no kernels

	sumTerms   [2]func(*frame) // sets max and sums, which are NaN unless max is finite
	storeTerms [2]func(*frame) // and terms too
	divide     [2]func(*frame) // dst = terms/operand
	subtract   [2]func(*frame) // dst = (x − max) − operand
}

var tiers = tier.NewTable(func(k *kernels, t tier.Tier) {
	if t == tier.AVX512 {
		t = tier.AVX2 // a lane this short is bound by latency, which wider vectors add to
	}
	installShort64(k, t)
})

func (k *kernels) takes(n int) bool { return k.width != 0 && minVectorLength <= n && n <= MaxLength }

// precision returns 0 for float32 and 1 for float64.
func precision[T array.Float]() uintptr { return unsafe.Sizeof(T(0)) / 8 }

func (f *frame) describe(dst, x unsafe.Pointer, n, width int) {
	f.dst, f.x, f.leading, f.overlap = dst, x, n-width, float64(-n&(width-1))
}

// run calls a kernel. None keeps its argument, but the compiler cannot see that
// of a func value and would move the frame to the heap, so the pointer is disguised.
func (f *frame) run(kernel func(*frame)) {
	address := uintptr(unsafe.Pointer(f))
	kernel(*(**frame)(unsafe.Pointer(&address)))
}

// total returns the sum of the terms, lifted.
func (f *frame) total() float64 { return (f.sums[0] + f.sums[2]) + (f.sums[1] + f.sums[3]) }

// rest returns the sum of the terms but a largest.
func (f *frame) rest() wide.Float {
	exact, remainder := (f.sums[0]+f.sums[2])/lift-1, (f.sums[1]+f.sums[3])/lift
	hi := exact + remainder
	return wide.Float{Hi: hi, Lo: (exact - hi) + remainder}
}
