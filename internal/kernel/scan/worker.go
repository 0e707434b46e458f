package scan

import (
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

var steps = []tile.Step[worker, struct{}, *job]{{Sweep: func(w *worker, _ *struct{}, j **job) { w.scan(*j) }}}

// A worker is a tile.Worker.
type worker struct {
	args
	tile.Packer[float64]
}

func (w *worker) Begin(t *tile.Tile, _ *worker) { w.Tile = t }
func (w *worker) End()                          { w.x, w.g, w.rest, w.decay, w.low = nil, nil, nil, nil, nil }

// scan does the job's stage for one tile. The padding leaves a lane as it is.
func (w *worker) scan(j *job) {
	x, k, a := w.Copy(j.X, false, negInf), j.kernels, &w.args
	a.x, a.rest, a.low, a.steps, a.lanes = x.Data, w.Buffer().Data, w.Buffer().Data, w.N, w.PaddedLanes()
	w.loadState(j)
	a.setDirection(j.Reverse)

	if j.function == forward || j.function == backward && j.stage == sumSegments {
		if k.accumulate(a); j.stage == storeResults {
			k.takeLogs(a)
		}
	} else {
		a.decay = w.Buffer().Data
		k.storeExps(a)
		if a.g = w.Copy(j.g, false, 0).Data; j.function == tangent {
			k.tangent(a)
		} else {
			a.setDirection(!j.Reverse)
			k.backward(a)
		}
	}

	if j.stage == storeResults {
		w.Store(j.dst, x)
	} else {
		w.saveState(j)
	}
}

// setDirection sets the order in which the microkernels take the steps.
func (a *args) setDirection(fromLast bool) {
	a.first, a.stride = 0, a.lanes
	if fromLast {
		a.first, a.stride = (a.steps-1)*a.lanes, -a.lanes
	}
}

func (w *worker) loadState(j *job) {
	s := &w.state
	array.Fill(s.max[:w.lanes], negInf)
	for _, sums := range [...]*tile.PerLane[float64]{&s.rest, &s.restLo, &s.sum, &s.sumLo} {
		clear(sums[:w.lanes])
	}
	if j.segments == 1 || j.stage == sumSegments {
		return
	}
	for lane, c := range j.carries[w.FirstLane:][:w.Lanes] {
		w.setPrefix(lane, prefix{c.max, c.rest.Scale(j.kernels.restScale / restScale)})
		w.setSum(lane, c.sum)
	}
}

func (w *worker) saveState(j *job) {
	for lane := range w.Lanes {
		c := &j.carries[w.FirstLane+lane]
		if c.sum = w.sum(lane); j.stage == sumSegments {
			c.prefix = w.prefix(lane)
			c.rest = c.rest.Scale(restScale / j.kernels.restScale)
		}
	}
}
