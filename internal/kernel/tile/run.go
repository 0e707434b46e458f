package tile

import (
	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
)

// A Step is part of a function. It is given one thread's Worker, the values that
// the steps find for the lanes of a group, and the arguments that all threads share.
type Step[W, V, A any] struct {
	// Sweep runs on each tile of a group. It may set values, for its own block, but
	// must leave those of earlier steps as they are.
	Sweep func(*W, *V, *A)

	// Merge, if set, then runs once. It combines what the blocks found, and makes
	// values that describe whole lanes.
	Merge func(*W, *V, *A)
}

// A Worker is what one thread keeps for a family of functions, such as the
// arguments of its microkernels. It is reused from call to call.
type Worker[W any] interface {
	*W

	// Begin readies it to work through t. If it is to help with the blocks of another
	// Worker's group, that is the owner, and otherwise owner is nil.
	Begin(t *Tile, owner *W)

	// End lets go of the caller's memory.
	End()
}

// Bare is the Worker of a function that needs nothing but the Tile.
type Bare struct{ *Tile }

// Begin implements Worker.
func (b *Bare) Begin(t *Tile, _ *Bare) { b.Tile = t }

// End implements Worker.
func (*Bare) End() {}

// With fewer groups than this for each thread, threads share each group's blocks.
const groupsPerThread = 4

// Run takes every group through the steps, and returns the sum of what they added
// to Total. A V holds no pointers. What the steps leave in their copy of args is
// copied back.
func Run[W, V, A any, P Worker[W]](plan Plan, in *array.Input, steps []Step[W, V, A], args *A) (total float64) {
	if plan.Groups == 0 {
		return 0
	}
	c := scratch.Get[call[W, V, A, P]]()
	c.plan, c.in, c.steps, c.args = plan, *in, steps, *args
	c.blockThreads = 1

	threads := parallel.Threads(int(min(float64(in.Size())*plan.sizes.Cost, 1<<30)))
	if plan.Blocks > 1 && plan.Groups < groupsPerThread*threads && !plan.wholeGroups {
		threads, c.blockThreads = 1, threads
	}
	parallel.Run(c, c.plan.tasks, threads)

	var sum dd.Float
	for _, t := range c.totals[:c.plan.tasks] {
		sum = sum.Add(t)
	}
	var none A
	*args, c.args, c.in = c.args, none, array.Input{}
	scratch.Put(c)
	return sum.Float64()
}

// A call is a Run under way. It is a parallel.Job whose tasks are runs of groups.
type call[W, V, A any, P Worker[W]] struct {
	plan  Plan
	in    array.Input
	steps []Step[W, V, A]
	args  A

	values       *V                 // of the calling thread, which spares it a visit to the pool
	totals       [maxTasks]dd.Float // kept apart, so that they add up in one order
	blockThreads int
	shared       sharedSweep[W, V, A, P] // if blockThreads is above 1
}

// A thread is one goroutine's part in a call.
type thread[W any] struct {
	worker W // first, for its alignment
	tile   Tile
}

func (c *call[W, V, A, P]) begin(owner *W) *thread[W] {
	th := scratch.Get[thread[W]]()
	t := &th.tile
	t.Plan, t.Input = &c.plan, &c.in
	P(&th.worker).Begin(t, owner)
	t.begun = t.Scratch.Mark()
	return th
}

func (c *call[W, V, A, P]) end(th *thread[W]) {
	P(&th.worker).End()
	t := &th.tile
	t.Plan, t.Input, t.args = nil, nil, args{}
	t.forgetViews()
	t.Scratch.Free()
	scratch.Put(th)
}

// Do implements parallel.Job.
func (c *call[W, V, A, P]) Do(worker parallel.Worker) {
	th, values := c.begin(nil), c.valuesOf(worker)
	each, extra := c.plan.Groups/c.plan.tasks, c.plan.Groups%c.plan.tasks
	for task := range worker.Tasks {
		th.tile.task, th.tile.Total = task, dd.Float{}
		for group := task*each + min(task, extra); group < (task+1)*each+min(task+1, extra); group++ {
			c.runGroup(th, values, group)
		}
		c.totals[task] = th.tile.Total
	}
	if c.end(th); worker.ID() > 0 {
		scratch.Put(values)
	}
}

func (c *call[W, V, A, P]) valuesOf(worker parallel.Worker) *V {
	if worker.ID() > 0 {
		return scratch.Get[V]()
	}
	if c.values == nil {
		c.values = new(V)
	}
	return c.values
}

func (c *call[W, V, A, P]) runGroup(th *thread[W], values *V, group int) {
	t := &th.tile
	t.moveTo(group, 0)
	t.stopped = false
	for i := 0; i < len(c.steps) && !t.stopped; i++ {
		step := c.steps[i]
		if t.InBlocks() {
			c.sweepBlocks(th, values, group, i)
			t.moveTo(group, 0)
		} else {
			step.Sweep(&th.worker, values, &c.args)
		}
		if step.Merge != nil {
			step.Merge(&th.worker, values, &c.args)
		}
	}
}

func (c *call[W, V, A, P]) sweepBlocks(th *thread[W], values *V, group, step int) {
	if c.blockThreads == 1 {
		for block := range c.plan.Blocks {
			th.tile.moveTo(group, block)
			c.steps[step].Sweep(&th.worker, values, &c.args)
		}
		return
	}
	s := &c.shared
	s.call, s.owner, s.group, s.step = c, th, group, step
	if step > 0 {
		s.known = *values
	}
	parallel.Run(s, c.plan.Blocks, c.blockThreads)
	s.owner = nil
}

// A sharedSweep is a parallel.Job whose tasks are the blocks of one group.
type sharedSweep[W, V, A any, P Worker[W]] struct {
	call        *call[W, V, A, P]
	owner       *thread[W]
	group, step int
	known       V // the owner's values as the earlier steps left them
}

// Do implements parallel.Job.
func (s *sharedSweep[W, V, A, P]) Do(worker parallel.Worker) {
	c := s.call
	th, values := s.owner, c.valuesOf(worker)
	if worker.ID() > 0 {
		th = c.begin(&s.owner.worker)
		defer c.end(th)
		defer scratch.Put(values)
		if s.step > 0 {
			*values = s.known
		}
	}
	for block := range worker.Tasks {
		th.tile.moveTo(s.group, block)
		c.steps[s.step].Sweep(&th.worker, values, &c.args)
	}
}
