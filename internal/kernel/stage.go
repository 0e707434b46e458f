package kernel

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// These methods move the current tile between the caller's arrays and the
// views that passes take. Where they can, a view is the caller's memory itself.

// inPlace returns the tile within a, whose elements are T.
func (w *worker[T]) inPlace(a Array) view[T] { return w.within(a, w.tile.offset) }

// within is inPlace for the tile at any offset.
func (w *worker[T]) within(a Array, offset int) view[T] {
	stride := w.plan.N * w.plan.Inner
	if w.plan.geometry == columns {
		stride = w.plan.Inner
	}
	return view[T]{array.Elements[T](a)[offset:], stride}
}

// unpacked returns scratch memory for the tile's runs, one after another.
func (w *worker[T]) unpacked() view[T] {
	stride := w.tile.n * w.plan.Inner
	if w.plan.geometry == columns {
		stride = w.tile.lanes
	}
	return view[T]{w.scratch.take(w.tile.runs * w.tile.length), stride}
}

// buffer returns scratch memory for passes to work on.
func (w *worker[T]) buffer() view[T] {
	if w.plan.geometry != packed {
		return w.unpacked()
	}
	size := roundUp(w.tile.n*w.plan.Inner, w.plan.width) * w.tile.pitch
	return view[T]{w.scratch.take(size), w.tile.pitch * w.plan.Inner}
}

// runOf returns the tile's rth run in a view that is not packed, and its
// offset in the caller's arrays.
func (w *worker[T]) runOf(v view[T], r int) (elements []T, offset int) {
	return v.data[r*v.stride:][:w.tile.length], w.tile.offset + r*w.plan.Inner
}

// fetch returns the tile of a in T, not yet packed, with fill where mask is zero.
func (w *worker[T]) fetch(a Array, mask *Broadcast, fill T) view[T] {
	if a.Kind() == array.KindOf[T]() {
		return w.masked(w.inPlace(a), mask, fill)
	}
	v := w.unpacked()
	for r := range w.tile.runs {
		dst, offset := w.runOf(v, r)
		w.widen(dst, a.Slice(offset, len(dst)))
	}
	w.maskInto(v, v, mask, fill)
	return v
}

// fetchBroadcast returns the tile of b in scratch memory, not yet packed.
func (w *worker[T]) fetchBroadcast(b *Broadcast) view[T] {
	v := w.unpacked()
	for r := range w.tile.runs {
		dst, offset := w.runOf(v, r)
		w.widen(dst, array.Run(b, offset, len(dst), &w.scratch.mask))
	}
	return v
}

func (w *worker[T]) masked(src view[T], mask *Broadcast, fill T) view[T] {
	if !mask.Present() {
		return src
	}
	dst := w.unpacked()
	w.maskInto(dst, src, mask, fill)
	return dst
}

func (w *worker[T]) maskInto(dst, src view[T], mask *Broadcast, fill T) {
	if !mask.Present() {
		return
	}
	for r := range w.tile.runs {
		to, offset := w.runOf(dst, r)
		from, _ := w.runOf(src, r)
		w.keep(to, from, array.Run(mask, offset, len(to), &w.scratch.mask), fill)
	}
}

// padded is buffer for rows, with each on vectors of its own.
func (w *worker[T]) padded() view[T] {
	stride := roundUp(w.tile.n, w.plan.width)
	return view[T]{w.scratch.take(w.tile.lanes * stride), stride}
}

var noMask Broadcast

// load returns the tile of a.
func (w *worker[T]) load(a Array) view[T] { return w.ready(w.fetch(a, &noMask, 0)) }

// logits returns the tile of the input, with −Inf where it is masked.
func (w *worker[T]) logits() view[T] {
	if w.peeked == w.tile.offset && w.in.Mask.Present() {
		return w.f.staged
	}
	return w.ready(w.fetch(w.in.X, &w.in.Mask, T(math.Inf(-1))))
}

// direct tells whether passes can write straight to a.
func (w *worker[T]) direct(a Array) bool {
	return a.Kind() == array.KindOf[T]() && w.plan.geometry != packed
}

// output returns where passes should write the tile of a, for store to finish.
func (w *worker[T]) output(a Array) view[T] {
	if w.direct(a) {
		return w.inPlace(a)
	}
	return w.buffer()
}

// store moves v, which came from output, to the tile of a, with zero where mask is.
func (w *worker[T]) store(a Array, v view[T], mask *Broadcast) {
	arrived := w.direct(a)
	if w.plan.geometry == packed {
		buffer := view[T]{v.data, w.tile.pitch}
		if arrived = a.Kind() == array.KindOf[T]() && !w.short(); arrived {
			v = w.inPlace(a)
		} else {
			v = w.squares()
		}
		w.transpose(w.engine.unpack, v, buffer)
	}
	w.maskInto(v, v, mask, 0)
	if !arrived {
		w.copyOut(a, v)
	}
	w.resetFrame()
}

// copyOut rounds v, which is not packed, into the tile of a.
func (w *worker[T]) copyOut(a Array, v view[T]) {
	for r := range w.tile.runs {
		src, offset := w.runOf(v, r)
		w.narrow(a.Slice(offset, len(src)), src)
	}
}
