package exact

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
)

// A sweep is what a visit to each of a group's blocks is for.
type sweep uint8

const (
	maximizing sweep = iota
	summing
	finishing
)

// An entry is what is known of one lane, in one block or as a whole.
type entry struct {
	max, ties float64
	sum       dd.Float
}

// A ledger carries a group whose lanes are in blocks from one sweep to the next.
type ledger struct {
	owner   *worker
	group   int
	sweep   sweep
	rough   bool    // the level of the sums
	entries []entry // for each block, one for each lane
	whole   []entry
	terms   []float64 // of the sums, in equal shares for each block, or nil if they are not kept
	pending []bool    // for each block, whether its results are yet to be sure
}

// doBlocks does a group on w, and on whatever threads are free.
func (b *ledger) doBlocks(w *worker, group int) {
	w.tile = w.plan.locate(group, 0)
	b.owner, b.group = w, group
	b.whole = array.Sized(&b.whole, w.tile.lanes)
	b.entries = array.Sized(&b.entries, w.plan.blocks*len(b.whole))
	b.pending = array.Sized(&b.pending, w.plan.blocks)
	for block := range b.pending {
		b.pending[block] = block == 0 || w.function != logSumExp
	}

	b.rough = w.narrow()
	b.visit(maximizing)
	for ; ; b.rough = false {
		b.reserveTerms(w)
		b.visit(summing)
		if w.wantsLSE && w.function != logSumExp {
			b.reportLSE(w)
		}
		if w.function == logSumExp {
			b.finish(w, 0) // settle needs the results in the owner's frame
		} else {
			b.visit(finishing)
		}
		if !slices.Contains(b.pending, true) {
			return
		}
		if !b.rough {
			break
		}
	}
	for k := range b.whole {
		w.settle(w.tile.lane+k, w.readLane(w.tile.lane+k))
	}
}

func (b *ledger) reserveTerms(w *worker) {
	if b.terms = nil; w.function != softmaxFunction || w.plan.N > maxKeptTerms/len(b.whole) {
		return
	}
	size := w.fine.termsIn(w.plan.blockLen)
	if b.rough {
		size = w.rough.termsIn(w.plan.blockLen)
	}
	b.terms = array.Sized(&w.terms, w.plan.blocks*size)
}

// termsOf returns the kept terms from a block on, or nil if a level cannot use them.
func (b *ledger) termsOf(block int, rough bool) []float64 {
	if rough != b.rough {
		return nil
	}
	return b.terms[len(b.terms)/len(b.pending)*block:]
}

// visit does a sweep, and merges what it measured.
func (b *ledger) visit(s sweep) {
	b.sweep = s
	parallel.Run(b, len(b.pending), b.owner.threads)
	if s == finishing {
		return
	}
	copy(b.whole, b.entries)
	for i, part := range b.entries[len(b.whole):] {
		e := &b.whole[i%len(b.whole)]
		*e = entry{max(e.max, part.max), e.ties + part.ties, e.sum.Add(part.sum).Normalized()}
	}
}

func (b *ledger) max(k int) float64 { return b.whole[k].max }

// Do visits the blocks that a seat yields.
func (b *ledger) Do(thread parallel.Worker) {
	w := b.owner
	if thread.ID() > 0 {
		w = hire(w.job)
		defer w.retire()
	}
	for block := range thread.Tasks {
		switch {
		case b.sweep == finishing:
			b.finish(w, block)
		case b.rough:
			measureBlock(b, &w.rough, block)
		default:
			measureBlock(b, &w.fine, block)
		}
	}
}

func measureBlock[T array.Float](b *ledger, l *level[T], block int) {
	w, f := l.w, &l.w.f
	w.tile = w.plan.locate(b.group, block)
	l.load()
	if b.sweep == maximizing {
		l.maximize()
	} else {
		w.spread(&f.max, b.max)
		l.center(l.tolerance())
		l.sum(b.termsOf(block, l.isRough()))
	}
	for k := range b.whole {
		s := w.slotOf(k)
		b.entries[block*len(b.whole)+k] = entry{f.max[s], f.ties[s], dd.Float{Hi: f.sum[s], Lo: f.sumLo[s]}}
	}
}

// finish stores a pending block's results. Most that the rough level doubts
// need only a finer term, and not a finer sum, which would take the whole lane.
func (b *ledger) finish(w *worker, block int) {
	if !b.pending[block] {
		return
	}
	w.tile = w.plan.locate(b.group, block)
	sure := b.rough && finishBlock(b, &w.rough, block) || finishBlock(b, &w.fine, block)
	b.pending[block] = !sure
}

func finishBlock[T array.Float](b *ledger, l *level[T], block int) (sure bool) {
	l.load()
	recall(b, l)
	if sure = l.finish(b.termsOf(block, l.isRough())); sure || !l.isRough() {
		l.deliver()
	}
	return sure
}

func (b *ledger) reportLSE(w *worker) {
	if b.rough {
		recall(b, &w.rough)
	} else {
		recall(b, &w.fine)
	}
	w.reportLSE()
}

// recall sets the frame as if l had just summed the whole lanes.
func recall[T array.Float](b *ledger, l *level[T]) {
	w, f := l.w, &l.w.f
	w.spread(&f.max, b.max)
	sum := func(k int) dd.Float { return b.whole[k].sum }
	switch {
	case l.isRough() || !b.rough:
		l.center(l.tolerance())
	case w.function == softmaxFunction && b.terms == nil:
		l.center(roughTermError)
	default:
		l.center(roughTermError + roughStepError)
	}
	if b.rough && !l.isRough() {
		sum = func(k int) dd.Float { return refine(f, w.slotOf(k), b.whole[k].sum) }
	}
	w.spread(&f.sum, func(k int) float64 { return sum(k).Hi })
	w.spread(&f.sumLo, func(k int) float64 { return sum(k).Lo })
	w.spread(&f.ties, func(k int) float64 { return b.whole[k].ties })
}

// refine converts a sum of rough terms, at slot s, to the units of fine ones.
func refine(f *frame, s int, sum dd.Float) dd.Float {
	// The largest rough term would be 2^r, if it had no error.
	exponent := dd.Float{Hi: f.top[s]}.Mul(dd.Float{Hi: f.perLn2[0], Lo: f.perLn2Lo[0]})
	r := exponent.Plus(f.rounder[s] - wholeRounder).Normalized()
	return sum.Mul(fineExp(r.Mul(ln2).Scale(-1))).Normalized()
}
