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
// then the two parts of each error, and then what to do about any failure.
func WriteSummary(w io.Writer, results ...accuracy.Result) error {
	var p page
	verdicts := verdictLines(results)
	if len(results) > 2 {
		verdicts = verdictColumns(results)
	}
	if n := results[0].MaskedInputs; n > 0 {
		verdicts = append(verdicts, fmt.Sprintf("This leaves out %s of nothing but -Inf, where PyTorch gives NaN and maxshift gives zeros.", count(n, "row", "rows")))
	}
	p.lines(verdicts)
	p.lines(errorParts(results))
	p.lines(remedies(results))
	return p.writeTo(w)
}

func verdictLines(results []accuracy.Result) (lines []string) {
	for _, r := range results {
		lines = append(lines,
			fmt.Sprintf("%s %s: %v", r.Format, withFloat32Sums, r.Float32Sums),
			fmt.Sprintf("%s %s: %v", r.Format, inFormat, r.InFormat))
	}
	return lines
}

// errorParts says what rounding the logits costs, and what the arithmetic does.
func errorParts(results []accuracy.Result) (lines []string) {
	var limits []string
	for _, r := range results {
		if r.InputRoundingError.Count == 0 {
			continue
		}
		where := r.Format
		if r.InputOverflows > 0 {
			where = "the rows that fit " + r.Format
		}
		line := fmt.Sprintf("In %s, rounding the logits costs up to %s, and the arithmetic up to %s",
			where, percent(roundingError(r)), percent(r.Float32Sums.ArithmeticError))
		if r.Softmax[accuracy.Shifted].Failures == 0 {
			line += fmt.Sprintf(" (%s without float32 sums)", percent(r.InFormat.ArithmeticError))
		}
		lines, limits = append(lines, line+"."), append(limits, percent(limit(r))+" in "+r.Format)
	}
	if lines == nil {
		return nil
	}
	return append(lines, fmt.Sprintf("To survive, neither part may be above %s. Rows count from 0.", strings.Join(limits, " or ")))
}

// roundingError returns how far rounding the logits moves softmax, as a fraction.
func roundingError(r accuracy.Result) float64 { return r.InputRoundingError.Max * r.UnitRoundoff }

// limit returns the largest error that survives.
func limit(r accuracy.Result) float64 { return math.Sqrt(r.UnitRoundoff) }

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
	lines := []string{fmt.Sprintf("Read %s of %s from %s.", count(r.Vectors, "vector", "vectors"), count(r.Classes, "class", "classes"), Printable(source))}
	if n := r.NonFiniteInputs; n > 0 {
		notes = append([]string{"there is a NaN, a +Inf or nothing but -Inf in " + count(n, "vector", "vectors")}, notes...)
	}
	for _, note := range notes {
		lines = append(lines, "Note: "+Printable(note)+".")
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
