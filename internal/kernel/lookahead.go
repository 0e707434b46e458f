package kernel

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// While the exponentials keep the arithmetic units busy, the memory system is
// idle. These methods choose what it should do meanwhile.

// following returns the offset of the tile that most likely comes next, if that
// has this one's size and its logits are T, and otherwise −1.
func (w *worker[T]) following() int {
	p, t := &w.plan, &w.tile
	switch {
	case w.in.X.Kind() != array.KindOf[T]() || t.n == 0:
	case p.blocks > 1:
		if t.first+2*t.n <= p.N && t.n == p.blockLen {
			return t.offset + t.n*p.Inner
		}
	case p.geometry == columns && t.lanes < p.Inner:
		if t.inner+2*t.lanes <= p.Inner {
			return t.offset + t.lanes
		}
	case t.lane+2*t.lanes <= p.Lanes():
		return t.offset + t.length
	}
	return -1
}

// lookAhead prepares the frame for work on the following tile, and returns the
// pass that does that work along with this tile's terms. x, the logits, stands
// in for whatever is not worth doing.
func (w *worker[T]) lookAhead(x view[T], store bool) func(*frame[T]) {
	f, e, following := &w.f, w.engine, w.following()
	f.next, f.ahead, w.peeked = x, x, -1
	sum, stored := w.along.sumTerms, w.along.storeTerms
	switch mask := w.in.Mask.Kind(); {
	case e.width == 1 || !w.direct(w.in.X) || w.weights.Present():
	case !w.in.Mask.Present():
		w.peek(following)
		w.prefetch()
	case following < 0 || w.plan.geometry != rows:
	case mask == Bool:
		keep, stride := w.maskRows(following)
		f.bools = view[bool]{array.Elements[bool](keep), stride}
		sum, stored = e.sumTermsKeepTrue, e.storeTermsKeepTrue
	case mask == array.KindOf[T]():
		keep, stride := w.maskRows(following)
		f.g = view[T]{array.Elements[T](keep), stride}
		sum, stored = e.sumTermsKeepNonzero, e.storeTermsKeepNonzero
	}
	if store {
		return stored
	}
	return sum
}

func (w *worker[T]) peek(following int) {
	if following >= 0 {
		w.f.next, w.peeked = w.within(w.in.X, following), following
	}
}

func (w *worker[T]) prefetch() {
	switch {
	case w.ledger != nil:
		// Lanes in blocks are likely to come from main memory, which next cannot wait for.
		w.f.ahead = w.within(w.in.X, min(w.tile.offset+w.tile.length*5/4, w.in.X.Len()))
	case !recipes[w.function].perLane && w.direct(w.dst):
		w.f.ahead = w.inPlace(w.dst)
	}
}

// maskRows prepares to stage the following tile, and returns its mask as rows.
func (w *worker[T]) maskRows(following int) (rows Array, stride int) {
	s, t, mask := &w.scratch, &w.tile, &w.in.Mask
	w.peek(following)
	s.staged[0], s.staged[1] = s.staged[1], s.staged[0] // the current tile may be in one
	stride = roundUp(t.n, w.plan.width)
	w.f.staged = view[T]{array.Sized(&s.staged[0], t.lanes*stride), stride}

	length, stride := t.length, t.n
	if mask.Repeats(following, t.lanes, t.n) {
		length, stride = t.n, 0
	}
	if mask.Kind() == Bool && t.n%w.plan.width != 0 {
		// The passes read bools by whole vectors, which only a copy has room for.
		return array.CopyOfRun(mask, following, length, &s.mask), stride
	}
	return array.Run(mask, following, length, &s.mask), stride
}
