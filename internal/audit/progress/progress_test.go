package progress

import (
	"strings"
	"testing"
	"time"
)

func TestBarShowsTheShareAndLeavesTheLineClear(t *testing.T) {
	var screen strings.Builder
	b := &Bar{w: &screen, label: "Auditing"}
	b.Set(5e6, 0)
	b.Set(1, 4)
	if got := screen.String(); !strings.Contains(got, "5 MB read") || !strings.Contains(got, "Auditing  25%") {
		t.Errorf("drew %q", got)
	}
	b.Erase()
	lines := strings.Split(strings.TrimSuffix(screen.String(), "\r"), "\r")
	if last := lines[len(lines)-1]; strings.TrimSpace(last) != "" || strings.Contains(screen.String(), "\n") {
		t.Errorf("left %q", screen.String())
	}
}

func TestNothingIsDrawnOffATerminalOrInAShortRun(t *testing.T) {
	var screen strings.Builder
	piped := New(&screen, "Auditing")
	piped.due = time.Time{}
	for _, b := range []*Bar{piped, {w: &screen, due: time.Now().Add(time.Hour)}} {
		b.Set(1, 4)
		b.Erase()
	}
	if screen.Len() > 0 {
		t.Errorf("drew %q", screen.String())
	}
}
