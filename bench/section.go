package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// A section is a suite under the flags. A cell's results are those of its
// subjects, rivals and others, in that order.
type section struct {
	suite
	chosen  []job.Job
	method  method
	verbose bool
}

func newSection(s suite, o options, threads int) section {
	if s.alsoOnTwoThreads {
		s.title += " on " + threadsInWords(threads)
	}
	s.passes = min(max(1, s.passes), o.rounds)
	share := cmp.Or(s.share, 1) / float64(s.passes)
	m := method{rounds: o.rounds / s.passes, time: time.Duration(share * float64(o.time)), turn: o.sample}
	if o.ulp {
		m.oracle = s.oracle
	}
	resolve := func(entrants []entrant) []entrant {
		wanted := keep(entrants, func(e entrant) bool { return e.peer == "" || allows(o.peers, e.peer) && e.backend.installed() })
		return collect(wanted, func(e entrant) entrant {
			e.threads, e.isa, e.logits = cmp.Or(e.threads, threads), cmp.Or(e.isa, s.isa, o.isa), cmp.Or(e.logits, o.logits)
			return e
		})
	}
	s.subjects, s.rivals, s.others = resolve(s.subjects), resolve(s.rivals), resolve(s.others)
	for _, e := range s.rivals {
		if e.library == pyTorch && e.isa == native && hasAVX512 { // where AVX2 is sometimes faster
			e.name, e.isa = e.name+" AVX2", avx2
			s.rivals = append(s.rivals, e)
		}
	}
	distinct := groups(keep(s.jobs(plan{o.shapes, o.seed, o.tiny}), o.wantsJob), job.Job.String)
	return section{s, collect(distinct, func(same []job.Job) job.Job { return same[0] }), m, o.verbose}
}

func threadsInWords(n int) string {
	return cmp.Or(map[int]string{1: "one thread", 2: "two threads"}[n], fmt.Sprint(n, " threads"))
}

func (s section) entrants() []entrant { return slices.Concat(s.subjects, s.rivals, s.others) }

func (s section) measure(p *pool) []cell {
	measure, m := timeCell, s.method
	if s.weighs {
		measure = weighCell
	}
	cells := collect(s.chosen, func(j job.Job) cell { return measure(p, j, m, s.entrants()) })
	m.oracle = nil
	for range s.passes - 1 {
		for _, c := range cells {
			for i, r := range measure(p, c.Job, m, s.entrants()).results {
				if first := &c.results[i]; r.cost < first.cost {
					first.cost = r.cost
				}
			}
		}
	}
	return cells
}

func (s section) fastestRival(c cell) result {
	return fastest(c.results[len(s.subjects):][:len(s.rivals)])
}

// ratios compares subject i with each cell's fastest rival.
func (s section) ratios(i int, cells ...cell) []float64 {
	return collect(cells, func(c cell) float64 {
		if s.slowdown {
			return c.results[i].cost / s.fastestRival(c).cost
		}
		return s.fastestRival(c).cost / c.results[i].cost
	})
}

// compared returns the subjects that have a ratio.
func (s section) compared() []entrant {
	if len(s.rivals) == 0 {
		return nil
	}
	return s.subjects
}

func (s section) print(w io.Writer, cells []cell, took time.Duration) {
	fmt.Fprintf(w, "## %s\n\n%s\n\n", s.title, strings.Join(keep([]string{s.about, s.legend()}, func(text string) bool { return text != "" }), "\n"))
	if s.gridded() {
		s.gridTable(cells).print(w)
	} else {
		s.fullTable(cells).print(w)
	}
	if s.appendix != nil {
		s.appendix(w, cells)
	}
	for _, line := range slices.Concat(s.summary(cells), worstErrors(cells), failures(cells)) {
		fmt.Fprintf(w, "- %s\n", escaper.Replace(line))
	}
	fmt.Fprintf(w, "- This took %v.", took.Round(time.Second))
	if noise := median(collect(cells, func(c cell) float64 { return c.results[0].noise })); !math.IsNaN(noise) {
		fmt.Fprintf(w, " The median turn was typically %.1f%% slower than the best.", 100*noise)
	}
	fmt.Fprint(w, "\n\n")
}

