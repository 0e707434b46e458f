package main

import (
	"fmt"
	"math"

	"github.com/maxshift-go/maxshift/bench/internal/job"
	"github.com/maxshift-go/maxshift/bench/internal/longdouble"
)

// A reference is the right answer to a job.
type reference struct {
	outputs  []func(i int) float64
	worstULP func() float64 // of what is now in the job's outputs; may be nil
}

// An oracle finds the reference of a job whose inputs are filled. It may use the
// arena from free on.
type oracle func(p *pool, j job.Job, in setting, free int) (ref reference, end int, err error)

func inLongDouble(p *pool, j job.Job, _ setting, free int) (reference, int, error) {
	exact := longdouble.Of(j, p.arena)
	ref := reference{worstULP: func() float64 { return exact.WorstULP(j, p.arena) }}
	for i := range j.Out {
		ref.outputs = append(ref.outputs, exact.Nearest(i))
	}
	return ref, free, nil
}

// inFloat64 has PyTorch do the job in float64. It uses the processor's own instruction
// set whatever is being timed, because held to AVX2 it can crash on such work.
func inFloat64(p *pool, j job.Job, in setting, free int) (reference, int, error) {
	in.isa = native
	wide, end := j.Widened(free)
	process, err := p.prepared(entrant{pyTorch, in}, wide)
	if err == nil {
		_, err = process.time(job.Request{Calls: 1, Store: true})
	}
	if err != nil {
		return reference{}, free, err
	}
	return reference{outputs: collect(wide.Out, func(out job.Array) func(int) float64 {
		get, _ := p.arena.Numbers(out)
		return get
	})}, end, nil
}

// A deviation is the error of a whole array.
type deviation struct {
	rms   float64 // over the root mean square of the right values
	worst float64 // over the largest of them
}

// These are deviations that rounding does not reach.
const (
	tolerance        = 0.03  // even in bfloat16
	programTolerance = 0.001 // in float32
)

// check returns an error if d is more than the rounding of f.
func (d deviation) check(f job.Function) error {
	off, limit, of := d.worst, tolerance, "largest element"
	switch {
	case f == job.GPT: // rounding takes a few inputs of ReLU across zero, which changes some gradients by a whole term
		off, of = d.rms, "root mean square"
	case f.IsProgram():
		limit = programTolerance
	}
	if !(off <= limit) {
		return fmt.Errorf("off by %.2g of its %s", off, of)
	}
	return nil
}

// compare returns the deviation of each output, or an error if one shows that the
// library has computed something else.
func (r reference) compare(j job.Job, a job.Arena) ([]deviation, error) {
	var deviations []deviation
	for k, want := range r.outputs {
		got, _ := a.Numbers(j.Out[k])
		d := deviate(got, want, j.Out[k].Len())
		if err := d.check(j.Function); err != nil {
			return nil, fmt.Errorf("wrong result: %s is %w", j.Out[k].Name, err)
		}
		deviations = append(deviations, d)
	}
	return deviations, nil
}

func deviate(got, want func(int) float64, n int) deviation {
	const nearZero = 0x1p-200 // lets zeros equal zeros
	var worst, squaredErrors float64
	top, squares := nearZero, nearZero
	for i := range n {
		g, w := got(i), want(i)
		if g != w { // equal infinities have no difference
			worst, squaredErrors = max(worst, math.Abs(g-w)), squaredErrors+(g-w)*(g-w)
		}
		if !math.IsInf(w, 0) {
			top, squares = max(top, math.Abs(w)), squares+w*w
		}
	}
	return deviation{math.Sqrt(squaredErrors / squares), worst / top}
}
