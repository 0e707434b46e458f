package logits

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/maxshift-go/maxshift/internal/npy"
)

// The layout of a table is judged from its first lines.
const (
	sampleLines    = 200
	sampleBytes    = 4 << 20
	minSampleLines = 3
)

// A table reads a text file with one vector to a line.
type table struct {
	opts   Options
	lines  *lineReader
	queued []line // the sample's data, still to be read

	sep    separator
	roles  []role
	first  row    // of data
	header string // skipped where it comes again, as in files joined end to end
	values valueParser

	cells  []string
	vector []float64
	rows   int64
}

func newTable(in io.Reader, opts Options) (Reader, error) {
	t := &table{opts: opts, lines: newLineReader(in)}
	var sample []line
	for size := 0; len(sample) < minSampleLines || len(sample) < sampleLines && size < sampleBytes; {
		l, err := t.lines.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		sample, size = append(sample, l), size+len(l.text)
	}
	if err := t.layOut(sample); err != nil {
		return nil, err
	}
	return t, nil
}

func (t *table) layOut(sample []line) error {
	t.sep = chooseSeparator(sample)
	rows, err := splitRows(sample, t.sep)
	if err != nil {
		return err
	}
	start, err := findData(rows, t.opts.Header)
	if err != nil {
		return err
	}
	data := rows[start:]
	var names []string
	if start > 0 {
		above := rows[start-1]
		if names, err = columnNames(above, data, t.sep); err != nil {
			return err
		}
		if above.words > 0 || above.marked == 0 && data[0].marked > 0 {
			t.header = above.text
			data = slices.DeleteFunc(data, func(r row) bool { return r.text == t.header && r.number != data[0].number })
		}
		t.opts.note(fmt.Sprintf("the numbers start on line %d, below a title or header", data[0].number))
	}
	if t.roles, err = assignRoles(names, data, t.opts.Columns); err != nil {
		return err
	}
	t.noteSkipped(padding, "empty")
	if t.opts.Columns == (Range{}) {
		t.noteSkipped(label, "an index or a label")
	}
	t.first = data[0]
	t.values = newValueParser(data, t.roles, t.sep, t.opts.DecimalComma)
	for _, r := range data {
		t.queued = append(t.queued, r.line)
	}
	return nil
}

func (t *table) noteSkipped(r role, kind string) {
	first := slices.Index(t.roles, r) + 1
	switch n := countRole(t.roles, r); {
	case n == 1:
		t.opts.note(fmt.Sprintf("skipping column %d, which is %s", first, kind))
	case n > 1:
		t.opts.note(fmt.Sprintf("skipping column %d, which is %s, and %d more like it", first, kind, n-1))
	}
}

func (t *table) Next() ([]float64, error) {
	for {
		l, err := t.nextLine()
		if err != nil {
			return nil, err
		}
		if t.cells, err = t.sep.split(t.cells, l); err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(t.cells, func(cell string) bool { return cell != "" }) {
			continue
		}
		if err := t.checkWhole(l); err != nil {
			return nil, err
		}
		if err := t.parse(l); err != nil {
			return nil, err
		}
		if t.rows++; t.rows > npy.MaxRows || t.rows*int64(len(t.vector)) > npy.MaxValues {
			return nil, l.fault(fmt.Sprintf("beyond the limit of %d rows and %d values", npy.MaxRows, npy.MaxValues))
		}
		return t.vector, nil
	}
}

func (t *table) nextLine() (l line, err error) {
	if len(t.queued) > 0 {
		l, t.queued = t.queued[0], t.queued[1:]
		return l, nil
	}
	for {
		if l, err = t.lines.next(); err != nil || l.text != t.header {
			return l, err
		}
	}
}

// checkWhole refuses a line, split into t.cells, that is ragged or cut short.
func (t *table) checkWhole(l line) error {
	width := len(t.cells)
	for width > len(t.roles) && t.cells[width-1] == "" {
		width--
	}
	if width != len(t.roles) {
		cause := "the table is ragged"
		if width < len(t.roles) && !l.ended {
			cause = "the file is cut short"
		}
		return l.fault(fmt.Sprintf("%s: the number of columns is %d here, but %d on line %d", cause, width, len(t.roles), t.first.number))
	}
	if !l.ended && len(t.cells) == width && t.roles[width-1] != label {
		if last := t.cells[width-1]; t.values.isCutShort(last) {
			return l.fault(fmt.Sprintf("the file is cut short in column %d, at %.40q: if it is whole, end the line", width, last))
		}
		t.opts.note(fmt.Sprintf("line %d has no line end: check that the file is whole", l.number))
	}
	return nil
}

// parse sets t.vector from t.cells, the cells of l.
func (t *table) parse(l line) error {
	t.vector = t.vector[:0]
	for i, role := range t.roles {
		cell := t.cells[i]
		if role == padding && cell != "" {
			return l.fault(fmt.Sprintf("column %d holds %.40q, but is empty on the first lines", i+1, cell))
		}
		if role == padding || role == label {
			continue
		}
		v, err := t.values.parse(cell)
		if err != nil {
			return fmt.Errorf("line %d, column %d: %w", l.number, i+1, err)
		}
		if role == constant && cell != t.first.cells[i] {
			if isWhole(v) {
				return l.fault(onlyWholeNumbers(i).Error())
			}
			t.roles[i] = logit
		}
		t.vector = append(t.vector, v)
	}
	return nil
}

func (t *table) Close() error { return nil }
