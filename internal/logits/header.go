package logits

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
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
		return r.numbers > r.words || r.filled() == last.filled() && (r.numbers == r.words || r.fractions > 0)
	})
	if start < 0 {
		word := last.cells[slices.IndexFunc(last.cells, isWord)]
		return 0, fmt.Errorf("%w: line %d has %.40q", errNoNumbers, last.number, word)
	}
	hasNames := start > 0 && rows[start-1].words > 1 && len(rows[start-1].cells) >= len(rows[start].cells)-1
	switch {
	case header == Yes && !hasNames:
		start++
	case header == Detect && !hasNames:
		numbered, err := numbersColumns(rows[start], rows[start+1:])
		if err != nil {
			return 0, err
		}
		if numbered {
			start++
		}
	}
	if start == len(rows) {
		return 0, errNoNumbers
	}
	return start, nil
}

var errNoNumbers = errors.New("found no rows of numbers")

func isWord(cell string) bool {
	_, _, ok := parseNumber(cell)
	return !ok && cell != ""
}

// enoughRows is how many rows make a pattern more than chance.
const enoughRows = 4

// numbersColumns reports whether first is a header that numbers the columns, as
// pandas writes it.
func numbersColumns(first row, rest []row) (bool, error) {
	names := slices.DeleteFunc(slices.Clone(first.cells), func(cell string) bool { return !isInteger(cell) })
	if len(names) < 2 || len(names) != first.numbers || !increases(names) {
		return false, nil
	}
	fromZero := countsFrom(0, names)
	if len(rest) == 0 {
		return fromZero && first.cells[0] == "", nil
	}
	fractional := 0
	for _, r := range rest {
		fractional += min(r.fractions, 1)
	}
	indexed := first.cells[0] == "" && rest[0].cells[0] != "" || first.words > rest[0].words
	switch {
	case indexed && (fromZero || countsFrom(1, names) || fractional > 0), fromZero && fractional > 0:
		return true, nil
	case fromZero, fractional == len(rest) && fractional >= enoughRows:
		return false, first.fault(fmt.Sprintf("%.40q could be a header or a vector: say which with -header yes or -header no", first.text))
	}
	return false, nil
}

// countsFrom reports whether cells are first, first + 1 and so on.
func countsFrom(first int, cells []string) bool {
	for i, cell := range cells {
		if cell != strconv.Itoa(first+i) {
			return false
		}
	}
	return true
}

func increases(integers []string) bool {
	previous := int64(-1)
	for _, cell := range integers {
		n, _ := strconv.ParseInt(cell, 10, 64)
		if n <= previous {
			return false
		}
		previous = n
	}
	return true
}
