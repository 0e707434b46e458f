package main

import (
	"strings"
	"testing"
	"time"
)

// A scripted worker takes a set time for each call, and logs its turns.
type scripted struct {
	name string
	cost time.Duration
	log  *strings.Builder
}

func (s scripted) time(_, calls int) (time.Duration, error) {
	s.log.WriteString(s.name)
	return s.cost * time.Duration(calls), nil
}

func TestInterleaveRotatesAndSparesTheSlow(t *testing.T) {
	var log strings.Builder
	fast := &timer{worker: scripted{"f", time.Microsecond, &log}}
	slow := &timer{worker: scripted{"s", time.Second, &log}}
	interleave([]*timer{fast, slow}, 5, time.Millisecond)
	if want := "fs" + "sf" + "fs" + "f" + "f"; !strings.HasSuffix(log.String(), want) {
		t.Errorf("turns were %s, want them to end in %s", &log, want)
	}
	if fast.calls != 1000 || fast.best() != 1e3 || slow.calls != 1 || slow.best() != 1e9 {
		t.Errorf("fast: %+v\nslow: %+v", fast, slow)
	}
}
