package main

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/maxshift-go/maxshift/bench/internal/data"
	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// TestMain lets the test binary double as a worker with a chosen fault.
func TestMain(m *testing.M) {
	if os.Getenv("BENCH_ISA") == "" {
		os.Exit(m.Run())
	}
	var held []byte
	job.Library{ISA: "portable", Prepare: func(j job.Job, a job.Arena) (job.Kernel, error) {
		if j.Type != job.Float32 {
			return job.Kernel{}, errors.ErrUnsupported
		}
		x, out := job.Slice[float32](a, j.In[0]), job.Slice[float32](a, j.Out[0])
		return job.Kernel{Call: func() error {
			switch os.Args[1] {
			case "right":
				out[0] = float32(math.Log(math.Exp(float64(x[0])) + math.Exp(float64(x[1]))))
			case "wrong":
				out[0] = x[0] + x[1]
			case "greedy":
				held = append(held, bytes.Repeat([]byte{1}, 20e6)...)[:0]
			case "crash":
				panic("out of luck")
			}
			return nil
		}}, nil
	}}.Serve()
}

func fake(behaviour string) entrant {
	return entrant{library{behaviour, behaviour, filepath.Base(os.Args[0]), behaviour}, setting{threads: 1, isa: native, logits: data.Normal}}
}

func testPool(t *testing.T) *pool {
	p, err := newPool()
	if err != nil {
		t.Fatal(err)
	}
	p.built[fake("").worker] = nil
	t.Cleanup(p.close)
	return p
}

var (
	pair  = job.OnLanes(job.LogSumExp, job.Plain, job.Float32, rows(1, 2))
	quick = method{rounds: 2, turn: 100 * time.Microsecond, oracle: inLongDouble}
)

func TestFaultsAreReportedAndGetNoTime(t *testing.T) {
	p := testPool(t)
	absent, wrongISA := fake("absent"), fake("right")
	absent.worker, wrongISA.peer, wrongISA.isa = "not-built", "", avx2
	p.built[absent.worker] = nil
	c := timeCell(p, pair, quick, []entrant{fake("right"), fake("idle"), fake("wrong"), fake("crash"), absent, wrongISA})
	if r := c.results[0]; r.err != nil || !(r.ulp <= 0.5 && r.cost > 0) {
		t.Errorf("right: %+v", r)
	}
	notes := failures([]cell{c})
	for i, want := range []string{"off by NaN", "wrong result: y", "panic: out of luck", "not-built: no such file", `instruction set "portable", not "avx2"`} {
		if r := c.results[1+i]; !math.IsNaN(r.cost) || !strings.Contains(notes[i], want) {
			t.Errorf("%s: time %g and note %q, want none and %q", r.name, r.cost, notes[i], want)
		}
	}
	if !c.failedUs() {
		t.Error("maxshift on the wrong instruction set is no failure")
	}
}

func TestOnlyPeersMayLackAFunction(t *testing.T) {
	us := fake("ours")
	us.peer = ""
	c := timeCell(testPool(t), job.OnLanes(job.Softmax, job.Plain, job.Float64, rows(1, 2)), quick, []entrant{fake("right"), us})
	if c.results[0].err == nil || c.results[0].failed() || !c.results[1].failed() {
		t.Errorf("got %+v", c.results)
	}
}

func TestEachDistributionHasItsOwnInput(t *testing.T) {
	other := fake("right")
	other.logits = data.HalfInf
	r := timeCell(testPool(t), pair, quick, []entrant{fake("right"), other}).results
	if r[0].err != nil || r[1].err != nil || r[0].digest == r[1].digest {
		t.Errorf("got %+v", r)
	}
}

func TestWeighing(t *testing.T) {
	r := weighCell(testPool(t), pair, quick, []entrant{fake("right"), fake("greedy")}).results
	if !(r[0].cost < 5e6 && r[1].cost >= 19e6) {
		t.Errorf("got %g and %g bytes, want almost none and 20 MB or more", r[0].cost, r[1].cost)
	}
}

func TestWorkerIsStoppedBetweenTurns(t *testing.T) {
	p := testPool(t)
	timeCell(p, pair, quick, []entrant{fake("right")})
	path := fmt.Sprintf("/proc/%d/status", p.processes[key(fake("right"))].cmd.Process.Pid)
	for range 1000 { // the signal takes a moment to arrive
		if status, _ := os.ReadFile(path); strings.Contains(string(status), "T (stopped)") {
			return
		}
		time.Sleep(5 * time.Millisecond)
	}
	t.Error("the worker is still running")
}
