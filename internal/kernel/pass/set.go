package pass

import (
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

// A set is the passes of one tier for one type.
type set[T Float] struct {
	width int       // elements in a vector
	poly  []float64 // of the exponential

	rows, columns                             elementPasses[T]
	chooseShift, invertSum, foldGain, takeLog func(*Frame[T])
	pack, unpack, interleave                  func(*Frame[T])
}

// elementPasses visit each element of a tile, in one orientation.
type elementPasses[T Float] struct {
	sumTerms, storeTerms                     maskingPass[T]
	findMax, recenter, subtractLog, crossLog func(*Frame[T])
	normalize, normalizeWithGain             func(*Frame[T])
	scale, mix, multiply, dotProduct         func(*Frame[T])
	splitProducts, splitGuardedProducts      func(*Frame[T])
	splitSums, weighTerms                    func(*Frame[T])
	softmaxGradient, guardedSoftmaxGradient  func(*Frame[T])
	logSoftmaxGradient                       func(*Frame[T])
}

// A maskingPass has a form for each kind of mask in the Lookahead.
type maskingPass[T Float] struct{ plain, keepTrue, keepNonzero func(*Frame[T]) }

var (
	singles = isa.NewTable(func(s *set[float32], t isa.ISA) { *s = portableSet[float32](); installPasses32(s, t) })
	doubles = isa.NewTable(func(s *set[float64], t isa.ISA) { *s = portableSet[float64](); installPasses64(s, t) })
)

func activeSet[T Float]() *set[T] {
	if array.KindOf[T]() == array.Float32 {
		return (*set[T])(unsafe.Pointer(singles.Active()))
	}
	return (*set[T])(unsafe.Pointer(doubles.Active()))
}

// Width returns the elements in a vector of the active tier.
func Width[T Float]() int { return activeSet[T]().width }
