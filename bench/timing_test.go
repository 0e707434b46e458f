package main

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// A scripted worker takes a second to start and a set time for each call, and
// logs its turns.
type scripted struct {
	name    string
	cost    time.Duration
	log     *[]string
	started bool
}

func (s *scripted) time(r job.Request) (time.Duration, error) {
	*s.log = append(*s.log, fmt.Sprint(s.name, r.Calls))
	if !s.started {
		s.started = true
		return time.Second + s.cost, nil
	}
	return s.cost * time.Duration(r.Calls), nil
}

func TestInterleaveRotatesAndSparesTheSlow(t *testing.T) {
	var log []string
	fast := &timer{worker: &scripted{name: "f", cost: time.Microsecond, log: &log}}
	slow := &timer{worker: &scripted{name: "s", cost: time.Second, log: &log}}
	interleave([]*timer{fast, slow}, schedule{5, time.Millisecond})
	if got, want := strings.Join(log, " "), "f1 s1 s1 f1 f1000 f1000 f1000"; got != want {
		t.Errorf("turns were %s, want %s", got, want)
	}
	if fast.best() != 1e3 || slow.best() != 1e9 {
		t.Errorf("fast: %+v\nslow: %+v", fast, slow)
	}
}
