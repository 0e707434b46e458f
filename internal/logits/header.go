package logits

import (
	"errors"
	"fmt"
	"slices"
)

// A row is a line of the sample, split.
type row struct {
	line
	cells []string
	census
}

// splitRows leaves out the rows of empty cells that spreadsheets write.
func splitRows(sample []line, sep separator) (rows []row, err error) {
	for _, l := range sample {
		cells, err := sep.split(nil, l)
		if err != nil {
			return nil, err
		}
		if c := takeCensus(cells); c.filled() > 0 {
			rows = append(rows, row{l, cells, c})
		}
	}
	return rows, nil
}

// findData returns the index of the first row of data, after any title and header.
func findData(rows []row, header Choice) (int, error) {
	if len(rows) == 0 {
		return 0, errNoNumbers
	}
	last := rows[len(rows)-1]
	// A row of data with a slip in it must be refused, not skipped as a title.
	start := slices.IndexFunc(rows, func(r row) bool {
		return r.numbers > r.words || r.filled() == last.filled() && (r.numbers == r.words || r.marked > 0)
	})
	if start < 0 {
		word := last.cells[slices.IndexFunc(last.cells, isWord)]
		return 0, fmt.Errorf("%w: line %d has %.40q", errNoNumbers, last.number, word)
	}
	first := rows[start]
	belowNames := start > 0 && rows[start-1].words > 1 && len(rows[start-1].cells) >= len(first.cells)-1
	numbered, doubtful := numbersColumns(first, rows[start+1:])
	if belowNames { // which may yet be a title
		numbered, doubtful = false, numbered
	}
	switch {
	case header == Detect && doubtful:
		return 0, first.fault(fmt.Sprintf("%.40q could be a header or a vector: say which with -header yes or -header no", first.text))
	case header == Detect && numbered, header == Yes && (doubtful || !belowNames):
		start++
	}
	if start == len(rows) {
		return 0, errNoNumbers
	}
	return start, nil
}

var errNoNumbers = errors.New("found no rows of numbers")

// numbersColumns reports whether first is a header that numbers the columns, as
// pandas writes it.
func numbersColumns(first row, rest []row) (surely, perhaps bool) {
	names := numbersIn(first.cells)
	if len(names) < 2 || first.wholes != len(names) || !increases(names) {
		return false, false
	}
	fromZero := countsFrom(0, names)
	if len(rest) == 0 {
		return fromZero && first.cells[0] == "", false
	}
	// A spreadsheet may show the header as 0.00, 1.00: then only values tell.
	plain := first.integers == len(names)
	unlike := 0
	for _, r := range rest {
		if r.fractions > 0 || plain && r.marked > 0 {
			unlike++
		}
	}
	standsOut := unlike == len(rest) && unlike >= enoughRows
	indexed := first.cells[0] == "" && rest[0].cells[0] != "" || first.words > rest[0].words
	if indexed && (fromZero || countsFrom(1, names) || plain && unlike > 0) || plain && fromZero && unlike > 0 {
		return true, false
	}
	return false, plain && fromZero || standsOut && (plain || fromZero)
}

func increases(values []float64) bool {
	previous := -1.0
	for _, v := range values {
		if v <= previous {
			return false
		}
		previous = v
	}
	return true
}
