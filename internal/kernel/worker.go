package kernel

import (
	"golang.org/x/sys/cpu"

	"github.com/maxshift-go/maxshift/internal/kernel/crew"
	"github.com/maxshift-go/maxshift/internal/wide"
)

// A worker takes tiles through their passes, on one goroutine.
type worker[T Float] struct {
	f frame[T] // first, which aligns it for the widest vectors

	*call[T]
	engine *engine[T]
	along  *elementPasses[T] // those for the plan's geometry
	tile   tile
	block  int        // that the tile is
	peeked int        // the offset of the tile whose maxima are in f.nextMax
	total  wide.Float // of the current task

	temperature float64 // that f is set for
	scratch     scratch[T]

	// For lanes in blocks.
	ledger       *ledger
	blockThreads int

	// The worker on the caller's goroutine lends these to the others.
	_         cpu.CacheLinePad
	own       call[T]
	ownLedger ledger
	taskKind  taskKind
}

func (e *engine[T]) hire() *worker[T] {
	if w, ok := e.idle.Get().(*worker[T]); ok {
		return w
	}
	return &worker[T]{engine: e}
}

// retire lets go of the caller's memory and returns w to its engine.
func (w *worker[T]) retire() {
	f := &w.f
	f.dst.data, f.x.data, f.g.data, f.next.data, f.ahead.data = nil, nil, nil, nil, nil
	f.bools.data, f.halves = nil, nil
	w.call = nil
	w.engine.idle.Put(w)
}

func (w *worker[T]) begin(c *call[T]) {
	w.call, w.ledger, w.blockThreads, w.peeked = c, nil, 1, -1
	w.along = &w.engine.columns
	if c.plan.geometry == rows {
		w.along = &w.engine.rows
	}
	w.setTemperature(c.in.Temperature)
}

func (w *worker[T]) setTemperature(temperature float64) {
	if temperature == 0 {
		temperature = 1
	}
	if temperature != w.temperature {
		w.temperature = temperature
		w.f.setTemperature(temperature, w.engine.poly)
	}
}

// A taskKind is what the tasks that threads share are.
type taskKind uint8

const (
	groupTasks taskKind = iota // runs of groups
	blockTasks                 // the blocks of one group, in one sweep
)

// share does the tasks on up to the given number of threads.
func (w *worker[T]) share(kind taskKind, tasks, threads int) {
	if threads > 1 && tasks > 1 {
		w.taskKind = kind
		crew.Run(w, tasks, threads)
		return
	}
	for task := range tasks {
		w.do(kind, task)
	}
}

// Do does some of w's tasks.
func (w *worker[T]) Do(seat crew.Seat) {
	other, kind := w, w.taskKind
	if seat.Number() > 0 {
		other = w.engine.hire()
		defer other.retire()
		other.begin(&w.own)
		if kind == blockTasks {
			other.ledger = &w.ownLedger
		}
	}
	for task := range seat.Pieces {
		other.do(kind, task)
	}
}

func (w *worker[T]) do(kind taskKind, task int) {
	if kind == blockTasks {
		w.visit(w.ledger.group, task)
		return
	}
	w.total = wide.Float{}
	each, extra := w.plan.groups/w.tasks, w.plan.groups%w.tasks
	for group := task*each + min(task, extra); group < (task+1)*each+min(task+1, extra); group++ {
		if w.plan.blocks == 1 {
			w.visit(group, 0)
		} else {
			w.sweep(group)
		}
	}
	if w.function.isLoss() {
		w.totals[task] = w.total
	}
}

func (w *worker[T]) visit(group, block int) {
	w.plan.locate(&w.tile, group, block)
	w.block = block
	w.scratch.reset()
	w.resetFrame()
	w.compute()
}

// resetFrame gives the frame the tile's dimensions, which staging disturbs.
func (w *worker[T]) resetFrame() {
	w.f.lanes, w.f.n = w.tile.lanes, w.tile.n
	if w.plan.geometry == packed {
		w.f.lanes = w.tile.pitch * w.plan.Inner
	}
}

// apply runs a pass over the tile's elements.
func (w *worker[T]) apply(pass func(*frame[T]), dst, x view[T]) {
	w.f.dst, w.f.x = dst, x
	pass(&w.f)
}
