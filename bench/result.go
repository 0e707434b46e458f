package main

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// A result is how one entrant did at one job. What was not measured is NaN.
type result struct {
	entrant
	cost       float64 // nanoseconds a call or, in the memory suite, bytes
	noise      float64
	ulp        float64
	deviations []deviation // for each output
	digest     uint64      // of the outputs' bits
	err        error       // errors.ErrUnsupported if the library has no such function
}

func unmeasured(e entrant, err error) result {
	return result{entrant: e, cost: math.NaN(), noise: math.NaN(), ulp: math.NaN(), err: err}
}

// failed reports whether the library should have had a result and has none.
// maxshift should have one everywhere.
func (r result) failed() bool {
	return r.err != nil && (r.peer == "" || !errors.Is(r.err, errors.ErrUnsupported))
}

// fastest is unmeasured if all the results are.
func fastest(results []result) result {
	if results = keep(results, func(r result) bool { return r.err == nil }); len(results) == 0 {
		return unmeasured(entrant{}, errors.ErrUnsupported)
	}
	return slices.MinFunc(results, func(a, b result) int { return cmp.Compare(a.cost, b.cost) })
}

// A cell is one job done by several entrants.
type cell struct {
	job.Job
	results   []result
	unchecked error // why the oracle has no answer
}

func (c cell) failedUs() bool {
	return slices.ContainsFunc(c.results, func(r result) bool { return r.peer == "" && r.failed() })
}
