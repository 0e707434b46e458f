package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// scaling is the suite that sets two threads against one.
type scaling struct{}

const (
	largeSize    = 256 * 1000 // from here on a second thread must pay
	largeSpeedUp = 1.6
	smallSpeedUp = 0.95 // no loss, give or take the noise
)

func (scaling) name() string { return "threads" }

func (scaling) libraries() []library { return []library{ours, memoryCopy} }

func (scaling) run(s *survey) error {
	jobs := s.jobs(bothTypes, allFunctions, s.shapesOr(slices.Concat([]job.Shape{rows(1, 10), rows(16, 1000)}, shapes, []job.Shape{rows(1, 1<<18)})))
	if len(jobs) == 0 {
		return nil
	}
	m := s.method()
	m.ulp = false
	t := table{{"Type", "Function", "Shape", "One thread", "Two threads", "copy", "Speed-up", "Bits", "Target"}}
	var cells []cell
	var large, small []reading
	differing := 0
	for _, j := range jobs {
		c, err := s.measure(j, m, entrant{ours, 1}, entrant{ours, 2}, entrant{memoryCopy, 1}, entrant{memoryCopy, 2})
		if err != nil {
			return err
		}
		cells = append(cells, c)
		one, two, copying := c.results[0], c.results[1], math.Min(c.results[2].ns, c.results[3].ns)
		speedUp := reading{one.ns / two.ns, j.String()}
		o := scalingOutcome(j, one.ns, two.ns, copying)
		switch {
		case j.Shape.Size() < largeSize:
			small = append(small, speedUp)
		case o != memoryBound:
			large = append(large, speedUp)
		}
		bits := "same"
		if one.digest != two.digest {
			bits = "DIFFER"
			differing++
		}
		t.add(append(jobColumns(j), figure(one.ns), figure(two.ns), figure(copying), times(speedUp.value), bits, string(o))...)
	}

	const work = "Two threads"
	fmt.Fprintf(s.out, "## %s\n\nNanoseconds per element; copy is the better of one thread and two.\n\n", work)
	t.print(s.out)
	printNotes(s.out, cells)
	s.verdicts = append(s.verdicts,
		atLeast(work, "on large inputs, unless memory-bound", largeSpeedUp, large),
		atLeast(work, "on small inputs", smallSpeedUp, small),
		atMost(work, " cells whose bits differ", 0, []reading{{value: float64(differing)}}),
	)
	return nil
}

// memoryBound excuses a miss on two threads that is within a quarter of the
// time that copy takes to move as many bytes.
const memoryBound outcome = "memory-bound"

// traffic holds the elements that each function must read or write for one of
// its input, when a lane does not stay in the cache. copy's is 2.
var traffic = map[job.Function]float64{
	job.Softmax: 3, job.LogSoftmax: 3, job.LogSumExp: 1, job.SoftmaxBackward: 5, job.CrossEntropy: 4,
}

func scalingOutcome(j job.Job, one, two, copying float64) outcome {
	const cacheBytes = 32 << 20 // a smaller input has no need of memory
	small := j.Shape.Size() < largeSize
	switch {
	case one/two >= largeSpeedUp, small && one/two >= smallSpeedUp:
		return met
	case j.X.Len*j.Type.Bytes() >= cacheBytes && two <= 1.25*copying*traffic[j.Function]/2:
		return memoryBound
	}
	return missed
}
