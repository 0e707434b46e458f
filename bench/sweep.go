package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// A sweep varies one axis of a shape that stays in the cache.
type sweep struct {
	values []int
	bands  []int // the last value of each column of the report
	shape  func(value int) job.Shape
	value  func(job.Shape) int
}

const sweepSize = 1 << 15

var (
	smallCalls = sweep{
		values: between(2, 32), bands: []int{2, 4, 9, 16, 32},
		shape: func(n int) job.Shape { return rows(1, n) },
		value: func(s job.Shape) int { return s.N },
	}
	rowLengths = sweep{
		values: between(1, 300), bands: []int{1, 4, 8, 16, 32, 64, 128, 300},
		shape: func(n int) job.Shape { return rows(sweepSize/n, n) },
		value: func(s job.Shape) int { return s.N },
	}
	innerSizes = sweep{
		values: append(between(1, 20), 24, 31, 32, 33, 48, 63, 64, 65, 100, 127, 128, 129, 255, 256, 257, 511, 512, 513, 1000, 1023, 1024, 1025),
		bands:  []int{1, 4, 8, 16, 32, 64, 256, 1025},
		shape:  func(inner int) job.Shape { return job.Shape{Outer: sweepSize / (21 * inner), N: 21, Inner: inner} },
		value:  func(s job.Shape) int { return s.Inner },
	}
)

func between(first, last int) (values []int) {
	for v := first; v <= last; v++ {
		values = append(values, v)
	}
	return values
}

// jobs has none under -shape, as a sweep is its shapes.
func (w sweep) jobs(p plan) []job.Job {
	if len(p.shapes) > 0 {
		return nil
	}
	return p.onLanes(bothTypes, forward, collect(w.values, w.shape))
}

func (w sweep) grid(j job.Job) (row, column string) {
	i, _ := slices.BinarySearch(w.bands, w.value(j.Shape))
	first := w.values[0]
	if i > 0 {
		first = w.bands[i-1] + 1
	}
	return j.Work(), span([]float64{float64(first), float64(w.bands[i])}, func(v float64) string { return fmt.Sprint(v) })
}

// printSteepestStep finds the largest factor by which, from one value to the
// next, an element gets dearer or the larger input gets cheaper as a whole.
func (w sweep) printSteepestStep(out io.Writer, cells []cell) {
	step, where := 0.0, ""
	for _, row := range groups(cells, cell.Work) {
		for k := 1; k < len(row); k++ {
			from, to := row[k-1], row[k]
			dearer := perElement.of(to.Job, to.results[0]) / perElement.of(from.Job, from.results[0])
			cheaper := float64(w.value(from.Shape)) / float64(w.value(to.Shape)) / dearer
			if factor := max(dearer, cheaper); factor > step {
				step, where = factor, fmt.Sprintf("%s from %d to %d", to.Work(), w.value(from.Shape), w.value(to.Shape))
			}
		}
	}
	if step > 0 {
		fmt.Fprintf(out, "- The steepest step is %s, for %s.\n", times(step), where)
	}
}
