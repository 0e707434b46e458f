package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// A comparison is a suite that sets maxshift against the fastest rival of each cell.
type comparison struct {
	flag, title string
	types       []job.Type
	functions   []job.Function
	ours        library
	rivals      []library
	others      []library // shown, but not part of the target
	everyCell   float64   // the least ratio
	mean        float64   // the least geometric mean of the ratios, or 0
	plotted     bool
}

func (c comparison) name() string { return c.flag }

func (c comparison) libraries() []library {
	return slices.Concat([]library{c.ours}, c.rivals, c.others)
}

func (c comparison) run(s *survey) error {
	jobs := s.jobs(c.types, c.functions, s.shapesOr(shapes))
	if len(jobs) == 0 {
		return nil
	}
	if c.ours.lacking {
		s.verdicts = append(s.verdicts, verdict{work: c.title, found: errProcessor.Error(), outcome: unmeasured})
		return nil
	}
	entrants := collect(s.chosen(c.libraries()), func(l library) entrant { return entrant{l, s.threads} })
	cells := make([]cell, len(jobs))
	for i, j := range jobs {
		var err error
		if cells[i], err = s.measure(j, s.method(), entrants...); err != nil {
			return err
		}
	}

	fmt.Fprintf(s.out, "## %s\n\nNanoseconds per element; threads: %d.\n\n", c.title, s.threads)
	c.speedTable(cells).print(s.out)
	if s.ulp {
		fmt.Fprint(s.out, "Worst error in ULP.\n\n")
		errorTable(cells).print(s.out)
	}
	printNotes(s.out, cells)
	s.verdicts = append(s.verdicts, c.verdicts(cells)...)
	if c.plotted {
		s.plotted = append(s.plotted, cells...)
	}
	return nil
}

// ratio returns how many times faster we are than the fastest rival, and its
// name. It is NaN if no rival has a time.
func (c comparison) ratio(at cell) (float64, string) {
	ratio, name := math.NaN(), "–"
	for _, r := range at.results {
		if lead := r.ns / at.results[0].ns; r.err == nil && slices.Contains(c.rivals, r.library) && (math.IsNaN(ratio) || lead < ratio) {
			ratio, name = lead, r.name
		}
	}
	return ratio, name
}

func (c comparison) meanRatio(cells []cell) float64 {
	return geometricMean(collect(cells, func(at cell) float64 {
		ratio, _ := c.ratio(at)
		return ratio
	}))
}

// absentRival reports whether a rival failed, or was left out by -peer.
func (c comparison) absentRival(at cell) bool {
	return slices.ContainsFunc(c.rivals, func(l library) bool {
		i := slices.IndexFunc(at.results, func(r result) bool { return r.library == l })
		return i < 0 || at.results[i].failed()
	})
}

func (c comparison) verdicts(cells []cell) []verdict {
	ratios := collect(cells, func(at cell) reading {
		ratio, _ := c.ratio(at)
		return reading{ratio, at.String()}
	})
	verdicts := []verdict{atLeast(c.title, "in every cell", c.everyCell, ratios)}
	if c.mean > 0 {
		verdicts = append(verdicts, atLeast(c.title, "in geometric mean", c.mean, []reading{{value: c.meanRatio(cells)}}))
	}
	for i := range verdicts {
		if verdicts[i].outcome == met && slices.ContainsFunc(cells, c.absentRival) {
			verdicts[i].outcome = incomplete
		}
	}
	if slices.Equal(c.functions, forward) {
		verdicts = append(verdicts, accuracyVerdict(c.title, cells))
	}
	return verdicts
}

func (c comparison) speedTable(cells []cell) table {
	t := cellTable(cells, func(r result) float64 { return r.ns }, "geometric mean", geometricMean)
	t[0] = append(t[0], "Ratio", "Against", "Target")
	for i, at := range cells {
		ratio, rival := c.ratio(at)
		_, o := judge([]reading{{value: ratio}}, 1, c.everyCell, times)
		if o == unmeasured {
			o = "no peer"
		}
		t[1+i] = append(t[1+i], times(ratio), rival, string(o))
	}
	t[len(t)-1] = append(t[len(t)-1], times(c.meanRatio(cells)), "", "")
	return t
}

func errorTable(cells []cell) table {
	cells = collect(cells, func(c cell) cell {
		c.results = slices.DeleteFunc(slices.Clone(c.results), func(r result) bool { return r.library == memoryCopy })
		return c
	})
	return cellTable(cells, func(r result) float64 { return r.ulp }, "worst", largest)
}

// cellTable has a row for each cell, a column for each entrant, and a last row
// that summarizes each column.
func cellTable(cells []cell, value func(result) float64, label string, summarize func([]float64) float64) table {
	t := table{append([]string{"Type", "Function", "Shape"}, collect(cells[0].results, func(r result) string { return r.name })...)}
	for _, c := range cells {
		t.add(append(jobColumns(c.Job), collect(c.results, func(r result) string {
			if r.failed() {
				return "MISSING"
			}
			return figure(value(r))
		})...)...)
	}
	last := []string{"", label, ""}
	for i := range cells[0].results {
		last = append(last, figure(summarize(collect(cells, func(c cell) float64 { return value(c.results[i]) }))))
	}
	return append(t, last)
}

func jobColumns(j job.Job) []string {
	return []string{string(j.Type), string(j.Function), j.Shape.String()}
}

// printNotes says why results are missing, and how steady the timings were.
func printNotes(w io.Writer, cells []cell) {
	var notes []string
	var noise []float64
	for _, c := range cells {
		for _, r := range c.results {
			noise = append(noise, r.noise)
			if r.failed() {
				notes = append(notes, missingNote(r.library, r.err))
			}
		}
	}
	slices.Sort(notes)
	fmt.Fprint(w, strings.Join(slices.Compact(notes), ""))
	fmt.Fprintf(w, "Noise: the median turn was typically %.1f%% slower than the best.\n\n", 100*median(noise))
}
