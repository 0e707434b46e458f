package main

import (
	"slices"
	"time"
)

// patience is the time after which a slow library sits out the remaining rounds
// of a cell, once it has had minRounds.
const (
	patience  = 400 * time.Millisecond
	minRounds = 3
)

// A worker times calls of the job that it has prepared.
type worker interface {
	time(warmups, calls int) (time.Duration, error)
}

// A timer collects one worker's samples.
type timer struct {
	worker
	calls   int
	samples []float64 // nanoseconds a call
	spent   time.Duration
	err     error
}

// calibrate sets the number of calls that fill a sample. It doubles them, as a
// first call is often many times slower than the rest.
func (t *timer) calibrate(sample time.Duration) {
	for calls := 1; t.err == nil; calls *= 2 {
		var elapsed time.Duration
		if elapsed, t.err = t.time(0, calls); elapsed >= sample/4 {
			t.calls = max(1, int(sample*time.Duration(calls)/elapsed))
			return
		}
	}
}

func (t *timer) takeTurn() {
	if t.err != nil || len(t.samples) >= minRounds && t.spent > patience {
		return
	}
	// The last library has disturbed the caches and this one's threads are
	// asleep. That is nothing beside a very long call.
	warmups := max(1, t.calls/8)
	if len(t.samples) > 0 && t.samples[0] > float64(patience/20) {
		warmups = 0
	}
	var elapsed time.Duration
	if elapsed, t.err = t.time(warmups, t.calls); t.err == nil {
		t.samples = append(t.samples, float64(elapsed)/float64(t.calls))
		t.spent += elapsed
	}
}

// best returns the fastest sample: interference only ever adds time.
func (t *timer) best() float64 { return slices.Min(t.samples) }

// noise returns how much slower the median sample was than the best.
func (t *timer) noise() float64 { return median(t.samples)/t.best() - 1 }

// interleave gives the timers turns in rotation, so that a slow spell of the
// machine falls on all alike.
func interleave(timers []*timer, rounds int, sample time.Duration) {
	for _, t := range timers {
		t.calibrate(sample)
	}
	for round := range rounds {
		for i := range timers {
			timers[(round+i)%len(timers)].takeTurn()
		}
	}
}
