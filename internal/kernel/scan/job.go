package scan

import (
	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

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
// what it starts from. Those are normalized, as rough microkernels read no low parts.
type carry struct {
	prefix
	sum   dd.Float // of a derivative's recurrence
	decay dd.Float // over the segment
}

// A job is one call.
type job struct {
	Input
	function function
	dst, g   array.Array
	kernels  *recurrences
	stage    stage

	sizes    tile.Sizes
	segments int     // in a lane
	carries  []carry // for each segment, in the order of the plan's lanes
	memory   scratch.Arena
}

func run(f function, dst, g array.Array, in Input) {
	if in.Size() == 0 {
		return
	}
	j, k := scratch.Get[job](), table.Active()
	j.Input, j.function, j.dst, j.g, j.sizes = in, f, dst, g, sizesFor(in.Layout, k.width)
	if j.kernels = &k.rough; in.X.Kind() == array.Float64 {
		j.kernels = &k.precise
	}
	if j.segments = array.CeilDiv(in.N, j.sizes.Segment); j.segments > 1 {
		j.carries = scratch.Take[carry](&j.memory, j.segments*in.Lanes())
		j.visit(sumSegments)
		j.joinSegments()
		if f == backward {
			j.visit(sumGradients)
			j.joinGradients()
		}
	}
	j.visit(storeResults)
	j.memory.Free()
	*j = job{memory: j.memory}
	scratch.Put(j)
}

// sizesFor depends on the shape and the instruction set alone, so the results do too.
func sizesFor(l array.Layout, width int) tile.Sizes {
	s := tile.Sizes{
		Width: vectorsPerStep * width, Pad: true, Cost: 4,
		CopiedTile: 1 << 10, ColumnTile: 8 << 10, // each has several buffers in the cache
		MinInner: 16, MinColumnLanes: 32,
		Segment: l.N,
	}
	const (
		maxTile      = 16 << 10 // up to which lanes stay whole, to spare them a second visit
		segment      = 256
		minSegmented = 64 // the shortest lane that is cut only to fill the vectors
	)
	copied, fewestLanes := l.Inner < s.MinInner, s.MinColumnLanes
	if copied {
		fewestLanes = s.Width * l.Inner
	}
	switch longest := maxTile / fewestLanes; {
	case copied && 3*l.Outer <= s.Width && l.N >= minSegmented:
		s.Segment = min(array.CeilDiv(l.N, s.Width/l.Outer), segment, longest)
	case l.N > longest:
		s.Segment = min(segment, longest)
	}
	return s
}

func (j *job) visit(s stage) {
	j.stage = s
	tile.Run(tile.NewPlan(j.Layout, &j.sizes), &array.Input{X: j.X, Layout: j.Layout}, steps, &j)
}

// carry returns that of a lane's segment, counted in the order of the scan.
func (j *job) carry(lane, segment int) *carry {
	if j.Reverse {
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
