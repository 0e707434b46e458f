package exact

import (
	"slices"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// A blockResult is what is known of one lane, in one block or as a whole.
type blockResult struct {
	max, ties float64
	sum       dd.Float
}

// blocks is what the threads share of a group.
type blocks struct {
	rough   bool          // the level of the sums
	results []blockResult // for each block, one for each lane
	whole   [tile.MaxLanes]blockResult
	pending []bool    // for each block, whether its results are yet to be sure
	exps    []float64 // in equal shares for each block, or nil if they are not kept
	memory  scratch.Arena
}

// maxKeptExps is the elements in a group beyond which a softmax takes each
// exponential twice, rather than keep them all in memory. Tests lower it.
var maxKeptExps = 2 << 20

func (w *worker) maximizeBlock() {
	if w.narrow {
		w.rough.load()
		w.rough.maximize()
	} else {
		w.fine.load()
		w.fine.maximize()
	}
	w.record()
}

func (w *worker) mergeMax() {
	w.mergeResults()
	for block := range w.blocks.pending {
		w.blocks.pending[block] = block == 0 || w.function != logSumExp
	}
	w.beginLevel(w.narrow)
}

func (w *worker) beginLevel(rough bool) {
	b := w.blocks
	b.memory.Free()
	if b.rough, b.exps = rough, nil; w.function != softmaxFunction || w.Plan.N > maxKeptExps/w.Lanes {
		return
	}
	size := w.fine.roomForExps(w.Plan.BlockLen)
	if rough {
		size = w.rough.roomForExps(w.Plan.BlockLen)
	}
	b.exps = scratch.Take[float64](&b.memory, w.Plan.Blocks*size)
}

func (w *worker) sumBlock() {
	if w.blocks.rough {
		w.rough.sumBlock()
	} else {
		w.fine.sumBlock()
	}
	w.record()
}

func (l *level[T]) sumBlock() {
	l.load()
	l.w.setLanes(&l.w.args.max, l.w.blocks.max)
	l.center(l.tolerance())
	l.sum(l.keptExps())
}

func (w *worker) mergeSums() {
	if w.mergeResults(); !w.wantsLSE || w.function == logSumExp {
		return
	}
	if w.blocks.rough {
		w.rough.recall()
	} else {
		w.fine.recall()
	}
	w.findLSE()
}

func (w *worker) finishBlock() {
	if w.function != logSumExp {
		w.finishIfPending()
	}
}

// finishIfPending stores a block's results. Most that the rough level doubts need
// only a finer exponential, and not a finer sum, which would take the whole lane.
func (w *worker) finishIfPending() {
	if b := w.blocks; b.pending[w.Block] {
		sure := b.rough && w.rough.finishBlock() || w.fine.finishBlock()
		b.pending[w.Block] = !sure
	}
}

func (l *level[T]) finishBlock() (sure bool) {
	l.load()
	l.recall()
	if sure = l.finish(l.keptExps()); sure || !l.isRough() {
		l.store()
	}
	return sure
}

func (w *worker) chooseNextLevel() {
	if w.function == logSumExp {
		w.finishIfPending() // here, as resolveDoubts needs the results in this worker's args
	}
	switch {
	case !slices.Contains(w.blocks.pending, true):
		w.Stop()
	case w.blocks.rough:
		w.beginLevel(false)
	default:
		for k := range w.Lanes {
			w.resolveDoubts(k, w.readLane(k))
		}
		w.Stop()
	}
}

func (w *worker) record() {
	a := &w.args
	for k := range w.Lanes {
		i := w.indexOf(k)
		w.blocks.results[w.Block*w.Lanes+k] = blockResult{a.max[i], a.ties[i], dd.Float{Hi: a.sum[i], Lo: a.sumLo[i]}}
	}
}

func (w *worker) mergeResults() {
	b := w.blocks
	copy(b.whole[:w.Lanes], b.results)
	for i, part := range b.results[w.Lanes : w.Plan.Blocks*w.Lanes] {
		whole := &b.whole[i%w.Lanes]
		*whole = blockResult{max(whole.max, part.max), whole.ties + part.ties, whole.sum.Add(part.sum).Normalized()}
	}
}

func (b *blocks) max(k int) float64 { return b.whole[k].max }

// keptExps returns the exponentials from this block on, or nil if the level cannot use them.
func (l *level[T]) keptExps() []float64 {
	b := l.w.blocks
	if l.isRough() != b.rough {
		return nil
	}
	return b.exps[len(b.exps)/l.Plan.Blocks*l.Block:]
}

// recall sets args as if the level had just summed the whole lanes.
func (l *level[T]) recall() {
	w, a, b := l.w, &l.w.args, l.w.blocks
	w.setLanes(&a.max, b.max)
	sum := func(k int) dd.Float { return b.whole[k].sum }
	switch {
	case l.isRough() || !b.rough:
		l.center(l.tolerance())
	case w.function == softmaxFunction && b.exps == nil:
		l.center(roughExpError)
	default:
		l.center(roughExpError + roughStepError)
	}
	if b.rough && !l.isRough() {
		sum = func(k int) dd.Float { return refine(a, w.indexOf(k), b.whole[k].sum) }
	}
	w.setLanes(&a.sum, func(k int) float64 { return sum(k).Hi })
	w.setLanes(&a.sumLo, func(k int) float64 { return sum(k).Lo })
	w.setLanes(&a.ties, func(k int) float64 { return b.whole[k].ties })
}

// refine converts a sum of rough exponentials, at index i, to the units of fine ones.
func refine(a *args, i int, sum dd.Float) dd.Float {
	// The largest rough exponential would be 2^r, if it had no error.
	exponent := dd.Float{Hi: a.top[i]}.Mul(dd.Float{Hi: a.perLn2[0], Lo: a.perLn2Lo[0]})
	r := exponent.Plus(a.rounder[i] - wholeRounder).Normalized()
	return sum.Mul(fineExp(r.Mul(ln2).Scale(-1))).Normalized()
}
