package main

import (
	"cmp"
	"hash/maphash"
	"time"

	"github.com/maxshift-go/maxshift/bench/internal/data"
	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// A method says how to measure a cell.
type method struct {
	rounds int
	time   time.Duration // for all the libraries together
	turn   time.Duration // if set, it overrides time
	oracle oracle        // nil checks nothing
}

// A trial is a job whose inputs are in the arena.
type trial struct {
	job.Job
	reference
}

// timeCell measures times and errors. A library's failure is part of the cell.
func timeCell(p *pool, j job.Job, m method, entrants []entrant) cell {
	c := cell{Job: j}
	trials, free := map[data.Distribution]trial{}, 0
	for _, e := range entrants {
		if _, filled := trials[e.logits]; filled {
			continue
		}
		var t trial
		t.Job, free = j.At(free)
		e.logits.Fill(t.Job, p.arena)
		if m.oracle != nil {
			t.reference, free, c.unchecked = m.oracle(p, t.Job, e.setting, free)
		}
		trials[e.logits] = t
	}

	timers := collect(entrants, func(e entrant) *timer {
		process, err := p.prepared(e, trials[e.logits].Job)
		return &timer{worker: process, err: err}
	})
	able := keep(timers, func(t *timer) bool { return t.err == nil })
	s := schedule{m.rounds, cmp.Or(m.turn, m.time/time.Duration(m.rounds*max(1, len(able))))}
	interleave(able, s)
	for i, e := range entrants {
		c.results = append(c.results, trials[e.logits].finish(p.arena, e, timers[i], s))
	}
	return c
}

var digestSeed = maphash.MakeSeed()

// finish gives e its last turn and judges the output. That is written over NaNs,
// so that no library is credited with another's.
func (t trial) finish(a job.Arena, e entrant, clock *timer, s schedule) result {
	if clock.err != nil {
		return unmeasured(e, clock.err)
	}
	for _, out := range t.Out {
		bytes := a.Bytes(out)
		bytes[0] = 0xff
		for n := 1; n < len(bytes); n *= 2 {
			copy(bytes[n:], bytes[:n])
		}
	}
	clock.takeTurn(s, true)
	r := unmeasured(e, clock.err)
	if r.err == nil && e.library != memoryCopy {
		if r.deviations, r.err = t.compare(t.Job, a); r.err == nil && t.worstULP != nil {
			r.ulp = t.worstULP()
		}
		for _, out := range t.Out {
			r.digest ^= maphash.Bytes(digestSeed, a.Bytes(out))
		}
	}
	if r.err == nil {
		r.cost, r.noise = clock.best(), clock.noise()
	}
	return r
}
