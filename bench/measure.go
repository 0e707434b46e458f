package main

import (
	"errors"
	"fmt"
	"hash/maphash"
	"math"
	"time"

	"github.com/maxshift-go/maxshift/bench/internal/exact"
	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// A result is how one entrant did at one job. What was not measured is NaN.
type result struct {
	entrant
	ns     float64 // per element
	noise  float64
	ulp    float64
	digest uint64 // of the output's bits
	err    error  // errors.ErrUnsupported if the library has no such function
}

// A cell is one job done by several entrants.
type cell struct {
	job.Job
	results []result
}

// A method says how to measure a cell.
type method struct {
	logits distribution
	rounds int
	sample time.Duration
	ulp    bool
}

func (o options) method() method { return method{o.logits, o.rounds, o.sample, o.ulp} }

var digestSeed = maphash.MakeSeed()

// measure fails only if maxshift does. A peer's failure is part of the cell.
func (p *pool) measure(j job.Job, m method, entrants ...entrant) (cell, error) {
	m.logits.fill(j, p.arena)
	timers := make([]*timer, len(entrants))
	for i, e := range entrants {
		process, err := p.process(e)
		if err == nil {
			err = process.prepare(j)
		}
		timers[i] = &timer{worker: process, err: err}
	}
	interleave(timers, m.rounds, m.sample)

	var want exact.Result
	if m.ulp {
		want = exact.Of(j, p.arena)
	}
	c := cell{Job: j}
	for i, t := range timers {
		r := result{entrant: entrants[i], ns: math.NaN(), noise: math.NaN(), ulp: math.NaN(), err: t.err}
		if r.err == nil && r.library != memoryCopy {
			if r.digest, r.err = freshOutput(t, p.arena.Bytes(j.Out, j.Type)); r.err == nil && m.ulp {
				r.ulp = want.WorstULP(j, p.arena)
			}
		}
		switch {
		case r.err == nil:
			r.ns, r.noise = t.best()/float64(j.Shape.Size()), t.noise()
		case r.peer == "":
			return c, fmt.Errorf("%s, %v: %w", r.name, j, r.err)
		}
		c.results = append(c.results, r)
	}
	return c, nil
}

// freshOutput has w write its output over NaNs, so that no library is credited
// with another's, and returns a digest of it.
func freshOutput(w worker, out []byte) (uint64, error) {
	out[0] = 0xff
	for n := 1; n < len(out); n *= 2 {
		copy(out[n:], out[:n])
	}
	_, err := w.time(0, 1)
	return maphash.Bytes(digestSeed, out), err
}

// failed reports whether the library should have had a result and has none.
func (r result) failed() bool {
	return r.err != nil && !errors.Is(r.err, errors.ErrUnsupported) && !errors.Is(r.err, errProcessor)
}
