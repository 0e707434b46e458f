package kernel

import (
	"sync"

	"github.com/maxshift-go/maxshift/internal/kernel/tier"
)

// elementPasses visit each element of a tile, in one geometry.
type elementPasses[T Float] struct {
	findMax, recenter, sumTerms, storeTerms   func(*frame[T])
	normalize, normalizeWithGain, subtractLog func(*frame[T])
	scaleAndAdd, multiply, dotProduct         func(*frame[T])
	splitProducts, splitSums, weighTerms      func(*frame[T])
	softmaxGradient, logSoftmaxGradient       func(*frame[T])
}

// passes are what an instruction set provides for one type. The portable
// function of the same name defines each.
type passes[T Float] struct {
	width int       // elements in a vector
	poly  []float64 // of the exponential

	rows, columns elementPasses[T]

	// Forms of rows.sumTerms and rows.storeTerms. See frame.staged.
	sumTermsKeepTrue, storeTermsKeepTrue       func(*frame[T])
	sumTermsKeepNonzero, storeTermsKeepNonzero func(*frame[T])

	chooseShift, invertSum, takeLog func(*frame[T])
	pack, unpack                    func(*frame[T])
	keepTrue, keepNonzero           func(*frame[T])

	// For float32 only.
	fromFloat16, toFloat16, fromBFloat16, toBFloat16 func(*frame[T])
}

// An engine runs jobs in one type on one instruction set.
type engine[T Float] struct {
	passes[T]
	idle sync.Pool // of *worker[T]
}

var (
	singles = tier.NewTable(func(e *engine[float32], t tier.Tier) {
		e.passes = portablePasses[float32]()
		installPasses32(&e.passes, t)
	})
	doubles = tier.NewTable(func(e *engine[float64], t tier.Tier) {
		e.passes = portablePasses[float64]()
		installPasses64(&e.passes, t)
	})
)

// Tier names the instruction set in use: avx512, avx2, neon or portable.
func Tier() string { return tier.Active().String() }
