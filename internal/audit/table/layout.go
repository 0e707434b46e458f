package table

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// A layout is what the sample tells of a table's text.
type layout struct {
	sep        separator
	top        int64  // the number of the last line of any title and header
	headerLine string // skipped where it comes again, as in files joined end to end
	exponent   string // of the factor that MATLAB prints above the rows
}

var (
	commonFactor = regexp.MustCompile(`^\s*1\.0*(e[-+]\d{1,3})\s*\*\s*$`)
	columnBlock  = regexp.MustCompile(`^\s*Columns \d+ (through|and) \d+`)
)

// findLayout also returns any names of the columns, and the sample's rows of data.
func findLayout(sample []line, opts Options) (t layout, header []string, data []row, err error) {
	if t.sep, err = chooseSeparator(sample, opts.DecimalComma); err != nil {
		return t, nil, nil, err
	}
	all, splitErr := splitSample(sample, t.sep)
	if splitErr != nil { // perhaps only because the sample ends within quotes
		all = all[:len(all)-1]
	}
	rows := withoutComments(all)
	if err := refusePartialRows(rows); err != nil {
		return t, nil, nil, err
	}
	rows = t.takeFactor(rows)
	start, err := findData(rows, opts.Header)
	if err != nil {
		return t, nil, nil, cmp.Or(splitErr, err)
	}
	data, first := rows[start:], rows[start]
	if start > 0 {
		above := rows[start-1]
		t.top = max(t.top, above.number)
		if header, err = columnNames(above, data, t.sep); err != nil {
			return t, nil, nil, err
		}
		if above.text != first.text && (above.words > 0 || above.marked == 0 && first.marked > 0) {
			t.headerLine = above.text
			data = slices.DeleteFunc(data, func(r row) bool { return r.text == t.headerLine })
		}
	}
	if header == nil {
		header = commentedNames(all, first, t.sep)
	}
	return t, header, data, nil
}

// withoutComments keeps a row that has a marker only if it is like the others.
func withoutComments(all []row) []row {
	width := -1
	for _, r := range all {
		if r.marker == "" && r.numbers > 0 {
			width = len(r.cells)
		}
	}
	return slices.DeleteFunc(slices.Clone(all), func(r row) bool {
		return r.marker != "" && (width >= 0 && len(r.cells) != width || !r.startsWithToken())
	})
}

// refusePartialRows names the printouts whose lines are not whole vectors.
func refusePartialRows(rows []row) error {
	for _, r := range rows {
		if columnBlock.MatchString(r.text) {
			return r.errorf("the printout is wrapped in blocks of columns: save the matrix with writematrix or csvwrite")
		}
		// A token may be an ellipsis too, but does not stand among the logits.
		for i := 1; i < len(r.cells)-1; i++ {
			before, after := r.cells[i-1], r.cells[i+1]
			if text.IsEllipsis(r.cells[i]) && (text.IsEllipsis(after) || countCells([]string{before, after}).marked == 2) {
				return r.errorf("%w", text.ErrShortened)
			}
		}
	}
	return nil
}

// takeFactor returns the rows below any common factor that precedes the numbers.
func (t *layout) takeFactor(rows []row) []row {
	for i, r := range rows {
		if m := commonFactor.FindStringSubmatch(r.text); m != nil {
			t.exponent, t.top = m[1], r.number
			return rows[i+1:]
		}
		if r.numbers > r.words {
			break
		}
	}
	return rows
}

// commentedNames returns the names in a comment just above the data, which is how
// numpy.savetxt writes a header.
func commentedNames(all []row, first row, sep separator) []string {
	i := slices.IndexFunc(all, func(r row) bool { return r.number == first.number })
	if i > 0 && all[i-1].marker != "" {
		if above := all[i-1].uncommented(sep); above.numbers == 0 && above.words > 0 && len(above.cells) == len(first.cells) {
			return above.cells
		}
	}
	return nil
}
