package kernel

import "sync"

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

// A tier is an instruction set.
type tier struct {
	name   string
	single engine[float32]
	double engine[float64]
}

func newTier(name string, single passes[float32], double passes[float64]) *tier {
	return &tier{name, engine[float32]{passes: single}, engine[float64]{passes: double}}
}

// tiers returns those that this processor can run, the fastest first.
func tiers() []*tier {
	return append(vectorTiers(), newTier("portable", portablePasses[float32](), portablePasses[float64]()))
}

var active = tiers()[0]

// Tier names the instruction set in use: avx512, avx2, neon or portable.
func Tier() string { return active.name }
