package kernel

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// These methods apply the strip passes to runs of any length. They leave the
// frame's n changed.

// strip runs pass over the whole vectors among n elements, and returns how many
// elements those are.
func (w *worker[T]) strip(pass func(*frame[T]), n int) int {
	w.f.n = n &^ (w.engine.width - 1)
	if w.f.n > 0 {
		pass(&w.f)
	}
	return w.f.n
}

// widen converts src, which has the length of dst, to T.
func (w *worker[T]) widen(dst []T, src Array) {
	done := 0
	switch src.Kind() {
	case array.KindOf[T]():
		done = copy(dst, array.Elements[T](src))
	case Float16:
		w.f.dst.data, w.f.halves = dst, array.Elements[uint16](src)
		done = w.strip(w.engine.fromFloat16, len(dst))
	case BFloat16:
		w.f.dst.data, w.f.halves = dst, array.Elements[uint16](src)
		done = w.strip(w.engine.fromBFloat16, len(dst))
	}
	for i := done; i < len(dst); i++ {
		dst[i] = T(src.At(i))
	}
}

// narrow rounds src into dst, which has its length.
func (w *worker[T]) narrow(dst Array, src []T) {
	done := 0
	switch dst.Kind() {
	case array.KindOf[T]():
		done = copy(array.Elements[T](dst), src)
	case Float16:
		w.f.x.data, w.f.halves = src, array.Elements[uint16](dst)
		done = w.strip(w.engine.toFloat16, len(src))
	case BFloat16:
		w.f.x.data, w.f.halves = src, array.Elements[uint16](dst)
		done = w.strip(w.engine.toBFloat16, len(src))
	}
	for i := done; i < len(src); i++ {
		dst.Set(i, float64(src[i]))
	}
}

// keep copies src to dst, with fill where mask is zero.
func (w *worker[T]) keep(dst, src []T, mask Array, fill T) {
	f := &w.f
	f.dst.data, f.x.data, f.fill = dst, src, fill
	var done int
	switch mask.Kind() {
	case Bool:
		f.bools.data = array.Elements[bool](mask)
		done = w.strip(w.engine.keepTrue, len(dst))
	case array.KindOf[T]():
		f.g.data = array.Elements[T](mask)
		done = w.strip(w.engine.keepNonzero, len(dst))
	default:
		f.bools.data = array.Sized(&w.scratch.bools, len(dst))
		for i := range f.bools.data {
			f.bools.data[i] = mask.At(i) != 0
		}
		done = w.strip(w.engine.keepTrue, len(dst))
	}
	for i := done; i < len(dst); i++ {
		if dst[i] = src[i]; mask.At(i) == 0 {
			dst[i] = fill
		}
	}
}
