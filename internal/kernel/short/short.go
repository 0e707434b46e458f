// Package short takes one short lane in less time than package kernel needs to
// plan a job: in one call to assembly, with no pool and no allocation.
package short

import (
	"math"
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

// MaxLength is the longest lane that the package takes. Sums are exact up to 64.
const MaxLength = 32

// A Function is what to store in dst.
type Function int

// The functions.
const (
	LogSumExp Function = iota // nothing
	Softmax
	LogSoftmax
	functionCount
)

// A frame is the argument of every kernel.
type frame struct {
	dst, x  unsafe.Pointer
	terms   *[MaxLength]float64 // room for Softmax
	leading int                 // elements before the last vector
	overlap float64             // elements of the last vector that the one before has too

	few [4]float64 // a lane that fills no vector, padded with −Inf, and then its results
	lse float64
}

// kernels are what an instruction set provides, by Function and then for
// float32 and float64. The function portable defines them.
type kernels struct {
	width        int // elements in a vector, or zero if there are no kernels
	vectors, few [functionCount][2]func(*frame)
}

var tiers = isa.NewTable(func(k *kernels, t isa.ISA) {
	if t == isa.AVX512 {
		t = isa.AVX2
	}
	installShort64(k, t)
})

var negInf = math.Inf(-1)

// Lane returns the log-sum-exp of x, and sets dst. That is nil for LogSumExp,
// and otherwise has the length of x and may be x.
//
// It returns NaN, and leaves dst as it is, for a lane that is empty or too long,
// or whose log-sum-exp is not finite.
func Lane[T array.Float](function Function, dst, x []T) (lse T) {
	// This is one piece because the compiler does not inline helpers into a
	// generic function that is instantiated two packages away.
	k, n, precision := tiers.Active(), len(x), unsafe.Sizeof(lse)/8
	if n == 0 || n > MaxLength {
		return T(math.NaN())
	}

	// No kernel keeps its argument, but the compiler cannot see that of a func
	// value and would move the frame to the heap. So the pointer is disguised.
	var f frame
	address := uintptr(unsafe.Pointer(&f))
	argument := *(**frame)(unsafe.Pointer(&address))

	switch {
	case k.width == 0:
		return portable(function, dst, x)
	case n < k.width:
		f.few[1], f.few[2] = negInf, negInf
		for i, v := range x {
			f.few[i] = float64(v)
		}
		if k.few[function][precision](argument); f.lse == f.lse {
			for i := range dst {
				dst[i] = T(f.few[i])
			}
		}
		return T(f.lse)
	case function == Softmax:
		f.terms = new([MaxLength]float64) // on the stack
	}
	f.dst, f.x = unsafe.Pointer(unsafe.SliceData(dst)), unsafe.Pointer(&x[0])
	f.leading, f.overlap = n-k.width, float64(-n&(k.width-1))
	k.vectors[function][precision](argument)
	return T(f.lse)
}
