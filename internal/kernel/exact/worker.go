package exact

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// A step passes nothing on but what is in the worker.
type step = tile.Step[worker, struct{}, job]

// The steps for lanes that fit in one tile, and for those that are cut into blocks.
// If the rough level's sums leave a doubt in those, the fine level sums them again.
var wholeSteps, blockSteps []step

func init() { // since findLSE runs a job of its own, which refers to these
	wholeSteps = []step{{Sweep: on((*worker).computeWhole)}}

	maximize := step{Sweep: on((*worker).maximizeBlock), Merge: on((*worker).mergeMax)}
	sum := step{Sweep: on((*worker).sumBlock), Merge: on((*worker).mergeSums)}
	finish := step{Sweep: on((*worker).finishBlock), Merge: on((*worker).chooseNextLevel)}
	blockSteps = []step{maximize, sum, finish, sum, finish}
}

// on makes a method of the worker into part of a step.
func on(method func(*worker)) func(*worker, *struct{}, *job) {
	return func(w *worker, _ *struct{}, j *job) {
		if w.job == nil {
			w.job = j
			w.args.setFormat(j.kind)
		}
		method(w)
	}
}

// A worker is a tile.Worker.
type worker struct {
	args args // first, which aligns it for the widest vectors

	*tile.Tile
	*job
	kernels *kernels
	rough   level[float32]
	fine    level[float64]

	temperature float64 // that args are set for
	blocks      *blocks // of the group, if its lanes are long
	ownBlocks   blocks
}

func (w *worker) Begin(t *tile.Tile, owner *worker) {
	if w.Tile == nil {
		for i, c := range roughPoly {
			w.args.poly[i].set(c)
		}
	}
	w.Tile, w.kernels = t, table.Active()
	w.rough = level[float32]{levelKernels: &w.kernels.rough, operands: &w.args.rough, w: w}
	w.fine = level[float64]{levelKernels: &w.kernels.fine, operands: &w.args.fine, w: w}
	w.rough.Tile, w.fine.Tile = t, t
	if temperature := temperatureOf(t.Input); w.temperature != temperature {
		w.temperature = temperature
		w.args.setTemperature(temperature)
	}
	if w.blocks = &w.ownBlocks; owner != nil {
		w.blocks = owner.blocks
	} else if t.InBlocks() {
		w.blocks.results = scratch.Take[blockResult](&t.Scratch, t.Plan.Blocks*t.Plan.GroupLanes)
		w.blocks.pending = scratch.Take[bool](&t.Scratch, t.Plan.Blocks)
	}
}

func (w *worker) End() {
	w.job, w.blocks, w.rough, w.fine = nil, nil, level[float32]{}, level[float64]{}
	w.args.rough, w.args.fine, w.args.exps = operands[float32]{}, operands[float64]{}, nil
	b := &w.ownBlocks
	b.memory.Free()
	b.results, b.pending, b.exps = nil, nil, nil
}

// computeWhole takes lanes that fit in one tile through the levels.
func (w *worker) computeWhole() {
	if w.narrow && w.rough.tryWhole() {
		w.rough.store()
		return
	}
	if w.fine.tryWhole() {
		w.fine.store()
		return
	}
	lanes := make([][]float64, w.Lanes) // before the results overwrite them
	for k := range lanes {
		lanes[k] = w.readLane(k)
	}
	w.fine.store()
	for k, x := range lanes {
		w.resolveDoubts(k, x)
	}
}

// readLane returns a copy of the whole of the tile's kth lane, with −Inf where it is masked.
func (w *worker) readLane(k int) []float64 {
	in := w.Input
	x := make([]float64, in.N)
	for j := range x {
		i := in.Index(w.FirstLane+k, j)
		if x[j] = in.X.At(i); in.Mask.Present() && in.Mask.At(in.Mask.Index(i)) == 0 {
			x[j] = negInf
		}
	}
	return x
}

// resolveDoubts replaces each NaN among the results of the kth lane, x, with the precise result.
func (w *worker) resolveDoubts(k int, x []float64) {
	var precise *preciseLane
	result := func(v float64) float64 {
		if precise == nil {
			precise = newPreciseLane(x, w.temperature, w.kind)
		}
		return precise.result(w.function, v)
	}
	if w.function == logSumExp {
		if y := w.args.lse[w.indexOf(k)]; y != y {
			w.storeLSE(k, result(0))
		}
		return
	}
	for j, v := range x {
		if i := w.Input.Index(w.FirstLane+k, j); w.dst.At(i) != w.dst.At(i) {
			w.dst.Set(i, result(v))
		}
	}
}

func (w *worker) storeLSE(k int, y float64) {
	if w.dst.Present() {
		w.dst.Set(w.FirstLane+k, y)
	}
	if w.Input.Lanes() == 1 {
		w.lse = y
	}
}

// findLSE finds a single lane's log-sum-exp beside its softmax or log-softmax, from
// the sums in args. No result may have been stored yet.
func (w *worker) findLSE() {
	a := &w.args
	if w.function == softmaxFunction {
		// The largest exponential is in the sum, so the logarithm's error is absolute.
		a.slack = a.tolerance
	}
	w.kernels.takeLog(a)
	w.kernels.logSumExp(a)
	a.slack.set(0)
	if w.wantsLSE, w.lse = false, a.lse[0]; w.lse != w.lse {
		w.lse = LogSumExp(array.Array{}, *w.Input)
	}
}

// indexOf returns where the tile's kth lane is in a perPanel.
func (w *worker) indexOf(k int) int {
	if w.Plan.Geometry == tile.Rows {
		return k * w.kernels.fine.width
	}
	return k
}

// used returns how much of a perPanel the tile takes.
func (w *worker) used() int {
	if w.Plan.Geometry == tile.Rows {
		return w.indexOf(w.Lanes)
	}
	return w.PaddedLanes()
}

// setLanes sets dst from a number for each of the tile's lanes. Any padding gets the last.
func (w *worker) setLanes(dst *perPanel, of func(k int) float64) {
	for i := range w.used() {
		dst[i] = of(min(i/w.indexOf(1), w.Lanes-1))
	}
}
