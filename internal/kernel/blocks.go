package kernel

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/wide"
)

// A stage is what a sweep over a group's blocks is for.
type stage uint8

const (
	measuring stage = iota
	summing
	finishing
)

// An entry is what is known of one lane, in one block or as a whole. The
// fields are the frame's, unrounded.
type entry struct {
	max, largest, pivot  float64
	peak, sum, dot, rest wide.Float

	// scale, over 2^scaleBias, takes a block's terms to the whole lane's.
	scale wide.Float
}

// scaleBias keeps every scale that matters in the normal range.
const (
	scaleBias = 128
	lift      = 1 << scaleBias
)

// A ledger carries a group's lanes from one sweep to the next.
type ledger struct {
	group   int
	stage   stage
	lanes   int
	entries []entry // for each block, and last for the whole, one for each lane

	weighted []weightedSum // for each lane, if the job has weights
}

func (l *ledger) block(b int) []entry { return l.entries[b*l.lanes:][:l.lanes] }
func (l *ledger) whole() []entry      { return l.entries[len(l.entries)-l.lanes:] }

// sweep computes a group whose lanes are in blocks. Each block is measured
// against its own maximum, so that memory is read once for both.
func (w *worker[T]) sweep(group int) {
	l, recipe, blocks := &w.ownLedger, recipes[w.function], w.plan.blocks
	w.plan.locate(&w.tile, group, 0)
	l.group, l.lanes = group, w.tile.lanes
	l.entries = array.Sized(&l.entries, (blocks+1)*l.lanes)
	clear(l.whole())
	w.ledger = l
	if w.function == indexLossWithGradient {
		// The gradient may overwrite the logits. Nothing before the loss disturbs dot.
		w.resetFrame()
		w.readLogits(w.targets(), view[T]{})
	}
	if recipe.measures {
		l.stage = measuring
		w.share(blockTasks, blocks, w.blockThreads)
		w.peeked = -1
		w.mergeMeasures()
	}
	if w.function == indexLossWithGradient {
		w.recall()
		w.emitLosses(w.targets())
	}
	if recipe.sums {
		l.stage = summing
		w.share(blockTasks, blocks, w.blockThreads)
		w.mergeTotals()
	}
	l.stage = finishing
	if recipe.perLane {
		blocks = 1
	}
	w.share(blockTasks, blocks, w.blockThreads)
}

// measured tells whether an earlier sweep has measured the tile's lanes.
func (w *worker[T]) measured() bool { return w.ledger != nil && w.ledger.stage > measuring }

// noteMeasure starts e from the lane at slot s, after takeLog.
func (f *frame[T]) noteMeasure(e *entry, s int) {
	*e = entry{max: float64(f.max[s]), largest: float64(f.largest[s]), peak: join(&f.peak, &f.peakLo, s), sum: join(&f.sum, &f.sumLo, s)}
}

// noteTotals adds to e what accumulate found for the lane at slot s.
func (f *frame[T]) noteTotals(e *entry, s int) {
	e.dot, e.rest, e.pivot = join(&f.dot, &f.dotLo, s), join(&f.rest, &f.restLo, s), float64(f.pivot[s])
}

func (w *worker[T]) recordMeasure() {
	w.engine.takeLog(&w.f)
	block := w.ledger.block(w.block)
	for i := range block {
		w.f.noteMeasure(&block[i], i)
	}
}

func (w *worker[T]) mergeMeasures() {
	l, whole := w.ledger, w.ledger.whole()
	for i, first := range l.block(0) {
		whole[i].max, whole[i].peak = first.max, first.peak
	}
	for b := range w.plan.blocks {
		for i, part := range l.block(b) {
			if part.max > whole[i].max {
				whole[i].max, whole[i].peak = part.max, part.peak
			}
		}
	}
	for b := range w.plan.blocks {
		block := l.block(b)
		for i := range block {
			whole[i].absorb(&block[i], w.temperature)
		}
	}
}

// absorb adds a block's terms to those of the whole lane, and sets its scale.
func (e *entry) absorb(part *entry, temperature float64) {
	if part.max == e.max {
		part.scale = wide.Float{Hi: lift}
		e.largest, e.sum = max(e.largest, part.largest), e.sum.Add(part.sum).Plus(min(e.largest, part.largest))
		return
	}
	gap := wide.Sum(part.max, -e.max).Div(wide.Float{Hi: temperature})
	part.scale = wide.Exp(gap, scaleBias).Mul(e.peak.Div(part.peak))
	e.sum = e.sum.Add(part.sum.Plus(part.largest).Scale(1.0 / lift).Mul(part.scale))
}

// recall sets the frame as measure would, without touching the elements.
func (w *worker[T]) recall() {
	w.recallMax()
	w.engine.chooseShift(&w.f)
	w.recallSum()
}

func (w *worker[T]) recallMax() {
	for i, e := range w.ledger.whole() {
		w.f.max[i] = T(e.max)
	}
}

func (w *worker[T]) recallSum() {
	f := &w.f
	for i, e := range w.ledger.whole() {
		f.largest[i] = T(e.largest)
		put(&f.sum, &f.sumLo, i, e.sum)
	}
}

// rescale adapts inv to the terms that the block stored against its own
// maximum. The part of the scale that could underflow there becomes the gain.
func (w *worker[T]) rescale() {
	f := &w.f
	for i, part := range w.ledger.block(w.block) {
		exponent := scaleBias
		if part.scale.Hi < lift {
			_, exponent = math.Frexp(part.scale.Hi)
		}
		scale := part.scale.Scale(math.Ldexp(1, -exponent))
		put(&f.inv, &f.invLo, i, join(&f.inv, &f.invLo, i).Mul(scale))
		f.gain[i] = T(math.Ldexp(1, exponent-scaleBias))
	}
}

func (w *worker[T]) recordTotals() {
	block := w.ledger.block(w.block)
	for i := range block {
		w.f.noteTotals(&block[i], i)
	}
}

func (w *worker[T]) mergeTotals() {
	whole := w.ledger.whole()
	for b := range w.plan.blocks {
		for i, part := range w.ledger.block(b) {
			e := &whole[i]
			e.dot, e.rest, e.pivot = e.dot.Add(part.dot), e.rest.Add(part.rest), e.pivot+part.pivot
		}
	}
	if l := w.ledger; w.weights.Present() {
		l.weighted = l.weighted[:0]
		for i := range whole {
			l.weighted = append(l.weighted, w.settle(w.tile.lane+i, &whole[i]))
		}
	}
}

func (w *worker[T]) recallTotals() {
	f := &w.f
	for i, e := range w.ledger.whole() {
		put(&f.dot, &f.dotLo, i, e.dot)
		put(&f.rest, &f.restLo, i, e.rest)
		f.pivot[i] = T(e.pivot)
	}
}
