package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

var errNoNumbers = errors.New("found no rows of numbers")

// findData returns the index of the first row of data, after any title and header.
func findData(rows []row, header Choice) (int, error) {
	if len(rows) == 0 {
		return 0, errNoNumbers
	}
	last := rows[len(rows)-1]
	// A row of data with a typo in it must be refused, not skipped as a title.
	start := slices.IndexFunc(rows, func(r row) bool {
		return r.numbers > r.words || r.filled() == last.filled() && (r.numbers == r.words || r.marked > 0)
	})
	if start < 0 {
		word := last.cells[slices.IndexFunc(last.cells, isWord)]
		return 0, fmt.Errorf("%w: line %d has %.40q", errNoNumbers, last.number, word)
	}
	for start > 1 && isDamagedData(rows[start-1], rows[start-2], rows[start:]) {
		start--
	}
	first := rows[start]
	belowNames := start > 0 && rows[start-1].words > 1 && len(rows[start-1].cells) >= len(first.cells)-1
	surely, perhaps := namesColumns(first, rows[start+1:])
	if belowNames {
		above := rows[start-1].cells
		mayBeTitle := len(above) != len(first.cells) || strings.Contains(strings.Join(above, ""), " ")
		surely, perhaps = false, surely || perhaps && mayBeTitle
	}
	switch {
	case header == Detect && perhaps:
		return 0, first.errorf("%.40q could be a header or a vector: say which with -header yes or -header no", first.text)
	case header == Detect && surely, header == Yes && (perhaps || !belowNames):
		start++
	}
	if start == len(rows) {
		return 0, errNoNumbers
	}
	return start, nil
}

// isDamagedData reports whether r, though mostly words, is data whose logit is
// missing or misspelled: it lies below a row as wide as the data, and has an index
// or a word that the data has in the same column.
func isDamagedData(r, above row, data []row) bool {
	first := data[0]
	if len(r.cells) != len(first.cells) || len(above.cells) != len(first.cells) || above.filled() < 2 {
		return false
	}
	if slices.ContainsFunc(data, func(d row) bool { return d.text == r.text }) {
		return false // a header that recurs
	}
	for i, cell := range r.cells {
		if isWord(cell) && slices.Contains(cellsOf(data, i), cell) {
			return true
		}
	}
	return first.words > 0 && countCells(r.cells[:1]).integers > 0
}

// namesColumns reports whether first is a header of numbers: pandas' 0, 1, 2, or
// the IDs of classes or tokens.
func namesColumns(first row, rest []row) (surely, perhaps bool) {
	names := numbersIn(first.cells)
	distinct := slices.Compact(slices.Sorted(slices.Values(names)))
	if len(names) == 0 || first.lists > 0 || first.wholes != len(names) || len(distinct) != len(names) {
		return false, false
	}
	fromZero := countsFrom(0, names)
	if len(rest) == 0 {
		return fromZero && first.cells[0] == "", false
	}
	// A spreadsheet may show the header as 0.00, 1.00: then only values tell.
	plain, nonIntegers, below := first.plain(), 0, 0
	for _, r := range rest {
		nonIntegers, below = nonIntegers+r.nonIntegers(plain), below+r.finite()
	}
	indexed := first.cells[0] == "" && rest[0].cells[0] != "" || first.words > rest[0].words
	if indexed && (len(names) > 1 && (fromZero || countsFrom(1, names)) || plain && nonIntegers > 0) ||
		plain && fromZero && len(names) > 1 && nonIntegers > 0 {
		return true, false
	}
	many := len(rest) >= enoughRows
	standsOut := 2*nonIntegers > below && (plain && (many || distinct[0] >= 0) || fromZero && many)
	if len(names) == 1 {
		return false, fromZero && standsOut
	}
	return false, plain && fromZero || standsOut
}

// rowNames stands in for the name that R leaves out of its header.
const rowNames = "row.names"

// columnNames returns the names that the row above the data gives its columns,
// or nil if that row is a title.
func columnNames(above row, data []row, sep separator) ([]string, error) {
	first := data[0]
	width, names := len(first.cells), above.cells
	for width > 0 && first.cells[width-1] == "" && cellAt(names, width-1) == "" {
		width--
	}
	for len(names) > width && names[len(names)-1] == "" {
		names = names[:len(names)-1]
	}
	firstCell := countCells(first.cells[:1])
	switch {
	case above.filled() < 2 && width > 2 && cellAt(names, width-1) == "": // else the rest may be an index
		return nil, nil
	case len(names) == width:
		return names, nil
	// Between spaces, the words of a title are as likely to be one short.
	case len(names) == width-1 && (firstCell.words > 0 || firstCell.integers > 0 && first.marked > 0 ||
		sep != spaces && countsFrom(1, numbersIn(cellsOf(data, 0)))):
		return slices.Concat([]string{rowNames}, names), nil
	case sep == ',' && first.marked == 0 && width == 2*len(names):
		return nil, first.errorf("%d columns under a header of %d: if commas are also the decimal marks, separate the columns with semicolons",
			width, len(names))
	case sep != spaces && above.filled() > 2:
		return nil, first.errorf("%d columns, but the header on line %d has %d: if that is a title, start it with #",
			width, above.number, len(names))
	}
	return nil, nil
}

func cellAt(cells []string, i int) string {
	if i < len(cells) {
		return cells[i]
	}
	return ""
}

func cellsOf(data []row, column int) []string {
	cells := make([]string, len(data))
	for j, r := range data {
		cells[j] = cellAt(r.cells, column)
	}
	return cells
}
