package main

import (
	"fmt"
	"slices"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// cliffs is the suite that looks for inputs on which maxshift is slow by its
// own standard.
type cliffs struct{}

const (
	cliffsWork = "Cliffs"
	cliff      = 2   // a slowdown beyond this factor is one
	smallCall  = 100 // nanoseconds
)

func (cliffs) name() string { return "cliffs" }

func (cliffs) libraries() []library { return []library{ours} }

func (cliffs) run(s *survey) error {
	if len(s.jobs(bothTypes, forward, shapes)) == 0 {
		return nil
	}
	fmt.Fprintf(s.out, "## %s\n\n", cliffsWork)
	var all []cell
	parts := []func(*survey) ([]cell, error){lengthSweep().run, innerSweep().run, awkwardLogits, oneSmallCall}
	if len(s.shapes) > 0 {
		parts = parts[2:3] // the others have shapes of their own
	}
	for _, part := range parts {
		cells, err := part(s)
		if err != nil {
			return err
		}
		all = append(all, cells...)
	}
	s.verdicts = append(s.verdicts, accuracyVerdict(cliffsWork, all))
	return nil
}

// measureAlone times maxshift at many trials. It goes over them several times,
// so that a slow spell of the machine does not pass for a cliff.
func (s *survey) measureAlone(trials []trial) ([]cell, error) {
	const passes = 3
	cells := make([]cell, len(trials))
	for pass := range passes {
		for i, t := range trials {
			m := method{t.logits, max(1, s.rounds/5), s.sample / 8, s.ulp && pass == 0}
			c, err := s.measure(t.Job, m, entrant{ours, 1})
			if err != nil {
				return nil, err
			}
			if pass == 0 {
				cells[i] = c
			}
			cells[i].results[0].ns = min(cells[i].results[0].ns, c.results[0].ns)
		}
	}
	return cells, nil
}

// A trial is a job and its logits.
type trial struct {
	job.Job
	logits distribution
}

func (s *survey) trials(shapes []job.Shape, logits ...distribution) []trial {
	var trials []trial
	for _, j := range s.jobs(bothTypes, forward, shapes) {
		for _, d := range logits {
			trials = append(trials, trial{j, d})
		}
	}
	return trials
}

func awkwardLogits(s *survey) ([]cell, error) {
	cached := slices.DeleteFunc(slices.Clone(shapes), func(s job.Shape) bool { return s.Size() > 1<<20 })
	own := s.shapesOr(cached)
	cells, err := s.measureAlone(s.trials(own, normal, spread, halfInf))
	if err != nil {
		return nil, err
	}
	t := table{append([]string{"Type", "Function"}, collect(own, job.Shape.String)...)}
	var slowdowns []reading
	for row := range slices.Chunk(cells, 3*len(own)) {
		texts := jobColumns(row[0].Job)[:2]
		for c := range slices.Chunk(row, 3) {
			wide, half := c[1].results[0].ns/c[0].results[0].ns, c[2].results[0].ns/c[0].results[0].ns
			texts = append(texts, times(wide)+", "+times(half))
			slowdowns = append(slowdowns, reading{wide, fmt.Sprint(c[1].Job, ", ", spread)}, reading{half, fmt.Sprint(c[2].Job, ", ", halfInf)})
		}
		t.add(texts...)
	}
	fmt.Fprint(s.out, "Time on widely spread logits, and on lanes that are half −Inf, over the time on normal ones.\n\n")
	t.print(s.out)
	s.verdicts = append(s.verdicts, atMost(cliffsWork, "× the time on awkward logits", cliff, slowdowns))
	return cells, nil
}

func oneSmallCall(s *survey) ([]cell, error) {
	const n = 10
	cells, err := s.measureAlone(s.trials([]job.Shape{rows(1, n)}, s.logits))
	if err != nil {
		return nil, err
	}
	t := table{{"Type", "Function", "Shape", "Nanoseconds a call"}}
	var calls []reading
	for _, c := range cells {
		calls = append(calls, reading{n * c.results[0].ns, c.String()})
		t.add(append(jobColumns(c.Job), figure(n*c.results[0].ns))...)
	}
	t.print(s.out)
	s.verdicts = append(s.verdicts, atMost(cliffsWork, " ns for one small call", smallCall, calls))
	return cells, nil
}
