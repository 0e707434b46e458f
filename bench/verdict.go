package main

import (
	"fmt"
	"math"
)

// An outcome says whether a target was met.
type outcome string

const (
	met        outcome = "met"
	missed     outcome = "MISSED"
	unmeasured outcome = "not measured"
	incomplete outcome = "met, but a peer is absent"
)

// A verdict is a row of the report's last table.
type verdict struct {
	work, target, found string
	outcome             outcome
}

// A reading is a figure to be held against a target. It is NaN if not measured.
type reading struct {
	value float64
	where string
}

// judge holds each reading against a bound, which is a least value if sign is 1
// and a greatest if it is −1. It describes the worst reading.
func judge(readings []reading, sign, bound float64, format func(float64) string) (found string, o outcome) {
	var worst reading
	count, misses := 0, 0
	for _, r := range readings {
		if math.IsNaN(r.value) {
			continue
		}
		if count++; count == 1 || sign*r.value < sign*worst.value {
			worst = r
		}
		if sign*r.value < sign*bound {
			misses++
		}
	}
	switch {
	case count == 0:
		return "", unmeasured
	case misses > 0:
		o = missed
	default:
		o = met
	}
	if worst.where == "" {
		return format(worst.value), o
	}
	return fmt.Sprintf("%d of %d; worst %s, %s", count-misses, count, format(worst.value), worst.where), o
}

func atLeast(work, target string, bound float64, readings []reading) verdict {
	found, o := judge(readings, 1, bound, times)
	return verdict{work, fmt.Sprintf("at least %g× %s", bound, target), found, o}
}

func atMost(work, target string, bound float64, readings []reading) verdict {
	found, o := judge(readings, -1, bound, figure)
	return verdict{work, fmt.Sprintf("at most %g%s", bound, target), found, o}
}

// accuracyVerdict holds the first entrant of each cell to the numerical contract.
func accuracyVerdict(work string, cells []cell) verdict {
	return atMost(work, " ULP", ulpTarget, collect(cells, func(c cell) reading { return reading{c.results[0].ulp, c.String()} }))
}

func (s *survey) printVerdicts() {
	fmt.Fprint(s.out, "## Targets\n\n")
	t := table{{"Work", "Target", "Found", "Verdict"}}
	for _, v := range s.verdicts {
		t.add(v.work, v.target, v.found, string(v.outcome))
	}
	t.print(s.out)
}
