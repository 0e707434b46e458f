package tile

import (
	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/pass"
)

// A Merge is the slots that a sweep sets, and so how its blocks combine.
type Merge uint8

const (
	// Measures are Max, Largest and Sum. Each block is measured against its own
	// maximum, so that memory is read once for both.
	Measures Merge = 1 << iota

	// Sums are Dot, Rest, Cross and Pivot, which add up.
	Sums
)

// An entry is what one block found of one lane. The fields are the frame's, unrounded.
type entry struct {
	max, largest, pivot float64
	peak, sum           dd.Float
	sums                [3]dd.Float

	// scale, over lift, takes the block's terms to the whole lane's.
	scale dd.Float
}

// lift keeps every scale that matters in the normal range.
const (
	liftExponent = 128
	lift         = 1 << liftExponent
)

// A ledger carries a group's lanes from one sweep over their blocks to the next.
type ledger[T Float] struct {
	lanes   int
	entries []entry // for each block, one for each lane

	whole *pass.Frame[T] // the slots of whole lanes, once known
	known bool
}

func (l *ledger[T]) open(blocks, lanes int) {
	l.lanes, l.entries, l.known = lanes, array.Sized(&l.entries, blocks*lanes), false
	if l.whole == nil {
		l.whole = new(pass.Frame[T])
	}
}

func (l *ledger[T]) block(b int) []entry { return l.entries[b*l.lanes:][:l.lanes] }

// save keeps t's slots for recall.
func (l *ledger[T]) save(t *Tile[T]) {
	pass.CopySlots(l.whole, &t.Frame, l.lanes)
	l.known = true
}

// recall gives t all that is known of whole lanes. A nil ledger has nothing to give.
func (l *ledger[T]) recall(t *Tile[T]) {
	if l != nil && l.known {
		pass.CopySlots(&t.Frame, l.whole, l.lanes)
	}
}

// record notes what a sweep found in t's block.
func (l *ledger[T]) record(t *Tile[T], what Merge) {
	block := l.block(t.block)
	if what&Measures != 0 {
		t.TakeLog()
		for i := range block {
			block[i] = entry{max: float64(t.Max[i]), largest: float64(t.Largest[i]), peak: t.Peak.At(i), sum: t.Sum.At(i)}
		}
	}
	if what&Sums != 0 {
		for i := range block {
			block[i].sums, block[i].pivot = [...]dd.Float{t.Dot.At(i), t.Rest.At(i), t.Cross.At(i)}, float64(t.Pivot[i])
		}
	}
}

// merge sets t's slots as if the sweep had visited one tile of whole lanes.
func (l *ledger[T]) merge(t *Tile[T], what Merge) {
	if what&Measures != 0 {
		for i := range l.lanes {
			whole := l.measure(i, t.Temperature)
			t.Max[i], t.Largest[i] = T(whole.max), T(whole.largest)
			t.Sum.Set(i, whole.sum)
		}
		t.ChooseShift()
	}
	if what&Sums != 0 {
		for i := range l.lanes {
			var whole entry
			for at := i; at < len(l.entries); at += l.lanes {
				for k, sum := range l.entries[at].sums {
					whole.sums[k] = whole.sums[k].Add(sum)
				}
				whole.pivot += l.entries[at].pivot
			}
			t.Dot.Set(i, whole.sums[0])
			t.Rest.Set(i, whole.sums[1])
			t.Cross.Set(i, whole.sums[2])
			t.Pivot[i] = T(whole.pivot)
		}
	}
}

// measure adds up a lane's terms, and sets the scale of each block.
func (l *ledger[T]) measure(lane int, temperature float64) entry {
	whole := entry{max: l.entries[lane].max, peak: l.entries[lane].peak}
	for at := lane; at < len(l.entries); at += l.lanes {
		if e := &l.entries[at]; e.max > whole.max {
			whole.max, whole.peak = e.max, e.peak
		}
	}
	for at := lane; at < len(l.entries); at += l.lanes {
		e := &l.entries[at]
		if e.max == whole.max {
			e.scale = dd.Float{Hi: lift}
			whole.largest, whole.sum = max(whole.largest, e.largest), whole.sum.Add(e.sum).Plus(min(whole.largest, e.largest))
			continue
		}
		gap := dd.Sum(e.max, -whole.max).Div(dd.Float{Hi: temperature})
		e.scale = dd.Exp(gap, liftExponent).Mul(whole.peak.Div(e.peak))
		whole.sum = whole.sum.Add(e.sum.Plus(e.largest).Scale(1.0 / lift).Mul(e.scale))
	}
	return whole
}

// rescale adapts Inv to the terms that t's block stored against its own maximum.
func (l *ledger[T]) rescale(t *Tile[T]) {
	for i, e := range l.block(t.block) {
		t.Inv.Set(i, t.Inv.At(i).Mul(e.scale).Scale(1.0/lift))
	}
}
