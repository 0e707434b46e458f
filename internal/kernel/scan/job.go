package scan

import (
	"sync"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
)

// costPerElement is about the nanoseconds that an element takes.
const costPerElement = 4

type function int

const (
	forward function = iota
	tangent
	backward
)

// A stage is one visit to every tile. Whole lanes need only the last.
type stage int

const (
	sumSegments  stage = iota // each from nothing
	sumGradients              // of each segment's own results, in backward
	storeResults
)

// A carry is what one segment of a lane adds up to and, once those are joined,
// what it starts from. Those are normalized, as rough passes read no low parts.
type carry struct {
	prefix
	sum   dd.Float // of a derivative's recurrence
	decay dd.Float // over the segment
}

// A job is one call.
type job struct {
	plan
	kernels *kernels
	passes  *passes

	function  function
	dst, x, g array.Array
	reverse   bool

	stage   stage
	carries []carry // by strip, then column
}

var jobs = sync.Pool{New: func() any { return new(job) }}

func run(f function, dst, g array.Array, in Input) {
	if in.Size() == 0 {
		return
	}
	j, k := jobs.Get().(*job), tiers.Active()
	*j = job{
		plan: newPlan(in.Layout, k.width), kernels: k, passes: &k.rough,
		function: f, dst: dst, x: in.X, g: g, reverse: in.Reverse, carries: j.carries,
	}
	if in.X.Kind() == array.Float64 {
		j.passes = &k.precise
	}
	if j.segments > 1 {
		j.carries = array.Sized(&j.carries, j.strips()*j.Inner)
		j.visit(sumSegments)
		j.joinSegments()
		if f == backward {
			j.visit(sumGradients)
			j.joinGradients()
		}
	}
	j.visit(storeResults)
	*j = job{carries: j.carries}
	jobs.Put(j)
}

func (j *job) visit(s stage) {
	j.stage = s
	parallel.Run(j, j.tiles(), parallel.Threads(costPerElement*j.Size()))
}

// Do implements parallel.Job.
func (j *job) Do(thread parallel.Worker) {
	w := workers.Get().(*worker)
	w.job = j
	for i := range thread.Tasks {
		w.process(j.tile(i))
	}
	w.job, w.move.from, w.move.to = nil, nil, nil
	workers.Put(w)
}

// carry returns that of a lane's segment, counted in the order of the scan.
func (j *job) carry(lane, segment int) *carry {
	if j.reverse {
		segment = j.segments - 1 - segment
	}
	return &j.carries[(lane/j.Inner*j.segments+segment)*j.Inner+lane%j.Inner]
}

// joinSegments replaces each segment's sums with those of all before it.
func (j *job) joinSegments() {
	for lane := range j.Lanes() {
		before, sum := empty, dd.Float{}
		for segment := range j.segments {
			c := j.carry(lane, segment)
			own := *c
			c.prefix, c.sum = prefix{before.max, before.rest.Normalized()}, sum.Normalized()
			decay, weight := before.extend(own.prefix)
			c.decay, sum = decay, decayed(sum, decay).Add(decayed(own.sum, weight))
		}
	}
}

// joinGradients replaces each segment's sum with that of all after it.
func (j *job) joinGradients() {
	for lane := range j.Lanes() {
		var sum dd.Float
		for segment := j.segments - 1; segment >= 0; segment-- {
			c := j.carry(lane, segment)
			c.sum, sum = sum.Normalized(), decayed(sum, c.decay).Add(c.sum)
		}
	}
}
