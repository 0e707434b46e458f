package tile

import (
	"cmp"
	"sync"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
	"github.com/maxshift-go/maxshift/internal/kernel/pass"
)

// A Step is part of a function whose arguments, which all threads share, are an
// A. Its fields take effect in this order, and all but Sweep are optional.
type Step[T Float, A any] struct {
	Sweep func(*Tile[T], *A) // on each tile of a group
	Merge Merge              // what that found
	Lanes func(*Tile[T], *A) // once, on the slots of whole lanes
}

// Steps are a whole function. Only the first can find Measures.
type Steps[T Float, A any] []Step[T, A]

// A Function is Steps in both types.
type Function[A any] struct {
	single Steps[float32, A]
	double Steps[float64, A]
	idle   [array.Float64 + 1]sync.Pool // of *call, so that args need not escape
}

// NewFunction returns the Function with the given steps.
func NewFunction[A any](single Steps[float32, A], double Steps[float64, A]) *Function[A] {
	return &Function[A]{single: single, double: double}
}

// Run takes every lane through the steps, in float64 if X is and otherwise in
// float32. It returns the sum of what they added to Total.
func (f *Function[A]) Run(in array.Input, args *A) float64 {
	return f.RunWithin(array.Broadcast{}, in, args)
}

// RunWithin is Run with a Support.
func (f *Function[A]) RunWithin(support array.Broadcast, in array.Input, args *A) float64 {
	switch operands := (Operands{in, support}); {
	case in.Lanes() == 0:
		return 0
	case in.X.Kind() == array.Float64:
		return run(&f.idle[array.Float64], f.double, &operands, args)
	default:
		return run(&f.idle[array.Float32], f.single, &operands, args)
	}
}

// A call is a Function under way. It is parallel.Job whose pieces are runs of groups.
type call[T Float, A any] struct {
	steps Steps[T, A]
	in    Operands
	args  A
	plan  plan

	pieces       int
	blockThreads int
	shared       sweep[T, A]         // if blockThreads is above 1
	totals       [maxPieces]dd.Float // kept apart, so that they add up in one order
}

func run[T Float, A any](idle *sync.Pool, steps Steps[T, A], in *Operands, args *A) float64 {
	c, ok := idle.Get().(*call[T, A])
	if !ok {
		c = &call[T, A]{steps: steps}
	}
	c.in, c.args = *in, *args
	c.in.Temperature = cmp.Or(in.Temperature, 1)
	c.plan.divide(in.Layout, pass.Width[T](), array.KindOf[T]().Size(), steps[0].Merge&Measures != 0)
	c.pieces = min(c.plan.groups, maxPieces)

	threads := parallel.Threads(in.Size())
	if c.blockThreads = 1; c.plan.blocks > 1 && c.plan.groups < groupsPerThread*threads {
		threads, c.blockThreads = 1, threads
	}
	parallel.Run(c, c.pieces, threads)

	var total dd.Float
	for _, t := range c.totals[:c.pieces] {
		total = total.Add(t)
	}
	var none A
	*args, c.args, c.in, c.shared = c.args, none, Operands{}, sweep[T, A]{}
	idle.Put(c)
	return total.Float64()
}

func (c *call[T, A]) Do(thread parallel.Worker) {
	t := hire[T](&c.in, &c.plan)
	each, extra := c.plan.groups/c.pieces, c.plan.groups%c.pieces
	for piece := range thread.Tasks {
		t.Total = dd.Float{}
		for group := piece*each + min(piece, extra); group < (piece+1)*each+min(piece+1, extra); group++ {
			if c.plan.blocks == 1 {
				c.whole(t, group)
			} else {
				c.inBlocks(t, group)
			}
		}
		c.totals[piece] = t.Total
	}
	t.retire()
}

// whole computes a group that is one tile, and so has nothing to merge.
func (c *call[T, A]) whole(t *Tile[T], group int) {
	t.enter(group, 0)
	for _, step := range c.steps {
		if step.Sweep(t, &c.args); step.Lanes != nil {
			step.Lanes(t, &c.args)
		}
	}
}

func (c *call[T, A]) inBlocks(t *Tile[T], group int) {
	t.moveTo(group, 0)
	t.ledger = &t.ownLedger
	t.ledger.open(c.plan.blocks, t.Lanes)
	for _, step := range c.steps {
		if s := (sweep[T, A]{c, step, t, group}); c.blockThreads > 1 {
			c.shared = s
			parallel.Run(&c.shared, c.plan.blocks, c.blockThreads)
		} else {
			for block := range c.plan.blocks {
				s.visit(t, block)
			}
		}
		t.ahead.offset = -1
		t.enter(group, 0)
		if t.ledger.merge(t, step.Merge); step.Lanes != nil {
			step.Lanes(t, &c.args)
		}
		t.ledger.save(t)
	}
}

// A sweep is parallel.Job whose pieces are the blocks of one group.
type sweep[T Float, A any] struct {
	call   *call[T, A]
	step   Step[T, A]
	leader *Tile[T] // which has the group's ledger and notes
	group  int
}

func (s *sweep[T, A]) Do(thread parallel.Worker) {
	t := s.leader
	if thread.ID() > 0 {
		t = hire[T](&s.call.in, &s.call.plan)
		t.ledger, t.Notes = &s.leader.ownLedger, &s.leader.ownNotes
		defer t.retire()
	}
	for block := range thread.Tasks {
		s.visit(t, block)
	}
}

func (s *sweep[T, A]) visit(t *Tile[T], block int) {
	t.enter(s.group, block)
	s.step.Sweep(t, &s.call.args)
	t.ledger.record(t, s.step.Merge)
}
