package main

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

// A table is rows of text, of which the first is the heading.
type table [][]string

func (t *table) add(row ...string) { *t = append(*t, row) }

// dash stands for a figure that a library does not have.
const dash = "–"

var escaper = strings.NewReplacer(`\`, `\\`, "|", `\|`, "<", `\<`, "[", `\[`, "*", `\*`, "`", "\\`", "\n", " ")

// print writes Markdown, padded so that it also reads well in a terminal.
func (t table) print(w io.Writer) {
	t = collect(t, func(row []string) []string { return collect(row, escaper.Replace) })
	widths := make([]int, len(t[0]))
	for _, row := range t {
		for i, text := range row {
			widths[i] = max(widths[i], 3, utf8.RuneCountInString(text))
		}
	}
	rule := collect(widths, func(n int) string { return strings.Repeat("-", n) })
	for _, row := range append(table{t[0], rule}, t[1:]...) {
		for i, text := range row {
			fmt.Fprintf(w, "| %-*s ", widths[i], text)
		}
		fmt.Fprintln(w, "|")
	}
	fmt.Fprintln(w)
}

// figure returns v to three significant digits or the nearest unit, and a dash for NaN.
func figure(v float64) string {
	switch {
	case math.IsNaN(v):
		return dash
	case math.IsInf(v, 0):
		return "∞"
	case v >= 1e5:
		return strconv.FormatFloat(v, 'e', 1, 64)
	case v >= 100 || v == 0:
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'f', min(2-int(math.Floor(math.Log10(v))), 4), 64)
}

// span returns the least and the greatest of the values, or one if they print alike.
func span(values []float64, format func(float64) string) string {
	from, to := format(least(values)), format(largest(values))
	if from == to {
		return from
	}
	return strings.TrimSuffix(from, "×") + "–" + to
}

// times returns a ratio, and a dash for NaN.
func times(ratio float64) string {
	if math.IsNaN(ratio) {
		return dash
	}
	return fmt.Sprintf("%.2f×", ratio)
}

// gist returns the telling line of an error: the last of a Python traceback,
// and otherwise the first.
func gist(err error) string {
	lines := strings.Split(err.Error(), "\n")
	if strings.HasPrefix(lines[0], "Traceback") {
		return lines[len(lines)-1]
	}
	return lines[0]
}
