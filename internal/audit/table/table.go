// Package table reads text with one vector of logits to a row, as NumPy, pandas,
// R, MATLAB and spreadsheets write it. docs/audit.md states its rules.
package table

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
)

// A Reader streams the rows of a table.
type Reader struct {
	layout
	lines  lineSource
	values valueParser
	totals totals

	cells         []string
	vector        []float64
	rows, skipped int64
	totalsLine    int64
	unended       int64 // the number of a last line that may be cut short
}

// NewReader judges the layout of in, which must be UTF-8 or a code page.
func NewReader(in io.Reader, opts Options) (*Reader, error) {
	lines := newLineReader(in)
	sample, err := lines.sample()
	if err != nil {
		return nil, err
	}
	t, data, err := layOut(sample, opts)
	if err != nil {
		return nil, err
	}
	return &Reader{layout: t, lines: replay(sample, lines.next), values: newValueParser(data, &t, opts.DecimalComma)}, nil
}

// Next returns the next row's logits, which are valid until the next call, or
// io.EOF after the last.
func (t *Reader) Next() ([]float64, error) {
	for {
		r, err := t.sep.nextRow(t.lines, t.cells)
		if err != nil {
			return nil, err
		}
		t.cells = r.cells
		if r.number <= t.top || r.text == t.header || isEmpty(r.cells) || t.isComment(r) {
			t.skipped += r.lines
			continue
		}
		if err := t.checkWhole(r); err != nil {
			return nil, err
		}
		if err := t.parse(r); err != nil {
			return nil, err
		}
		if i := slices.Index(t.roles, label); i >= 0 && t.totals.take(r.cells[i], t.vector) {
			t.skipped, t.totalsLine = t.skipped+r.lines, r.number
			continue
		}
		if t.rows++; t.rows > rawarray.MaxVectors || t.rows*int64(len(t.vector)) > rawarray.MaxValues {
			return nil, r.errorf("beyond %s", rawarray.Limits)
		}
		return t.vector, nil
	}
}

// checkWhole refuses a row that is ragged or cut short.
func (t *Reader) checkWhole(r row) error {
	width := t.width(r.cells)
	if width != len(t.roles) {
		cause := "the table is ragged"
		if width < len(t.roles) && !r.ended {
			cause = "the file is cut short"
		}
		return r.errorf("%s: the number of columns is %d here, but %d on line %d", cause, width, len(t.roles), t.first.number)
	}
	if !r.ended && len(r.cells) == width && t.roles[width-1] != label {
		if last := r.cells[width-1]; t.values.isCutShort(last) {
			return r.errorf("the file is cut short in column %d, at %.40q: if it is whole, end the line", width, last)
		}
		t.unended = r.number
	}
	return nil
}

// parse sets t.vector from r.
func (t *Reader) parse(r row) error {
	t.vector = t.vector[:0]
	for i, role := range t.roles {
		cell := r.cells[i]
		if role == padding && cell != "" {
			return r.errorf("column %d holds %.40q, but is empty on the first lines", i+1, cell)
		}
		if !role.isClass() {
			continue
		}
		v, err := t.values.parse(cell)
		if err != nil {
			return fmt.Errorf("line %d, column %d: %w%s", r.number, i+1, err, t.hint(r, cell))
		}
		if role == constant && cell != t.first.cells[i] {
			if t.roles[i] = logit; isWhole(v) {
				t.roles[i] = ambiguous
				return r.errorf("%s %s: %s", describeColumn(i, t.names), onlyWholeNumbers, askForColumns(t.roles))
			}
		}
		t.vector = append(t.vector, v)
	}
	return nil
}

// hint names the flags that could explain a word among the logits.
func (t *Reader) hint(r row, cell string) string {
	switch {
	case !isWord(cell) || strings.ContainsAny(cell, ".…"):
		return ""
	case r.number == t.first.number && t.names == nil:
		return " (if this row is a header, say -header yes; if the column is text, leave it out with -columns)"
	}
	return " (if the column is text, leave it out with -columns)"
}

// Classes returns the length of each vector.
func (t *Reader) Classes() (n int) {
	for _, r := range t.Columns() {
		n += r.Last - r.First + 1
	}
	return n
}

// Columns returns those that hold the logits.
func (t *Reader) Columns() Columns { return columnsWhere(t.roles, role.isClass) }

// SkippedLines counts the lines so far that are neither blank nor read.
func (t *Reader) SkippedLines() int64 { return t.skipped }

// Notes returns what a user should know about the rows so far.
func (t *Reader) Notes() (notes []string) {
	for _, about := range []struct {
		role role
		says string
	}{{label, "skipping %s"}, {constant, "taking %s as a class, though it never changes"}} {
		if list := t.list(about.role); list != "" {
			notes = append(notes, fmt.Sprintf(about.says, list))
		}
	}
	if t.totalsLine > 0 {
		notes = append(notes, fmt.Sprintf("skipping line %d, which sums up the rows above it", t.totalsLine))
	}
	if t.exponent != "" {
		notes = append(notes, "every value is multiplied by the common factor 1"+t.exponent)
	}
	if t.unended > 0 {
		notes = append(notes, fmt.Sprintf("line %d has no line end: check that the file is whole", t.unended))
	}
	return notes
}

// list names the first few columns of a role.
func (t *Reader) list(r role) string {
	const most = 5
	var names []string
	count := 0
	for i, have := range t.roles {
		if have == r {
			if count++; count <= most {
				names = append(names, describeColumn(i, t.names))
			}
		}
	}
	if count > most {
		names = append(names, fmt.Sprintf("and %d more", count-most))
	}
	return strings.Join(names, ", ")
}
