// Package table turns rows of cells into vectors of logits. It alone decides which
// columns are classes, whether the rows are lines of text ([NewReader]) or come
// from JSON ([FromRows]).
//
// It decides from a sample: the first 200 rows, or fewer if they pass 4 MiB. What
// the sample leaves open is an error that names the flag which settles it.
//
// For text, the sample also gives the layout. Cells are separated by commas,
// semicolons, tabs, | or spaces, and a quoted cell may hold line breaks. Lines other
// than rows of data are:
//
//   - A title or a header: words above the numbers, or pandas' 0,1,2. A header is
//     skipped again where it recurs, as in files that are joined end to end.
//   - A comment, which starts with #, %, // or a Markdown fence, unless it reads as a
//     row with that as its token. Just above the numbers it may name the columns.
//   - A Markdown rule.
//   - MATLAB's "1.0e+05 *" above the numbers, a factor of every value.
//   - A row labelled Total or Mean that holds those of the rows above it.
//
// The rules for columns are in roles.go, and the names that they know in names.go.
package table

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// A Reader streams the vectors of a table.
type Reader struct {
	header  []string // the columns' names, or nil
	roles   []role
	first   row // of data
	nextRow func() (row, error)
	text    *textRows // nil unless the table is text
	values  valueParser
	totals  totals
	long    longTable

	classes    int
	vector     []float64
	rows       int64
	totalsLine int64
	totalsRows int64
}

// A Row holds a cell for each column. An empty cell is a value that is missing.
type Row struct {
	Line  int64
	Cells []string
}

// FromRows reads a table whose header is known and whose cells are split already.
// After the last row, next returns io.EOF.
func FromRows(header []string, next func() (Row, error), opts Options) (*Reader, error) {
	nextRow := func() (row, error) {
		given, err := next()
		r := row{line: line{number: given.Line}, cells: given.Cells}
		if err == nil && len(r.cells) != len(header) {
			err = r.errorf("the table is ragged: the number of columns is %d here, but %d have names", len(r.cells), len(header))
		}
		return r, err
	}
	var sample []row
	for size := 0; wantsMoreRows(len(sample), size); {
		r, err := nextRow()
		if errors.Is(err, io.EOF) && sample != nil {
			break
		} else if err != nil {
			return nil, err
		}
		sample = append(sample, r)
		for _, cell := range r.cells {
			size += len(cell) + 1
		}
	}
	t, err := newReader(header, sample, opts)
	if err == nil {
		t.nextRow = replay(sample, nextRow)
	}
	return t, err
}

// newReader decides what the columns are for.
func newReader(header []string, sample []row, opts Options) (*Reader, error) {
	roles, err := assignRoles(header, sample, opts)
	if err != nil {
		return nil, err
	}
	t := &Reader{header: header, roles: roles, first: sample[0], values: newValueParser(sample, roles, opts.DecimalComma)}
	t.classes = t.Columns().count()
	if i := slices.Index(roles, lists); i >= 0 {
		if t.classes, err = listLength(sample, i); err != nil {
			return nil, err
		}
	}
	if t.long.groupBy = opts.GroupBy; opts.GroupBy != nil && t.classes > 1 {
		return nil, fmt.Errorf("-group-by is for one logit to a row, but there are %d: choose one column with -columns", t.classes)
	}
	return t, nil
}

// Next returns the next vector, which is valid until the next call, or io.EOF
// after the last.
func (t *Reader) Next() ([]float64, error) {
	if t.long.groupBy != nil {
		return t.nextGroup()
	}
	r, err := t.readRow()
	if err != nil {
		return nil, err
	}
	if t.classes == 1 {
		t.long.watch(r, t.roles)
	}
	return t.vector, nil
}

// readRow returns the next row of logits, and leaves them in t.vector.
func (t *Reader) readRow() (row, error) {
	for {
		r, err := t.nextRow()
		if err == nil {
			err = t.parse(r)
		}
		if err != nil {
			return row{}, err
		}
		if i := slices.Index(t.roles, skipped); i >= 0 && t.totals.take(r.cells[i], t.vector) {
			t.totalsRows, t.totalsLine = t.totalsRows+1, r.number
			continue
		}
		if t.rows++; t.rows > rawarray.MaxVectors || t.rows*int64(t.classes) > rawarray.MaxValues {
			return row{}, r.errorf("beyond %s", rawarray.Limits)
		}
		return r, nil
	}
}

