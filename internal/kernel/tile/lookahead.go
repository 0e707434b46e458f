package tile

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/pass"
)

// A lookahead chooses what the memory system does while a tile's exponentials
// keep the arithmetic units busy.
type lookahead[T Float] struct {
	offset int    // of the tile whose maxima are in NextMax, or −1
	masked [2][]T // logits of that tile and of the current one
}

// prepare sets the frame's Lookahead. The logits x stand in for whatever is not worth doing.
func (l *lookahead[T]) prepare(t *Tile[T], x pass.View[T], dst array.Array) {
	t.Lookahead, l.offset = pass.Lookahead[T]{Next: x, Fetch: x}, -1
	if t.plan.width == 1 || !t.direct(t.X) || t.Support.Present() {
		return
	}
	following := t.plan.following(&t.Place)
	switch mask := t.Mask.Kind(); {
	case t.Mask.Present():
		if following < 0 || t.plan.geometry != rows || mask != array.Bool && mask != array.KindOf[T]() {
			return
		}
		l.mask(t, following)
	case t.ledger != nil:
		// Lanes in blocks are likely to come from main memory, which Next cannot wait for.
		t.Lookahead.Fetch = t.within(t.X, min(t.offset+t.length*5/4, t.X.Len()))
	case t.direct(dst):
		t.Lookahead.Fetch = t.within(dst, t.offset)
	}
	if following >= 0 {
		t.Lookahead.Next, l.offset = t.within(t.X, following), following
	}
}

// mask prepares to mask the following tile.
func (l *lookahead[T]) mask(t *Tile[T], following int) {
	l.masked[0], l.masked[1] = l.masked[1], l.masked[0]
	stride := array.RoundUp(t.N, t.plan.width)
	t.Lookahead.Masked = pass.View[T]{Data: array.Sized(&l.masked[0], t.Lanes*stride), Stride: stride}

	length, stride := t.length, t.N
	if t.Mask.Repeats(following, t.Lanes, t.N) {
		length, stride = t.N, 0
	}
	run := array.Run[T]
	if t.Mask.Kind() == array.Bool && t.N%t.plan.width != 0 {
		run = array.CopyOfRun[T] // which has room to be read by whole vectors
	}
	if keep := run(&t.Mask, following, length, &t.runCopy); keep.Kind() == array.Bool {
		t.Lookahead.Bools = pass.View[bool]{Data: array.Elements[bool](keep), Stride: stride}
	} else {
		t.Lookahead.Numbers = pass.View[T]{Data: array.Elements[T](keep), Stride: stride}
	}
}
