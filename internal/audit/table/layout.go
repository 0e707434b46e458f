package table

import (
	"regexp"
	"slices"

	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// A layout is what the sample tells of a table.
type layout struct {
	sep      separator
	top      int64  // the number of the last line of any title and header
	header   string // skipped where it comes again, as in files joined end to end
	exponent string // of the factor that MATLAB prints above the rows
	names    []string
	roles    []role
	first    row  // of data
	tokens   bool // whether the first column is skipped, and is more than an index
}

var (
	commonFactor = regexp.MustCompile(`^\s*1\.0*(e[-+]\d{1,3})\s*\*\s*$`)
	columnBlock  = regexp.MustCompile(`^\s*Columns \d+ (through|and) \d+`)
)

// layOut also returns the rows of data in the sample.
func layOut(sample []line, opts Options) (t layout, data []row, err error) {
	if t.sep, err = chooseSeparator(sample, opts.DecimalComma); err != nil {
		return t, nil, err
	}
	all, splitErr := splitSample(sample, t.sep)
	if splitErr != nil { // perhaps only because the sample ends within quotes
		all = all[:len(all)-1]
	}
	rows := withoutComments(all)
	if err := refusePartialRows(rows); err != nil {
		return t, nil, err
	}
	rows = t.takeFactor(rows)
	start, err := findData(rows, opts.Header)
	if err != nil && splitErr != nil {
		return t, nil, splitErr
	} else if err != nil {
		return t, nil, err
	}
	data, t.first = rows[start:], rows[start]
	if start > 0 {
		above := rows[start-1]
		t.top = max(t.top, above.number)
		if t.names, err = columnNames(above, data, t.sep); err != nil {
			return t, nil, err
		}
		if above.text != t.first.text && (above.words > 0 || above.marked == 0 && t.first.marked > 0) {
			t.header = above.text
			data = slices.DeleteFunc(data, func(r row) bool { return r.text == t.header })
		}
	}
	if t.names == nil {
		t.names = commentedNames(all, t.first, t.sep)
	}
	if t.roles, err = assignRoles(t.names, data, opts.Columns); err != nil {
		return t, nil, err
	}
	t.tokens = t.roles[0] == label && !countCells(cellsOf(data, 0)).allWhole()
	return t, data, nil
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

// width returns the number of cells, less any empty ones beyond the table.
func (t *layout) width(cells []string) int {
	width := len(cells)
	for width > len(t.roles) && cells[width-1] == "" {
		width--
	}
	return width
}
