package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// worstErrors returns a line with each entrant's worst error, if any was measured.
func worstErrors(cells []cell) []string {
	var parts []string
	for i, r := range cells[0].results {
		if ulp := largest(collect(cells, func(c cell) float64 { return c.results[i].ulp })); !math.IsNaN(ulp) {
			parts = append(parts, r.name+" "+figure(ulp))
		}
	}
	if len(parts) == 0 {
		return nil
	}
	return []string{"Worst error in ULP: " + strings.Join(parts, ", ") + "."}
}

// failures says why results are missing or unchecked, once for each cause.
func failures(cells []cell) []string {
	type failure struct{ what, where, why string }
	var all []failure
	for _, c := range cells {
		if c.unchecked != nil {
			all = append(all, failure{"The oracle", c.String(), gist(c.unchecked)})
		}
		for _, r := range keep(c.results, result.failed) {
			all = append(all, failure{r.name, c.String(), gist(r.err)})
		}
	}
	return collect(groups(all, func(f failure) string { return f.what + f.why }), func(same []failure) string {
		f := same[0]
		if len(same) > 1 {
			f.where += fmt.Sprintf(" and %d more", len(same)-1)
		}
		return fmt.Sprintf("%s FAILED at %s: %s", f.what, f.where, f.why)
	})
}

// printBits says whether the first two entrants gave the same bits.
func printBits(w io.Writer, cells []cell) {
	cells = keep(cells, func(c cell) bool { return !c.failedUs() })
	differing := keep(cells, func(c cell) bool { return c.results[0].digest != c.results[1].digest })
	fmt.Fprintf(w, "- The bits are the same in %d of %d cells.\n", len(cells)-len(differing), len(cells))
	for _, c := range differing {
		fmt.Fprintf(w, "- The bits DIFFER at %v.\n", c)
	}
}

// printDeviations sets the first entrant's errors beside PyTorch's, for each
// output. The cells are float32.
func printDeviations(w io.Writer, cells []cell) {
	const unit = 0x1p-24
	peer := slices.IndexFunc(cells[0].results, func(r result) bool { return r.library == pyTorch })
	cells = keep(cells, func(c cell) bool {
		return peer >= 0 && c.results[0].deviations != nil && c.results[peer].deviations != nil
	})
	if len(cells) == 0 {
		return
	}
	// Less than half a unit is the luck of the last rounding.
	ratio := func(a, b float64) float64 { return max(a, unit/2) / max(b, unit/2) }
	var rms, worst []float64
	t := table{append([]string{"Cell"}, collect(cells[0].Out, func(a job.Array) string { return a.Name })...)}
	for _, c := range cells {
		row := []string{c.String()}
		for k, a := range c.results[0].deviations {
			b := c.results[peer].deviations[k]
			row = append(row, fmt.Sprintf("%.1f / %.1f (%.1f / %.1f)", a.rms/unit, b.rms/unit, a.worst/unit, b.worst/unit))
			rms, worst = append(rms, ratio(a.rms, b.rms)), append(worst, ratio(a.worst, b.worst))
		}
		t.add(row...)
	}
	fmt.Fprint(w, "Our error / PyTorch's, in units of 2⁻²⁴ of the array's size: the root mean square, and in brackets the largest.\n\n")
	t.print(w)
	fmt.Fprintf(w, "- Our error over PyTorch's: root mean square, %s in geometric mean and %s at worst; largest, %s and %s.\n",
		times(geometricMean(rms)), times(largest(rms)), times(geometricMean(worst)), times(largest(worst)))
}

// printProgramErrors gives each entrant's error in its worst output of each program.
func printProgramErrors(w io.Writer, cells []cell) {
	if !slices.ContainsFunc(cells, func(c cell) bool { return c.results[0].deviations != nil }) {
		return
	}
	t := table{append([]string{"Program"}, collect(cells[0].results, func(r result) string { return r.name })...)}
	for _, same := range groups(cells, func(c cell) job.Function { return c.Function }) {
		row := []string{string(same[0].Function)}
		for i := range same[0].results {
			deviations := slices.Concat(collect(same, func(c cell) []deviation { return c.results[i].deviations })...)
			row = append(row, figure(1e6*largest(collect(deviations, func(d deviation) float64 { return d.rms }))))
		}
		t.add(row...)
	}
	fmt.Fprint(w, "The error of the loss or of its worst gradient against PyTorch in float64: the root mean square, in millionths of the array's.\n\n")
	t.print(w)
}

// printKeysSeen compares each cell with the first of its series, in work and in time.
func printKeysSeen(w io.Writer, cells []cell) {
	percent := func(share float64) string { return figure(100*share) + "%" }
	t := table{{"Cell", "Keys seen", "Time"}}
	for _, series := range groups(cells, func(c cell) string { return c.Work() + c.Shape.String() }) {
		first := series[0]
		for _, c := range series {
			t.add(c.String(), percent(c.Flops/first.Flops), percent(c.results[0].cost/first.results[0].cost))
		}
	}
	fmt.Fprint(w, "The keys that the queries see, and the time, as shares of those in the first cell of each series.\n\n")
	t.print(w)
}

// printProductRatios compares the first entrant with each of the others, on each kind of product.
func printProductRatios(w io.Writer, cells []cell) {
	rivals := cells[0].results[1:]
	if len(rivals) == 0 {
		return
	}
	t := table{append([]string{"Products"}, collect(rivals, func(r result) string { return r.name })...)}
	for _, same := range groups(cells, productKind) {
		row := []string{productKind(same[0])}
		for i := range rivals {
			ratios := collect(same, func(c cell) float64 { return c.results[1+i].cost / c.results[0].cost })
			row = append(row, fmt.Sprintf("%s (%s)", times(geometricMean(ratios)), times(least(ratios))))
		}
		t.add(row...)
	}
	fmt.Fprint(w, "Our speed over each peer's: the geometric mean, and in brackets the worst.\n\n")
	t.print(w)
}

func productKind(c cell) string {
	const largeSide = 256
	switch {
	case c.Function == job.MatrixVector:
		return "A matrix and a vector"
	case c.Variant == job.OneHotFactor:
		return "A one-hot factor"
	case slices.Min(slices.Concat(c.In[0].Dims, c.In[1].Dims)) >= largeSide:
		return "Large " + string(c.Type)
	}
	return "Small or skinny " + string(c.Type)
}
