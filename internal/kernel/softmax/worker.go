package softmax

import (
	"cmp"
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// A worker runs the microkernels on one thread's tile. Its methods take what they
// write first, and then what they read.
type worker[T Float] struct {
	args args[T]

	// Values that a method needs for a moment.
	spare struct {
		sum     expSums[T]
		log     logSums[T]
		inverse inverses[T]
		scale   perLane[T]
	}

	tile.Packer[T]
	kernels       *kernels[T]
	overTile      *tileKernels[T] // for the tile's geometry
	temperature   float64
	gradientScale gradientScale[T]
	logitsInPlace bool
	ahead         lookahead[T]
	blocks        []blockResult // for each block of the group, one for each lane
}

// Begin implements tile.Worker.
func (w *worker[T]) Begin(t *tile.Tile, owner *worker[T]) {
	w.Tile = t
	if k, temperature := activeKernels[T](), cmp.Or(t.Input.Temperature, 1); k != w.kernels || temperature != w.temperature {
		w.kernels, w.temperature, w.gradientScale = k, temperature, gradientScaleFor[T](temperature)
		w.args.exp.set(temperature, k.poly)
	}
	if w.overTile = &w.kernels.columns; t.Plan.Geometry == tile.Rows {
		w.overTile = &w.kernels.rows
	}
	w.logitsInPlace = w.InPlace(t.Input.X) && !t.Input.Mask.Present() && !t.Input.Bias.Present()
	w.beginLookahead()
	if owner != nil {
		w.blocks = owner.blocks
	} else if t.InBlocks() {
		w.blocks = scratch.Take[blockResult](&t.Scratch, t.Plan.Blocks*t.Plan.GroupLanes)
	}
}

// End implements tile.Worker.
func (w *worker[T]) End() {
	a := &w.args
	a.dst, a.x, a.y, a.z, a.next = view[T]{}, view[T]{}, view[T]{}, view[T]{}, nextTile[T]{}
	w.ahead, w.blocks = lookahead[T]{}, nil
}

// overElements runs a microkernel on views.
func (w *worker[T]) overElements(microkernel func(*args[T]), dst, x, y view[T]) {
	w.args.dst, w.args.x, w.args.y = dst, x, y
	w.overLanes(microkernel)
}

// overLanes runs a microkernel on the numbers of the lanes.
func (w *worker[T]) overLanes(microkernel func(*args[T])) {
	w.args.loop.Cover(w.Tile)
	microkernel(&w.args)
}

// logits returns the tile of the input, plus any bias, with −Inf where it is masked.
func (w *worker[T]) logits() view[T] {
	if w.logitsInPlace {
		return w.ViewAt(w.Input.X, w.Offset)
	}
	return w.Once("logits", absent, func() view[T] {
		switch in, negInf := w.Input, T(math.Inf(-1)); {
		case in.Bias.Present():
			return w.LoadSum(&array.Broadcast{Array: in.X, Shape: in.Bias.Shape, Strides: in.XStrides}, &in.Bias, negInf)
		case w.ahead.offset == w.Offset && in.Mask.Present():
			return w.args.next.masked
		default:
			return w.LoadMasked(in.X, negInf)
		}
	})
}

// maskedGradient returns the tile of g, with zero where the input is masked.
func (w *worker[T]) maskedGradient(g Array) view[T] {
	return w.Once("maskedGradient", g, func() view[T] { return w.LoadMasked(g, 0) })
}

// storeGradient is Store with zero where the input is masked, for a dx that has
// been multiplied by the given factors.
func (w *worker[T]) storeGradient(dst Array, dx view[T], factors ...*perLane[T]) {
	if w.mayLeakIntoMasked(factors...) {
		w.StoreMasked(dst, dx)
	} else {
		w.Store(dst, dx)
	}
}

// mayLeakIntoMasked tells whether the zeros of masked elements may not have stayed
// zero: whether one of their factors is, or may sum to, something not finite.
func (w *worker[T]) mayLeakIntoMasked(factors ...*perLane[T]) bool {
	for i := 0; i < len(factors) && w.Input.Mask.Present(); i++ {
		for _, factor := range factors[i][:w.Lanes] {
			if !(math.Abs(float64(factor)) < math.MaxFloat32/2) {
				return true
			}
		}
	}
	return false
}
