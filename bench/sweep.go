package main

import (
	"fmt"
	"slices"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// A sweep varies one axis of a shape that stays in the cache.
type sweep struct {
	axis   string
	about  string
	values []int
	bands  []int // the last value of each column of the summary
	shape  func(value int) job.Shape
}

const sweepSize = 1 << 15

func upTo(n int) []int {
	values := make([]int, n)
	for i := range values {
		values[i] = i + 1
	}
	return values
}

func lengthSweep() sweep {
	return sweep{
		axis: "n", about: "rows of length n",
		values: upTo(300),
		bands:  []int{1, 4, 8, 16, 32, 64, 128, 300},
		shape:  func(n int) job.Shape { return rows(sweepSize/n, n) },
	}
}

func innerSweep() sweep {
	const n = 21
	return sweep{
		axis: "inner", about: fmt.Sprintf("shape outer × %d × inner", n),
		values: append(upTo(20), 24, 31, 32, 33, 48, 63, 64, 65, 100, 127, 128, 129, 255, 256, 257, 511, 512, 513, 1000, 1023, 1024, 1025),
		bands:  []int{1, 4, 8, 16, 32, 64, 256, 1025},
		shape:  func(inner int) job.Shape { return job.Shape{Outer: sweepSize / (n * inner), N: n, Inner: inner} },
	}
}

func (w sweep) run(s *survey) ([]cell, error) {
	cells, err := s.measureAlone(s.trials(collect(w.values, w.shape), s.logits))
	if err != nil {
		return nil, err
	}
	summary := table{{"Type", "Function"}}
	for _, band := range split(w, w.values) {
		summary[0] = append(summary[0], span(fmt.Sprint(band[0]), fmt.Sprint(band[len(band)-1])))
	}
	summary[0] = append(summary[0], "Steepest step", "ULP")
	points := append(table{{w.axis}}, collect(w.values, func(v int) []string { return []string{fmt.Sprint(v)} })...)
	var steps []reading
	for row := range slices.Chunk(cells, len(w.values)) {
		ns := collect(row, func(c cell) float64 { return c.results[0].ns })
		name := fmt.Sprint(row[0].Type, " ", row[0].Function)
		step, i := steepestStep(w.values, ns)
		where := fmt.Sprintf("%s = %d to %d", w.axis, w.values[i-1], w.values[i])
		steps = append(steps, reading{step, name + ", " + where})

		texts := jobColumns(row[0].Job)[:2]
		for _, band := range split(w, ns) {
			texts = append(texts, span(figure(slices.Min(band)), figure(slices.Max(band))))
		}
		worst := largest(collect(row, func(c cell) float64 { return c.results[0].ulp }))
		summary.add(append(texts, times(step)+", "+where, figure(worst))...)
		for i, text := range append([]string{name}, collect(ns, figure)...) {
			points[i] = append(points[i], text)
		}
	}
	fmt.Fprintf(s.out, "Nanoseconds per element for %s, least and most in each range of %s.\n\n", w.about, w.axis)
	summary.print(s.out)
	if s.verbose {
		points.print(s.out)
	}
	s.verdicts = append(s.verdicts, atMost(cliffsWork, "× from one "+w.axis+" to the next", cliff, steps))
	return cells, nil
}

// split cuts items, one for each of w's values, into w's bands.
func split[E int | float64](w sweep, items []E) [][]E {
	start := 0
	return collect(w.bands, func(last int) []E {
		band := items[start : slices.Index(w.values, last)+1]
		start += len(band)
		return band
	})
}

func span(from, to string) string {
	if from == to {
		return from
	}
	return from + "–" + to
}

// steepestStep returns the largest factor by which, going from values[i-1] to
// values[i], an element gets dearer or the larger input gets cheaper as a whole.
func steepestStep(values []int, nsPerElement []float64) (step float64, i int) {
	for k := 1; k < len(values); k++ {
		dearer := nsPerElement[k] / nsPerElement[k-1]
		cheaper := float64(values[k-1]) / float64(values[k]) / dearer
		if factor := max(dearer, cheaper); factor > step {
			step, i = factor, k
		}
	}
	return step, i
}
