package attention

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
)

// The block sizes.
const (
	keysPerBlock = 144

	// This many queries, in several blocks, share a block of keys while it is in the cache.
	queriesPerTask = 256

	// A block of queries is as wide as a strip of the matrix product, except in the
	// backward pass, whose products also sum over the queries.
	backwardBlockBytes = 256

	// See queriesPerBlock.
	shortKeyRange = 256

	// See maxRun.
	minRun, longSum = 32, 128
)

// The division among threads.
const (
	// A sequence with fewer key heads than this is divided further, if it is long enough.
	enoughTasks = 16

	// The forward pass splits the keys if a key head has no more queries than this.
	maxQueriesToSplit = 64

	// A task of a packed cache has all the key heads, and so fewer keys.
	keysPerSplit, keysPerPackedSplit = 768, 256

	// The least that a band of the backward pass has.
	minBandKeys, minBandQueries = 512, 64

	// One thread does about this many multiply-adds in a nanosecond. Reading a key
	// takes as long as scoring it for queriesPerRead queries.
	multiplyAddsPerNanosecond, queriesPerRead = 32, 8
)

// Decoding.
const (
	maxDecodingQueries = 12 // of a key head

	// A step is some keys of each key head in a task, and is prefetched during the one before.
	// Its values are summed in one run.
	stepBytesPerHead, maxStepBytes = 32 << 10, 256 << 10
	minStepKeys, maxStepKeys       = 16, 128
)

// isDecoding tells whether a key head has too few queries to make a block, which is
// slow unless it is more than one vector wide.
func isDecoding[T array.Float](s *Shape) bool {
	return s.queriesPerKeyHead() <= min(max(gemm.SizesOf[T]().VectorWidth(), 3), maxDecodingQueries)
}

// queriesPerBlock returns the usual number, or half of a large one where many of the
// block's scores would lie beyond a causal diagonal or outside a window.
func queriesPerBlock[T array.Float](p *Problem, sequence, usual int) int {
	short := p.Causal && p.length(sequence) <= shortKeyRange || p.Window > 0 && p.Window <= shortKeyRange
	if short && usual*array.KindOf[T]().Size() >= backwardBlockBytes {
		return usual / 2
	}
	return usual
}

// maxRun returns the gemm.Product.MaxRun that halves k terms, which are part of a
// longer sum. Sums make most of the error, but a long one is in many parts already.
func maxRun(k, wholeSum int) int {
	if wholeSum > longSum {
		return 0
	}
	return max(array.CeilDiv(k, 2), minRun)
}
