package softmax

import "github.com/maxshift-go/maxshift/internal/dd"

// Long lanes are cut into blocks. Each method that sums over a lane records what
// it found in its block, and the step's Merge then combines those partial results,
// in the order of the blocks. For lanes that are not cut, all of this does nothing.

// A blockResult is what one block found of one lane, unrounded.
type blockResult struct {
	max, largest float64
	peak, rest   dd.Float

	// scale, over blockScale, takes the block's exponentials to the whole lane's.
	scale dd.Float

	total dd.Float    // see recordTotal
	sums  [2]dd.Float // see recordSums
	plain float64
}

// blockScale keeps every scale that matters in the normal range.
const (
	blockScaleBits = 128
	blockScale     = 1 << blockScaleBits
)

// ownResults returns those of the current block, or none if lanes are not cut.
func (w *worker[T]) ownResults() []blockResult {
	if !w.InBlocks() {
		return nil
	}
	return w.blocks[w.Block*w.Lanes:][:w.Lanes]
}

// resultsOf yields those of every block for one lane.
func (w *worker[T]) resultsOf(lane int) func(func(*blockResult) bool) {
	return func(yield func(*blockResult) bool) {
		for block := range w.Plan.Blocks {
			if !yield(&w.blocks[block*w.Lanes+lane]) {
				return
			}
		}
	}
}

// recordExpSums notes sums that are relative to the block's own maximum, so that
// memory is read once for both.
func (w *worker[T]) recordExpSums(sum *expSums[T], maximum *maxima[T]) {
	if !w.InBlocks() {
		return
	}
	w.logOfSum(&w.spare.log, sum, maximum)
	for k := range w.Lanes {
		r := &w.ownResults()[k]
		r.max, r.largest, r.peak, r.rest = float64(maximum.value[k]), float64(sum.largest[k]), w.spare.log.peak.at(k), sum.rest.at(k)
	}
}

// mergeExpSums makes the sum and the maximum those of whole lanes.
func (w *worker[T]) mergeExpSums(sum *expSums[T], maximum *maxima[T]) {
	if !w.InBlocks() {
		return
	}
	w.ahead.offset = noTile
	for k := range w.Lanes {
		whole := w.mergeLane(k)
		maximum.value[k], sum.largest[k] = T(whole.max), T(whole.largest)
		sum.rest.set(k, whole.rest)
	}
	w.chooseShift(maximum)
}

// mergeLane adds up a lane's exponentials, and sets the scale of each block.
func (w *worker[T]) mergeLane(lane int) blockResult {
	whole := blockResult{max: w.blocks[lane].max, peak: w.blocks[lane].peak}
	for r := range w.resultsOf(lane) {
		if r.max > whole.max {
			whole.max, whole.peak = r.max, r.peak
		}
	}
	for r := range w.resultsOf(lane) {
		if r.max == whole.max {
			r.scale = dd.Float{Hi: blockScale}
			whole.largest, whole.rest = max(whole.largest, r.largest), whole.rest.Add(r.rest).Plus(min(whole.largest, r.largest))
			continue
		}
		below := dd.Sum(r.max, -whole.max).Div(dd.Float{Hi: w.temperature})
		r.scale = dd.Exp(below, blockScaleBits).Mul(whole.peak.Div(r.peak))
		whole.rest = whole.rest.Add(r.rest.Plus(r.largest).Scale(1.0 / blockScale).Mul(r.scale))
	}
	return whole
}

// inverseForBlock adapts the inverses of whole lanes to exponentials that this block stored.
func (w *worker[T]) inverseForBlock(inverse *inverses[T]) *inverses[T] {
	for k, r := range w.ownResults() {
		w.spare.inverse.value.set(k, inverse.value.at(k).Mul(r.scale).Scale(1.0/blockScale))
	}
	return &w.spare.inverse
}

// recordTotal notes a step's one sum of its own.
func (w *worker[T]) recordTotal(total *sums[T]) {
	for k, results := 0, w.ownResults(); k < len(results); k++ {
		results[k].total = total.at(k)
	}
}

func (w *worker[T]) mergeTotal(total *sums[T]) {
	for k := 0; k < w.Lanes && w.InBlocks(); k++ {
		var whole dd.Float
		for r := range w.resultsOf(k) {
			whole = whole.Add(r.total)
		}
		total.set(k, whole)
	}
}

// recordSums notes three sums that one microkernel has found. The last has no rounding
// error, and may be nil.
func (w *worker[T]) recordSums(first, second *sums[T], plain *perLane[T]) {
	for k, results := 0, w.ownResults(); k < len(results); k++ {
		if results[k].sums = [...]dd.Float{first.at(k), second.at(k)}; plain != nil {
			results[k].plain = float64(plain[k])
		}
	}
}

func (w *worker[T]) mergeSums(first, second *sums[T], plain *perLane[T]) {
	for k := 0; k < w.Lanes && w.InBlocks(); k++ {
		var whole blockResult
		for r := range w.resultsOf(k) {
			whole.sums = [...]dd.Float{whole.sums[0].Add(r.sums[0]), whole.sums[1].Add(r.sums[1])}
			whole.plain += r.plain
		}
		first.set(k, whole.sums[0])
		if second.set(k, whole.sums[1]); plain != nil {
			plain[k] = T(whole.plain)
		}
	}
}
