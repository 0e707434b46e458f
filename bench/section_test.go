package main

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

func took(l library, ns float64) result {
	r := unmeasured(entrant{library: l}, nil)
	r.cost = ns
	return r
}

func softmaxOf(s job.Shape, results ...result) cell {
	return cell{Job: job.OnLanes(job.Softmax, job.Plain, job.Float32, s), results: results}
}

func TestReport(t *testing.T) {
	s := section{suite: suite{subjects: enter(ours), rivals: enter(pyTorch, sciPy), others: enter(memoryCopy), unit: nanoseconds}}
	cells := []cell{
		softmaxOf(rows(1, 5), took(ours, 10), took(pyTorch, 80), took(sciPy, 90), took(memoryCopy, 1)),
		softmaxOf(rows(1, 6), took(ours, 40), unmeasured(entrant{library: pyTorch}, errors.New("a | crash")), took(sciPy, 20), took(memoryCopy, 1)),
	}
	expect := func(wants ...string) {
		t.Helper()
		var report strings.Builder
		s.print(&report, cells, 0)
		for _, want := range wants {
			if !strings.Contains(strings.Join(strings.Fields(report.String()), " "), want) {
				t.Errorf("no %q in\n%s", want, &report)
			}
		}
	}
	expect("1×5 | 10.0 | 80.0 | 90.0 | 1.00 | 8.00× |", "1×6 | 40.0 | FAILED | 20.0 | 1.00 | 0.50× |",
		"geometric mean 2.00×, worst 0.50× at float32 softmax 1×6", `PyTorch FAILED at float32 softmax 1×6: a \| crash`)
	s.slowdown = true
	expect("geometric mean 0.50×, worst 2.00× at float32 softmax 1×6")
	s.slowdown, s.grid = false, smallCalls.grid
	expect("| | 5–9 |", "| float32 softmax | 10.0–40.0 (0.50–8.00×) see below |")
}

func TestSteepestStep(t *testing.T) {
	for want, nsPerElement := range map[string][]float64{
		"1.00×, for float32 softmax from 1 to 2": {8, 4, 2, 1}, // a fixed cost for each row
		"3.00×, for float32 softmax from 2 to 4": {1, 1, 3, 3}, // elements get dearer
		"3.00×, for float32 softmax from 4 to 8": {6, 6, 6, 1}, // a longer row takes a third
	} {
		var cells []cell
		for i, ns := range nsPerElement {
			cells = append(cells, softmaxOf(rows(1, 1<<i), took(ours, ns*float64(int(1)<<i))))
		}
		var got strings.Builder
		if rowLengths.printSteepestStep(&got, cells); !strings.Contains(got.String(), want) {
			t.Errorf("got %q, want %q", &got, want)
		}
	}
}

func TestDeviationLeavesOutEqualInfinities(t *testing.T) {
	got, want := []float64{3, 5, math.Inf(-1)}, []float64{3, 4, math.Inf(-1)}
	d := deviate(func(i int) float64 { return got[i] }, func(i int) float64 { return want[i] }, 3)
	if d != (deviation{rms: 0.2, worst: 0.25}) {
		t.Errorf("got %+v", d)
	}
}