// parse sets t.vector from r.
func (t *Reader) parse(r row) (err error) {
	t.vector = slices.Grow(t.vector[:0], t.classes)
	for i, role := range t.roles {
		cell := r.cells[i]
		switch {
		case role == padding && cell != "":
			return r.errorf("column %d holds %.40q, but is empty on the first lines", i+1, cell)
		case !role.holdsLogits():
			continue
		case cell == "" && t.text == nil:
			return r.errorf("a record has no value for %s", describeColumn(i, t.header))
		case role == lists:
			err = t.parseList(cell)
		default:
			var v float64
			v, err = t.values.parse(cell)
			t.vector = append(t.vector, v)
		}
		if err != nil {
			return fmt.Errorf("line %d, %s: %w%s", r.number, describeColumn(i, t.jsonNames()), err, t.hint(r, cell))
		}
		if role == constant && cell != t.first.cells[i] && cell != "" {
			if t.roles[i] = class; isWhole(t.vector[len(t.vector)-1]) {
				t.roles[i] = ambiguous
				return r.errorf("%s %s: %s", describeColumn(i, t.header), onlyWholeNumbers, askForColumns(t.roles))
			}
		}
	}
	return nil
}

// jsonNames returns the header of a table that is not text, where a column's
// number alone would not find it.
func (t *Reader) jsonNames() []string {
	if t.text != nil {
		return nil
	}
	return t.header
}

// parseList sets t.vector from a cell that holds a whole vector.
func (t *Reader) parseList(cell string) (err error) {
	if v, _, ok := text.Number(cell); cell == "" || ok && math.IsNaN(v) {
		t.vector = slices.Repeat([]float64{math.NaN()}, t.classes)
		return nil
	}
	if t.vector, err = text.AppendList(t.vector, cell); err == nil && len(t.vector) != t.classes {
		err = fmt.Errorf("the lists are ragged: %d values here, but %d in the first", len(t.vector), t.classes)
	}
	return err
}

// listLength returns the length of the first list in column i.
func listLength(sample []row, i int) (int, error) {
	r := sample[slices.IndexFunc(sample, func(r row) bool { return text.IsList(cellAt(r.cells, i)) })]
	values, err := text.AppendList(nil, r.cells[i])
	if err != nil {
		return 0, r.errorf("%w", err)
	}
	return len(values), nil
}

// hint names the flags that could explain a word among the logits.
func (t *Reader) hint(r row, cell string) string {
	switch {
	case !isWord(cell) || strings.ContainsAny(cell, ".…"):
		return ""
	case r.number == t.first.number && t.header == nil:
		return " (if this row is a header, say -header yes; if the column is text, leave it out with -columns)"
	}
	return " (if the column is text, leave it out with -columns)"
}

// LogitsInRow returns the length of each vector, unless rows are grouped.
func (t *Reader) LogitsInRow() int { return t.classes }

// Columns returns those that hold the logits.
func (t *Reader) Columns() Columns { return columnsWhere(t.roles, role.holdsLogits) }

// SkippedLines counts the lines so far that are neither blank nor read.
func (t *Reader) SkippedLines() int64 {
	if t.text == nil {
		return 0
	}
	return t.text.skipped + t.totalsRows
}

// Notes returns what a user should know about the rows so far.
func (t *Reader) Notes() (notes []string) {
	if list := t.describeColumns(skipped); list != "" {
		notes = append(notes, "skipping "+list)
	}
	if list := t.describeColumns(constant); list != "" {
		notes = append(notes, "taking "+list+" as a class, though it never changes")
	}
	if t.totalsLine > 0 {
		notes = append(notes, fmt.Sprintf("skipping line %d, which sums up the rows above it", t.totalsLine))
	}
	if t.text != nil {
		notes = append(notes, t.text.notes()...)
	}
	return notes
}

// describeColumns names the first few columns of a role.
func (t *Reader) describeColumns(r role) string {
	const most = 5
	var names []string
	count := 0
	for i, have := range t.roles {
		if have == r {
			if count++; count <= most {
				names = append(names, describeColumn(i, t.header))
			}
		}
	}
	if count > most {
		names = append(names, fmt.Sprintf("and %d more", count-most))
	}
	return strings.Join(names, ", ")
}
