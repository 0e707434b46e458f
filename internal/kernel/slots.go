package kernel

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// These methods find a tile's single lanes, in the frame's slots and in views.

// slotsInOrder tells whether slotOf is the identity.
func (w *worker[T]) slotsInOrder() bool { return w.plan.geometry != packed || w.plan.Inner == 1 }

// slotOf returns the place in the frame's slots of the tile's kth lane.
func (w *worker[T]) slotOf(k int) int {
	if w.slotsInOrder() {
		return k
	}
	inner := uint32(w.plan.Inner)
	return int(uint32(k)%inner)*w.tile.pitch + int(uint32(k)/inner)
}

// steps returns the distances in a view between lanes, and along one.
func (w *worker[T]) steps(v view[T]) (across, along int) {
	if w.plan.geometry == rows {
		return v.stride, 1
	}
	return 1, v.stride
}

// element returns element j of the tile, in the lane at slot s of v.
func (w *worker[T]) element(v view[T], s, j int) *T {
	across, along := w.steps(v)
	return &v.data[s*across+j*along]
}

// loadLanes sets a slot from a, which has an element for each lane.
func (w *worker[T]) loadLanes(s *slot[T], a Array) {
	if w.slotsInOrder() {
		w.widen(s[:w.tile.lanes], a.Slice(w.tile.lane, w.tile.lanes))
		w.resetFrame()
		return
	}
	for k := range w.tile.lanes {
		s[w.slotOf(k)] = T(a.At(w.tile.lane + k))
	}
}

// storeLanes is the inverse of loadLanes.
func (w *worker[T]) storeLanes(a Array, s *slot[T]) {
	if w.slotsInOrder() {
		w.narrow(a.Slice(w.tile.lane, w.tile.lanes), s[:w.tile.lanes])
		w.resetFrame()
		return
	}
	for k := range w.tile.lanes {
		a.Set(w.tile.lane+k, float64(s[w.slotOf(k)]))
	}
}

// setAll gives every lane the same value in a slot.
func (w *worker[T]) setAll(s *slot[T], v T) {
	s[0] = v
	array.Repeat(s[:w.f.lanes], 1)
}
