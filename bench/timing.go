package main

import (
	"slices"
	"time"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// longCall is a call beside which cold caches are nothing.
const longCall = 20 * time.Millisecond

// A worker times calls of the job that it has prepared.
type worker interface {
	time(job.Request) (time.Duration, error)
}

// A schedule gives each library at a cell a number of turns of one length.
type schedule struct {
	rounds int
	turn   time.Duration
}

// A timer collects one worker's samples.
type timer struct {
	worker
	samples []float64     // nanoseconds a call
	spent   time.Duration // after the first call, which may load a library
	err     error
}

// takeTurn makes one call the first time, and after that as many as fill a turn
// at the best pace so far. A library that has used up its time sits out every
// turn but the last, which stores the results.
func (t *timer) takeTurn(s schedule, last bool) {
	if t.err != nil || !last && t.spent > s.turn*time.Duration(s.rounds) {
		return
	}
	r := job.Request{Calls: 1, Store: last}
	if len(t.samples) > 0 && t.best() < float64(max(s.turn, longCall)) {
		r.Calls = max(1, int(float64(s.turn)/max(t.best(), 1)))
		// The last library has disturbed the caches, and this one's threads are asleep.
		r.Warmups = max(1, r.Calls/8)
	}
	var elapsed time.Duration
	if elapsed, t.err = t.time(r); t.err != nil {
		return
	}
	if len(t.samples) > 0 {
		t.spent += elapsed
	}
	t.samples = append(t.samples, float64(elapsed)/float64(r.Calls))
}

// best returns the fastest sample: interference only ever adds time.
func (t *timer) best() float64 { return slices.Min(t.samples) }

// noise returns how much slower the median sample was than the best.
func (t *timer) noise() float64 { return median(t.samples)/t.best() - 1 }

// interleave gives the timers a first call and all turns but the last, in
// rotation, so that a slow spell of the machine falls on all alike.
func interleave(timers []*timer, s schedule) {
	for round := range s.rounds {
		for i := range timers {
			timers[(round+i)%len(timers)].takeTurn(s, false)
		}
	}
}
