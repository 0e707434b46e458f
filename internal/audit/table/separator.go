package table

import (
	"errors"
	"io"
	"strings"
)

// separators are in the order of preference.
var separators = [...]separator{'\t', ';', '|', ',', spaces}

// chooseSeparator returns the separator that leaves the most digits in numbers or,
// among equals, the most numbers.
func chooseSeparator(sample []line, decimalComma bool) (best separator, err error) {
	var bestDigits, bestNumbers float64
	for i, sep := range separators {
		rows, err := splitSample(sample, sep)
		if errors.Is(err, errTooWide) {
			return 0, err
		}
		digits, numbers := score(rows, sep)
		if sep == ',' && decimalComma {
			numbers = 0
		}
		if i == 0 || digits > bestDigits || digits == bestDigits && numbers > bestNumbers {
			best, bestDigits, bestNumbers = sep, digits, numbers
		}
	}
	return best, nil
}

func score(rows []row, sep separator) (digits, numbers float64) {
	for _, r := range rows {
		weight := 1.0
		switch {
		case r.marker != "":
			weight = 0x1p-20 // comments only break a tie
		case sep != ',' && sep != spaces && len(r.cells) > 1:
			weight = 2 // those two are also found within numbers and text
		}
		for _, cell := range r.cells {
			if cell != "" && !isWord(cell) {
				digits += weight * float64(len(cell)-strings.Count(cell, ","))
			}
		}
		numbers += weight * float64(r.numbers)
	}
	return digits, numbers
}

// splitSample returns the rows that have any cell filled. After an error, the last
// is the faulty one.
func splitSample(sample []line, sep separator) (rows []row, err error) {
	for next := replay(sample, nil); err == nil; {
		var r row
		if r, err = sep.nextRow(next, nil); errors.Is(err, io.EOF) {
			return rows, nil
		}
		if r.cellCounts = countCells(r.cells); r.filled() > 0 || err != nil {
			rows = append(rows, r)
		}
	}
	return rows, err
}
