package softmax

import (
	"cmp"
	"math"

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
	kernels     *kernels[T]
	overTile    *tileKernels[T] // for the tile's geometry
	temperature float64
	ahead       lookahead[T]
	blocks      []blockResult // for each block of the group, one for each lane
}

// Begin implements tile.Worker.
func (w *worker[T]) Begin(t *tile.Tile, owner *worker[T]) {
	w.Tile = t
	if k, temperature := activeKernels[T](), cmp.Or(t.Input.Temperature, 1); k != w.kernels || temperature != w.temperature {
		w.kernels, w.temperature = k, temperature
		w.args.exp.set(temperature, k.poly)
	}
	if w.overTile = &w.kernels.columns; t.Plan.Geometry == tile.Rows {
		w.overTile = &w.kernels.rows
	}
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
	a.dst, a.x, a.y, a.next = view[T]{}, view[T]{}, view[T]{}, nextTile[T]{}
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

// logits returns the tile of the input, with −Inf where it is masked.
func (w *worker[T]) logits() view[T] {
	return w.Once("logits", absent, func() view[T] {
		if w.ahead.offset == w.Offset && w.Input.Mask.Present() {
			return w.args.next.masked
		}
		return w.LoadMasked(w.Input.X, T(math.Inf(-1)))
	})
}

// maskedGradient returns the tile of g, with zero where the input is masked.
func (w *worker[T]) maskedGradient(g Array) view[T] {
	return w.Once("maskedGradient", g, func() view[T] { return w.LoadMasked(g, 0) })
}

// storeGradient is Store with zero where the input is masked. Those elements are
// zero already, unless one of the factors that they were multiplied by is, or may
// sum to, something not finite.
func (w *worker[T]) storeGradient(dst Array, dx view[T], factors ...*perLane[T]) {
	for i := 0; i < len(factors) && w.Input.Mask.Present(); i++ {
		for _, factor := range factors[i][:w.Lanes] {
			if !(math.Abs(float64(factor)) < math.MaxFloat32/2) {
				w.StoreMasked(dst, dx)
				return
			}
		}
	}
	w.Store(dst, dx)
}
