package softmax

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// findMax finds the largest element of each lane. It may overlook a NaN, which
// then shows in the sum.
func (w *worker[T]) findMax(maximum *maxima[T], x view[T]) {
	if w.args.max = maximum; w.ahead.offset == w.Offset && w.isLogits(x) {
		copy(maximum.value[:w.Lanes], w.args.nextMax[:])
	} else {
		w.overElements(w.overTile.findMax, x, x, x)
	}
	w.chooseShift(maximum)
}

// chooseShift sets the rest of the maximum from its value.
func (w *worker[T]) chooseShift(maximum *maxima[T]) {
	w.args.max = maximum
	w.overLanes(w.kernels.chooseShift)
	maximum.anyOffset.set = w.args.found != 0
}

// lessOffset returns x as the exponential and the logarithm need it. Most often that is x itself.
func (w *worker[T]) lessOffset(x view[T], maximum *maxima[T]) view[T] {
	if !maximum.anyOffset.set && w.args.exp.prescale[0] == 1 {
		return x
	}
	return w.Once("lessOffset", array.Floats(x.Data), func() view[T] {
		dst := w.Buffer()
		w.args.max = maximum
		w.overElements(w.overTile.subtractOffset, dst, x, x)
		return dst
	})
}

// sumExp sums the exponentials of x. Meanwhile it prefetches dst, where the
// function's result will go, unless that is absent.
func (w *worker[T]) sumExp(dst Array, sum *expSums[T], x view[T], maximum *maxima[T]) {
	if w.InBlocks() {
		dst = absent // which would leave the cache again before it is written
	}
	microkernel, shifted := w.overTile.sumExp, w.lessOffset(x, maximum)
	if masking := w.lookAhead(dst, x, shifted); masking {
		microkernel = w.overTile.sumExpMasking
	}
	w.args.max, w.args.sum = maximum, sum
	w.overElements(microkernel, shifted, shifted, shifted)
	w.recordExpSums(sum, maximum)
}

// storeExp is sumExp, and also keeps the exponentials for a later step: in dst if
// it can, and in scratch memory if that is absent.
func (w *worker[T]) storeExp(dst Array, sum *expSums[T], x view[T], maximum *maxima[T]) {
	exps := w.Once("exps", array.Floats(x.Data), func() view[T] { return w.roomForExps(dst) })
	microkernel, shifted := w.overTile.storeExp, w.lessOffset(x, maximum)
	if masking := w.lookAhead(dst, x, shifted); masking {
		microkernel = w.overTile.storeExpMasking
	}
	w.args.max, w.args.sum = maximum, sum
	w.overElements(microkernel, exps, shifted, shifted)
	w.recordExpSums(sum, maximum)
}

func (w *worker[T]) roomForExps(dst Array) view[T] {
	// Working in place on rows that end within a vector stalls at each end, on
	// memory that has just been part written. From this length on that is negligible.
	const longRow = 256
	switch {
	case !dst.Present():
		return w.Buffer()
	case w.InPlace(dst) && w.Plan.Geometry == tile.Rows && w.Plan.N < longRow && w.N%w.kernels.width != 0:
		stride := array.RoundUp(w.N, w.kernels.width)
		return view[T]{Data: scratch.Take[T](&w.Scratch, w.Lanes*stride), Stride: stride}
	}
	return w.Output(dst)
}

// exponentials are those of a tile.
type exponentials[T Float] struct {
	view[T]
	ofBlock bool // they are relative to the block's own maximum, and not to the lane's
}

// savedOrNewExps returns the exponentials of the logits, after storeExp(dst, …).
func (w *worker[T]) savedOrNewExps(dst Array, maximum *maxima[T]) exponentials[T] {
	if w.InBlocks() && w.InPlace(dst) {
		return exponentials[T]{w.Output(dst), true}
	}
	return exponentials[T]{view: w.exps(w.logits(), maximum)}
}

// exps returns the exponentials of x: those that storeExp has kept for this tile, or else new ones.
func (w *worker[T]) exps(x view[T], maximum *maxima[T]) view[T] {
	return w.Once("exps", array.Floats(x.Data), func() view[T] {
		exps, shifted := w.Buffer(), w.lessOffset(x, maximum)
		w.stopLookahead(shifted)
		w.args.max, w.args.sum = maximum, &w.spare.sum
		w.overElements(w.overTile.storeExp, exps, shifted, shifted)
		return exps
	})
}
