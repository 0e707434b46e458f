package exact

import (
	"sync"
)

// A worker takes tiles through the kernels, on one goroutine.
type worker struct {
	f frame // first, which aligns it for the widest vectors

	*job
	kernels *kernels
	tile    tile
	rough   level[float32]
	fine    level[float64]

	temperature float64   // that f is set for
	terms       []float64 // of a tile, or of all the blocks of a group
	ledger      ledger
	copied      []byte // see runFromCopies

	own job // which the worker on the caller's goroutine lends to the others
}

var idle = sync.Pool{New: func() any {
	w := new(worker)
	for i, c := range roughPoly {
		w.f.poly[i].set(c)
	}
	w.rough.stage = stage[float32]{w: w, operands: &w.f.rough}
	w.fine.stage = stage[float64]{w: w, operands: &w.f.fine}
	return w
}}

// hire returns a worker, which has begun on j unless that is nil.
func hire(j *job) *worker {
	w := idle.Get().(*worker)
	w.kernels = tiers.Active()
	w.rough.levelKernels, w.fine.levelKernels = &w.kernels.rough, &w.kernels.fine
	if j != nil {
		w.begin(j)
	}
	return w
}

func (w *worker) begin(j *job) {
	w.job = j
	w.f.setFormat(j.kind)
	if w.temperature != j.in.Temperature {
		w.temperature = j.in.Temperature
		w.f.setTemperature(w.temperature)
	}
}

// retire lets go of the caller's memory and returns w to the pool.
func (w *worker) retire() {
	w.job, w.own = nil, job{}
	w.f.rough, w.f.fine, w.f.terms = operands[float32]{}, operands[float64]{}, nil
	w.rough.parts, w.fine.parts = [2]part[float32]{}, [2]part[float64]{}
	idle.Put(w)
}

// doWhole does a group whose lanes fit in one tile.
func (w *worker) doWhole(group int) {
	w.tile = w.plan.locate(group, 0)
	if w.narrow() && w.rough.tryWhole() {
		w.rough.deliver()
		return
	}
	if w.fine.tryWhole() {
		w.fine.deliver()
		return
	}
	lanes := make([][]float64, w.tile.lanes) // before the results overwrite them
	for k := range lanes {
		lanes[k] = w.readLane(w.tile.lane + k)
	}
	w.fine.deliver()
	for k, x := range lanes {
		w.settle(w.tile.lane+k, x)
	}
}

// readLane returns a copy of a lane, with −Inf where it is masked.
func (w *worker) readLane(lane int) []float64 {
	x, mask := make([]float64, w.in.N), &w.in.Mask
	for j := range x {
		i := w.in.Index(lane, j)
		if x[j] = w.in.X.At(i); mask.Present() && mask.At(mask.Index(w.origin+i)) == 0 {
			x[j] = negInf
		}
	}
	return x
}

// settle replaces each NaN among the results of the lane x with the precise result.
func (w *worker) settle(lane int, x []float64) {
	var exact *preciseLane
	result := func(function function, v float64) float64 {
		if exact == nil {
			exact = newPreciseLane(x, w.temperature, w.kind)
		}
		return exact.result(function, v)
	}
	if w.function == logSumExp {
		if y := w.f.lse[w.slotOf(lane-w.tile.lane)]; y != y {
			w.storeLSE(lane, result(logSumExp, 0))
		}
		return
	}
	for j, v := range x {
		if i := w.in.Index(lane, j); w.dst.At(i) != w.dst.At(i) {
			w.dst.Set(i, result(w.function, v))
		}
	}
}

func (w *worker) storeLSE(lane int, y float64) {
	if w.dst.Present() {
		w.dst.Set(lane, y)
	}
	if w.in.Lanes() == 1 {
		w.lse = y
	}
}

// reportLSE finds a single lane's log-sum-exp beside its softmax or log-softmax,
// from the sums in the frame. No result may have been stored yet.
func (w *worker) reportLSE() {
	if w.function == softmaxFunction {
		// The largest term is in the sum, so the logarithm's error is absolute.
		w.f.slack = w.f.tolerance
	}
	w.kernels.takeLog(&w.f)
	w.kernels.logSumExp(&w.f)
	w.f.slack.set(0)
	if w.wantsLSE, w.lse = false, w.f.lse[0]; w.lse != w.lse {
		in := w.in
		in.Temperature = 0
		w.lse = run(job{function: logSumExp, in: in})
	}
}

// slotOf returns where the tile's kth lane is in a slot.
func (w *worker) slotOf(k int) int {
	switch {
	case w.plan.geometry == rows:
		return k * w.kernels.fine.width
	case w.plan.geometry == packed && w.plan.Inner > 1:
		return k%w.plan.Inner*w.tile.pitch + k/w.plan.Inner
	}
	return k
}

// slots returns how much of a slot the tile takes.
func (w *worker) slots() int {
	switch w.plan.geometry {
	case rows:
		return w.tile.lanes * w.kernels.fine.width
	case packed:
		return w.tile.pitch * w.plan.Inner
	}
	return w.tile.pitch
}

// spread sets a slot from a number for each of the tile's lanes, which are not
// packed. Spare lanes get the last.
func (w *worker) spread(s *slot, of func(k int) float64) {
	for i := range w.slots() {
		k := i
		if w.plan.geometry == rows {
			k /= w.kernels.fine.width
		}
		s[i] = of(min(k, w.tile.lanes-1))
	}
}
