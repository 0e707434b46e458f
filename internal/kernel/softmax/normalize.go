package softmax

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// invert finds one over each sum. The probabilities of an empty lane will be zero.
func (w *worker[T]) invert(inverse *inverses[T], sum *expSums[T]) {
	w.args.inverse, w.args.sum = inverse, sum
	w.overLanes(w.kernels.invert)
}

// normalize stores the probabilities, exps·inverse.
func (w *worker[T]) normalize(p view[T], exps exponentials[T], inverse *inverses[T]) {
	if exps.ofBlock {
		w.Fill(&w.spare.scale, 1) // a block's inverse can be so small as to need this care
		w.normalizeScaled(p, exps, inverse, &w.spare.scale)
		return
	}
	w.args.inverse = inverse
	w.overElements(w.overTile.normalize, p, exps.view, exps.view)
}

// scaledInverses are inverses times a scale.
type scaledInverses[T Float] struct {
	inverse  inverses[T]
	least    perLane[T] //nolint:unused // in assembly, an exponential that gives zero with no subnormal product
	leftOver perLane[T] // the scale if it was too large to take in, and else 1
}

// normalizeScaled stores each probability times its lane's scale, or zero if either is.
func (w *worker[T]) normalizeScaled(dst view[T], exps exponentials[T], inverse *inverses[T], scale *perLane[T]) {
	a := &w.args
	if exps.ofBlock {
		inverse = w.inverseForBlock(inverse)
	}
	end := array.RoundUp(w.Lanes, array.MaxWidth)
	clear(scale[w.Lanes:end])
	clear(inverse.value.Hi[w.Lanes:end])
	a.inverse, a.scale = inverse, scale
	w.overLanes(w.kernels.scaleInverse)
	a.inverse = &a.scaled.inverse
	if w.overElements(w.overTile.normalizeScaled, dst, exps.view, exps.view); a.found != 0 {
		w.scale(dst, dst, &a.scaled.leftOver)
	}
}

// softmax returns the probabilities of x in scratch memory, after storeExp with no
// dst. They replace the exponentials.
func (w *worker[T]) softmax(x view[T], maximum *maxima[T], inverse *inverses[T]) view[T] {
	return w.Once("softmax", array.Floats(x.Data), func() view[T] {
		p := w.exps(x, maximum)
		w.normalize(p, exponentials[T]{view: p}, inverse)
		return p
	})
}