func (s section) gridded() bool { return s.grid != nil && !s.verbose }

func (s section) legend() string {
	names := func(entrants []entrant) string {
		return strings.Join(collect(entrants, func(e entrant) string { return e.name }), ", ")
	}
	text := s.unit.name
	if s.gridded() {
		text += " for " + s.subjects[0].name
	}
	rival := names(s.rivals)
	if len(s.rivals) > 1 {
		rival = "the fastest of " + rival
	}
	switch {
	case len(s.rivals) == 0:
		return text + "."
	case s.slowdown:
		return fmt.Sprintf("%s. Ratios are the time of %s over that of %s.", text, names(s.subjects), rival)
	}
	return fmt.Sprintf("%s. Ratios are the speed of %s over that of %s.", text, names(s.subjects), rival)
}

// fullTable has a row for each cell and a column for each entrant.
func (s section) fullTable(cells []cell) table {
	t := append(table{{"Cell"}}, collect(cells, func(c cell) []string { return []string{c.String()} })...)
	column := func(heading string, text func(cell) string) {
		if texts := collect(cells, text); slices.ContainsFunc(texts, func(text string) bool { return text != dash }) {
			for i, text := range append([]string{heading}, texts...) {
				t[i] = append(t[i], text)
			}
		}
	}
	for i, e := range s.entrants() {
		column(e.name, func(c cell) string {
			if c.results[i].failed() {
				return "FAILED"
			}
			return figure(s.unit.of(c.Job, c.results[i]))
		})
	}
	for i, e := range s.compared() {
		heading := "Ratio"
		if len(s.subjects) > 1 {
			heading += " of " + e.name
		}
		column(heading, func(c cell) string { return times(s.ratios(i, c)[0]) })
	}
	if cells[0].Flops > 0 && !s.weighs {
		column("Our GFLOP/s", func(c cell) string { return figure(c.Flops / c.results[0].cost) })
	}
	column("Our ULP", func(c cell) string { return figure(c.results[0].ulp) })
	column("Fastest rival's ULP", func(c cell) string { return figure(s.fastestRival(c).ulp) })
	return t
}

// gridTable gives the first subject's time and each subject's ratio, as a range
// where several cells share a place.
func (s section) gridTable(cells []cell) table {
	row := func(c cell) string { name, _ := s.grid(c.Job); return name }
	column := func(c cell) string { _, name := s.grid(c.Job); return name }
	headings := collect(groups(cells, column), func(same []cell) string { return column(same[0]) })
	t := table{append([]string{""}, headings...)}
	for _, line := range groups(cells, row) {
		t.add(append([]string{row(line[0])}, collect(headings, func(heading string) string {
			here := keep(line, func(c cell) bool { return column(c) == heading })
			text := span(collect(here, func(c cell) float64 { return s.unit.of(c.Job, c.results[0]) }), figure)
			var ratios []string
			for i := range s.compared() {
				ratios = append(ratios, span(s.ratios(i, here...), times))
			}
			if len(here) > 0 && len(ratios) > 0 {
				text += " (" + strings.Join(ratios, ", ") + ")"
			}
			if slices.ContainsFunc(here, func(c cell) bool { return slices.ContainsFunc(c.results, result.failed) }) {
				text += " see below"
			}
			return text
		})...)...)
	}
	return t
}

// summary gives each subject's ratios, for each part of the suite if it has parts.
func (s section) summary(all []cell) (lines []string) {
	part := func(c cell) string {
		if s.summaryBy == nil {
			return ""
		}
		return s.summaryBy(c.Job) + ": "
	}
	for _, cells := range groups(all, part) {
		for i, e := range s.compared() {
			ratios := s.ratios(i, cells...)
			worst := least(ratios)
			if s.slowdown {
				worst = largest(ratios)
			}
			if at := slices.Index(ratios, worst); at >= 0 {
				lines = append(lines, fmt.Sprintf("%s%s, %d cells: geometric mean %s, worst %s at %v.",
					part(cells[0]), e.name, len(measured(ratios)), times(geometricMean(ratios)), times(worst), cells[at]))
			}
		}
	}
	return lines
}
