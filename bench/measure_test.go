package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// TestMain lets the test binary double as a worker with a chosen fault.
func TestMain(m *testing.M) {
	behaviour := os.Getenv("BENCH_TEST_WORKER")
	if behaviour == "" {
		os.Exit(m.Run())
	}
	job.Library{Tier: "portable", Float32: func(j job.Job, a job.Arena) (job.Kernel, error) {
		x, out := job.Slice[float32](a, j.X), job.Slice[float32](a, j.Out)
		return job.Kernel{Call: func() error {
			switch behaviour {
			case "right":
				out[0] = float32(math.Log(math.Exp(float64(x[0])) + math.Exp(float64(x[1]))))
			case "crash":
				panic("out of luck")
			}
			return nil
		}}, nil
	}}.Serve()
}

func fake(behaviour string) entrant {
	return entrant{library{name: behaviour, peer: behaviour, worker: filepath.Base(os.Args[0]), env: "BENCH_TEST_WORKER=" + behaviour}, 1}
}

func testPool(t *testing.T) *pool {
	p, err := newPool()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.close)
	return p
}

var (
	pair  = job.New(job.LogSumExp, job.Float32, rows(1, 2))
	quick = method{normal, 2, 100 * time.Microsecond, true}
)

func TestIdleLibraryGetsNoCreditForAnothersOutput(t *testing.T) {
	c, err := testPool(t).measure(pair, quick, fake("right"), fake("idle"))
	if err != nil {
		t.Fatal(err)
	}
	right, idle := c.results[0], c.results[1]
	if !(right.ulp <= 0.5 && right.ns > 0) || !math.IsInf(idle.ulp, 1) || right.digest == idle.digest {
		t.Errorf("right: %+v\nidle: %+v", right, idle)
	}
}

func TestMissingPeersAreReported(t *testing.T) {
	absent, wrongTier := fake("absent"), fake("right")
	absent.worker, wrongTier.tier = "not-built", "avx2"
	c, err := testPool(t).measure(pair, quick, fake("right"), fake("crash"), absent, wrongTier)
	if err != nil {
		t.Fatal(err)
	}
	var report strings.Builder
	errorTable([]cell{c}).print(&report)
	printNotes(&report, []cell{c})
	for _, want := range []string{"MISSING", "crash is missing: panic: out of luck", "not-built: no such file", `tier "portable", not "avx2"`} {
		if !strings.Contains(report.String(), want) {
			t.Errorf("no %q in\n%s", want, &report)
		}
	}
}

func TestUnsupportedTypeIsNoFailure(t *testing.T) {
	c, err := testPool(t).measure(job.New(job.Softmax, job.Float64, rows(1, 2)), quick, fake("right"))
	if err != nil || !errors.Is(c.results[0].err, errors.ErrUnsupported) || c.results[0].failed() {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestOurFailureEndsTheRun(t *testing.T) {
	e := fake("crash")
	e.peer = ""
	if _, err := testPool(t).measure(pair, quick, e); err == nil || !strings.Contains(err.Error(), "out of luck") {
		t.Errorf("got %v", err)
	}
}

func TestWorkerIsStoppedBetweenTurns(t *testing.T) {
	p := testPool(t)
	if _, err := p.measure(pair, quick, fake("right")); err != nil {
		t.Fatal(err)
	}
	path := fmt.Sprintf("/proc/%d/status", p.processes[fake("right")].cmd.Process.Pid)
	for range 1000 { // the signal takes a moment to arrive
		if status, _ := os.ReadFile(path); strings.Contains(string(status), "T (stopped)") {
			return
		}
		time.Sleep(5 * time.Millisecond)
	}
	t.Error("the worker is still running")
}
