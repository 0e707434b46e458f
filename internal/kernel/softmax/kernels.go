package softmax

import (
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

type view[T Float] = tile.View[T]

// args are the arguments of every microkernel. The method of worker that runs one
// sets those that it needs.
type args[T Float] struct {
	loop    tile.Loop
	exp     expConstants[T]
	scaled  scaledInverses[T] // the result of scaleInverse
	nextMax perLane[T]

	dst, x, y, z view[T]
	next         nextTile[T]

	max                   *maxima[T]
	sum                   *expSums[T]
	inverse               *inverses[T]
	log                   *logSums[T]
	gradient              *gradientSums[T]
	weighted              *weightedSums[T]
	divergence            *divergenceSums[T]
	total                 *sums[T]
	scale, yScale, center *perLane[T]

	found int // nonzero if chooseShift found an offset, scaleInverse left a scale over, or findLargeSums found one
}

// kernels are the microkernels of one instruction set for one type.
type kernels[T Float] struct {
	width int       // elements in a vector
	poly  []float64 // of the exponential
	sizes [kindsOfWork]tile.Sizes

	// These take the numbers of each lane.
	chooseShift, invert, scaleInverse, logOfSum func(*args[T])
	findLargeSums, finishWeightedSum            func(*args[T])

	// These are a whole function, for columns of as many elements as the index. Some instruction sets lack them.
	softmaxOfFew, logSoftmaxOfFew fewKernels[T]

	rows, columns tileKernels[T]
}

type fewKernels[T Float] [maxFew + 1]func(*args[T])

// tileKernels visit each element of a tile.
type tileKernels[T Float] struct {
	findMax, subtractOffset        func(*args[T])
	sumExp, storeExp               func(*args[T])
	sumExpMasking, storeExpMasking func(*args[T]) // which mask the next tile meanwhile; for rows alone
	normalize, normalizeScaled     func(*args[T])
	subtractLog, dotLogSoftmax     func(*args[T])
	sumUpstream, sumProducts       func(*args[T])
	sumGuardedProducts             func(*args[T])
	softmaxGradient                func(*args[T])
	guardedSoftmaxGradient         func(*args[T])
	logSoftmaxGradient             func(*args[T])
	maskZeroWeights, weightedSum   func(*args[T])
	differences, divergence        func(*args[T])
	divergenceGradient             func(*args[T])
	scale, axpby, multiply, dot    func(*args[T])
}

var singles, doubles = newTable(install32), newTable(install64)

func newTable[T Float](install func(*kernels[T], isa.ISA)) *isa.Table[kernels[T]] {
	return isa.NewTable(func(k *kernels[T], set isa.ISA) {
		*k = portableKernels[T]()
		install(k, set)
		for w := range k.sizes {
			k.sizes[w] = sizesFor(work(w), k.width, array.KindOf[T]().Size())
		}
	})
}

func activeKernels[T Float]() *kernels[T] {
	if array.KindOf[T]() == array.Float32 {
		return (*kernels[T])(unsafe.Pointer(singles.Active()))
	}
	return (*kernels[T])(unsafe.Pointer(doubles.Active()))
}

// portableKernels have vectors of one element, and do not look at the next tile.
func portableKernels[T Float]() kernels[T] {
	overTile := tileKernels[T]{
		findMax: findMax[T], subtractOffset: subtractOffset[T], sumExp: sumExp[T], storeExp: storeExp[T],
		normalize: normalize[T], normalizeScaled: normalize[T], subtractLog: subtractLog[T], dotLogSoftmax: dotLogSoftmax[T],
		sumUpstream: sumUpstream[T], sumProducts: sumProducts[T], sumGuardedProducts: sumProducts[T],
		softmaxGradient: softmaxGradient[T], guardedSoftmaxGradient: softmaxGradient[T], logSoftmaxGradient: logSoftmaxGradient[T],
		maskZeroWeights: maskZeroWeights[T], weightedSum: weightedSum[T],
		differences: differences[T], divergence: divergence[T], divergenceGradient: divergenceGradient[T],
		scale: scale[T], axpby: axpby[T], multiply: multiply[T], dot: dot[T],
	}
	return kernels[T]{
		width: 1, rows: overTile, columns: overTile,
		chooseShift: chooseShift[T], invert: invert[T], scaleInverse: scaleInverse[T], logOfSum: logOfSum[T],
		findLargeSums: findLargeSums[T], finishWeightedSum: finishWeightedSum[T],
	}
}

// lane returns the kth of a view, for a portable microkernel.
func (a *args[T]) lane(v view[T], k int) tile.Lane[T] { return tile.LaneOf(v, k, a.loop.Columns) }
