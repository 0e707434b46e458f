package softmax

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// While the exponentials keep the arithmetic units busy, the memory system is
// idle. So the vector microkernels that take them also work on other tiles, at
// almost no cost.

// nextTile is that work.
type nextTile[T Float] struct {
	x view[T] // whose maxima go to nextMax

	// The microkernel prefetches this far ahead, both in x and in the current tile of the result.
	prefetchBytes int
	result        view[T]

	// A masking microkernel copies x to masked, with −Inf where mask is false.
	mask   tile.View[bool] // readable to the end of each row's last vector
	masked view[T]
}

// A lookahead is what a worker remembers of it.
type lookahead[T Float] struct {
	offset int    // of the tile whose maxima are in nextMax, or noTile
	masked [2][]T // the logits of that tile and of the current one
}

const noTile = -1

// An array of more than maxCachedBytes is likely to be in main memory, which answers in
// the time that a microkernel takes for prefetchBytes. For a smaller one, prefetching
// ahead would only crowd the first-level cache.
const maxCachedBytes, prefetchBytes = 4 << 20, 8 << 10

func (w *worker[T]) beginLookahead() {
	w.ahead.offset = noTile
	if x := w.Input.X; x.Len()*x.Kind().Size() > maxCachedBytes {
		w.args.next.prefetchBytes = prefetchBytes
	}
	if p := w.Plan; w.Input.Mask.Present() && p.Geometry == tile.Rows && w.kernels.width > 1 {
		for i := range w.ahead.masked {
			w.ahead.masked[i] = scratch.Take[T](&w.Scratch, p.GroupLanes*array.RoundUp(p.BlockLen, w.kernels.width))
		}
	}
}

func (w *worker[T]) isLogits(x view[T]) bool {
	return array.Floats(x.Data) == array.Floats(w.logits().Data)
}

// stopLookahead gives the next microkernel no other work. It then reads its own operand x again.
func (w *worker[T]) stopLookahead(x view[T]) {
	w.args.next.x, w.args.next.result, w.ahead.offset = x, x, noTile
}

// lookAhead chooses the work for a microkernel that reads x as shifted, in a
// function whose result goes to dst. It tells whether the next tile is to be masked.
func (w *worker[T]) lookAhead(dst Array, x, shifted view[T]) (masking bool) {
	isLogits, input, next := w.isLogits(x), w.Input.X, w.NextOffset()
	if w.stopLookahead(shifted); w.kernels.width == 1 || !w.InPlace(input) || !isLogits || w.Input.Bias.Present() {
		return false
	}
	switch masking = w.Input.Mask.Present(); {
	case masking && (next == noTile || w.Plan.Geometry != tile.Rows):
		return false
	case masking:
		w.prepareMask(next)
	case w.InPlace(dst):
		w.args.next.result = w.ViewAt(dst, w.Offset)
	}
	if next != noTile {
		w.args.next.x, w.ahead.offset = w.ViewAt(input, next), next
	}
	return masking
}

func (w *worker[T]) prepareMask(offset int) {
	buffers, mask := &w.ahead.masked, &w.Input.Mask
	buffers[0], buffers[1] = buffers[1], buffers[0]
	w.args.next.masked = view[T]{Data: buffers[0], Stride: array.RoundUp(w.N, w.kernels.width)}

	n, stride := w.Lanes*w.N, w.N
	if mask.Repeats(offset, w.Lanes, w.N) {
		n, stride = w.N, 0
	}
	var bools Array
	if w.N%w.kernels.width == 0 {
		bools = w.Slice(mask, offset, n)
	} else {
		bools = w.CopyOfSlice(mask, offset, n)
	}
	w.args.next.mask = tile.View[bool]{Data: array.Elements[bool](bools), Stride: stride}
}
