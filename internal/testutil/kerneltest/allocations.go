package kerneltest

import (
	"runtime/debug"
	"slices"
	"testing"
)

// SkipUnderRace is for tests that count allocations. Under the race detector, a
// sync.Pool drops some of what it is given, on purpose.
func SkipUnderRace(t *testing.T) {
	t.Helper()
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("pools allocate under the race detector")
	}
}

// Allocations returns how many a call of f makes once it has warmed up. That is
// the fewest of a few calls, because a collection can empty the pools meanwhile.
func Allocations(t *testing.T, f func()) float64 {
	t.Helper()
	SkipUnderRace(t)
	fewest := testing.AllocsPerRun(1, f)
	for try := 0; try < 3 && fewest > 0; try++ {
		fewest = min(fewest, testing.AllocsPerRun(1, f))
	}
	return fewest
}
