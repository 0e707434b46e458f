// Package report prints the results of audits for people to read.
package report

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/maxshift-go/maxshift/accuracy"
)

const (
	withFloat32Sums = "with float32 sums, as in PyTorch"
	inFormat        = "with every operation in the format"
)

// WriteSummary prints the verdicts on one set of logits in one or more formats,
// and then what else bears on the choice of a format.
func WriteSummary(w io.Writer, results ...accuracy.Result) error {
	var p page
	if len(results) <= 2 {
		p.lines(verdictLines(results))
	} else {
		p.lines(verdictColumns(results))
	}
	var remarks []string
	for _, r := range results {
		if moved := r.InputRoundingError.Max * r.UnitRoundoff; moved > 0 {
			remarks = append(remarks, fmt.Sprintf("Rounding the logits to %s moves softmax by up to %s.", r.Format, percent(moved)))
		}
		if r.BasicOverflows > 0 {
			remarks = append(remarks, fmt.Sprintf("Unless the maximum is subtracted first, %s overflows on %s of %s.",
				r.Format, whole(r.BasicOverflows), count(r.Vectors, "row", "rows")))
		}
	}
	p.lines(remarks)
	return p.writeTo(w)
}

func verdictLines(results []accuracy.Result) (lines []string) {
	var limits []string
	for _, r := range results {
		lines = append(lines,
			fmt.Sprintf("%s %s: %v", r.Format, withFloat32Sums, r.Float32Sums),
			fmt.Sprintf("%s %s: %v", r.Format, inFormat, r.InFormat))
		limits = append(limits, percent(math.Sqrt(r.UnitRoundoff))+" in "+r.Format)
	}
	return append(lines, fmt.Sprintf("To survive is to be off by at most %s. Rows count from 0.", strings.Join(limits, " and ")))
}

func verdictColumns(results []accuracy.Result) []string {
	nameWidth, width := 0, len(withFloat32Sums)
	for _, r := range results {
		nameWidth, width = max(nameWidth, len(r.Format)), max(width, len(r.Float32Sums.String()))
	}
	line := func(name, first, second string) string {
		return fmt.Sprintf("%-*s  %-*s  %s", nameWidth, name, width, first, second)
	}
	lines := []string{line("", withFloat32Sums, inFormat)}
	for _, r := range results {
		lines = append(lines, line(r.Format, r.Float32Sums.String(), r.InFormat.String()))
	}
	return lines
}

// WriteSource prints what r's vectors were read from, and any notes on that.
func WriteSource(w io.Writer, r accuracy.Result, source string, notes []string) error {
	lines := []string{fmt.Sprintf("Read %s of %s from %s.", count(r.Vectors, "vector", "vectors"), count(r.Classes, "class", "classes"), source)}
	if n := r.NonFiniteInputs; n > 0 {
		notes = append([]string{"there is a NaN, a +Inf or nothing but -Inf in " + count(n, "vector", "vectors")}, notes...)
	}
	for _, note := range notes {
		lines = append(lines, "Note: "+note+".")
	}
	var p page
	p.lines(lines)
	return p.writeTo(w)
}

func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return whole(n) + " " + many
}

func percent(fraction float64) string { return twoDigits(100*fraction) + "%" }
