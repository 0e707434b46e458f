package main

import (
	"errors"
	"math"
	"path/filepath"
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

func TestProgramsHaveTheirOwnRatios(t *testing.T) {
	s := parse(t, "-suite programs -threads 2").sections()[0]
	s.rivals = bothPyTorch
	of := func(f job.Function, ns ...float64) cell {
		return cell{Job: job.Job{Function: f}, results: collect(ns, func(ns float64) result { return took(pyTorch, ns) })}
	}
	cells := []cell{of(job.GPT, 1, 2, 3), of(job.GPT, 1, 9, 8), of(job.CRF, 4, 2, 3)}
	summary := strings.Join(s.summary(cells), "\n")
	for _, want := range []string{"gpt: maxshift, 2 cells: geometric mean 4.00×, worst 2.00×", "crf: maxshift, 1 cells: geometric mean 0.50×"} {
		if !strings.Contains(summary, want) {
			t.Errorf("no %q in\n%s", want, summary)
		}
	}
	bars := s.programBars(cells)
	if bars.name != "two threads" || times(bars.ratios[job.GPT]) != "4.00×" || times(bars.ratios[job.CRF]) != "0.50×" {
		t.Errorf("got the bars %v", bars)
	}
	path := filepath.Join(t.TempDir(), "programs.png")
	if err := writeProgramsPlot(path, []barSeries{bars, {name: "no results"}}); err != nil {
		t.Error(err)
	}
	if err := writeProgramsPlot(path, []barSeries{{name: "no results"}}); err == nil {
		t.Error("a plot of nothing is no error")
	}
}

func TestKeysSeen(t *testing.T) {
	s := job.AttentionShape{Batch: 2, Heads: 1, KeyHeads: 1, Queries: 4, Keys: 4, Width: 1}
	at := func(j job.Job, ns float64) cell { return cell{Job: j, results: []result{took(ours, ns)}} }
	var got strings.Builder
	printKeysSeen(&got, []cell{
		at(job.OfWindow(s, 4), 10), at(job.OfWindow(s, 2), 8), // 1+2+3+4 keys, and 1+2+2+2
		at(job.OfLengths(s, 4), 20), at(job.OfLengths(s, 1), 5), // 4+3, and 1+1
	})
	for _, want := range []string{"window 2 | 70.0% | 80.0% |", "lengths to 1 | 28.6% | 25.0% |"} {
		if !strings.Contains(strings.Join(strings.Fields(got.String()), " "), want) {
			t.Errorf("no %q in\n%s", want, &got)
		}
	}
}

func TestToleranceSuitsTheFunction(t *testing.T) {
	oneElementOff, allOff := deviation{rms: 0.001, worst: 0.05}, deviation{rms: 0.05, worst: 0.05}
	for _, c := range []struct {
		job.Function
		deviation
		right bool
	}{
		{job.Softmax, deviation{worst: 0.01}, true}, {job.Softmax, oneElementOff, false},
		{job.CRF, deviation{worst: 0.01}, false},
		{job.GPT, oneElementOff, true}, {job.GPT, allOff, false}, {job.GPT, deviation{rms: math.NaN()}, false},
	} {
		if err := c.check(c.Function); (err == nil) != c.right {
			t.Errorf("%+v: got %v", c, err)
		}
	}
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
