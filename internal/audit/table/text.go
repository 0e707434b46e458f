package table

import (
	"fmt"
	"io"
	"strings"
)

// NewReader reads a table from text, which must be UTF-8 or a code page.
func NewReader(in io.Reader, opts Options) (*Reader, error) {
	lines := newLineReader(in)
	sample, err := lines.sample()
	if err != nil {
		return nil, err
	}
	l, header, data, err := findLayout(sample, opts)
	if err != nil {
		return nil, err
	}
	t, err := newReader(header, data, opts)
	if err != nil {
		return nil, err
	}
	// Semicolons separate columns where the comma is the decimal mark.
	t.values.commaIsClear = t.values.commaIsClear || l.sep == ';'
	t.values.exponent = l.exponent
	t.text = &textRows{
		layout: l, table: t, lines: replay(sample, lines.next),
		hasTokens: t.roles[0] == skipped && !countCells(cellsOf(data, 0)).allWhole(),
	}
	t.nextRow = t.text.next
	return t, nil
}

// textRows are the rows of data in a text.
type textRows struct {
	layout
	table     *Reader
	lines     lineSource
	hasTokens bool // whether the first column is skipped, and is more than an index

	cells   []string
	started bool  // whether a row of data has been read
	skipped int64 // lines
	unended int64 // the number of a last line that may be cut short

	// Empty rows are rows of NaN only if data follows them, so they wait for it.
	waiting       emptyRows
	held          *row // the row of data that ended the wait
	asNaN, asGaps emptyRows
}

type emptyRows struct{ count, firstLine int64 }

func (e *emptyRows) add(more emptyRows) {
	if e.count == 0 {
		e.firstLine = more.firstLine
	}
	e.count += more.count
}

// next returns the next row of data, or io.EOF.
func (t *textRows) next() (row, error) {
	if t.held == nil {
		r, err := t.nextFilled()
		if err != nil {
			t.skipWaiting()
		}
		if err != nil || t.waiting.count == 0 {
			return r, err
		}
		t.held = new(row)
		*t.held = r
		t.asNaN.add(t.waiting)
	}
	if t.waiting.count > 0 {
		t.waiting.count--
		return row{line: line{number: t.waiting.firstLine}, cells: make([]string, len(t.table.roles))}, nil
	}
	r := *t.held
	t.held = nil
	return r, nil
}

// nextFilled returns the next row of data that is not empty.
func (t *textRows) nextFilled() (row, error) {
	for {
		r, err := t.sep.nextRow(t.lines, t.cells)
		if err != nil {
			return row{}, err
		}
		t.cells = r.cells
		switch {
		case r.number > t.top && t.isEmptyRow(r):
			t.waiting.add(emptyRows{1, r.number})
			// pandas writes a row of NaN so, but only if it writes no index. Below a
			// title or beside an index, it is a spreadsheet's gap.
			if !t.table.roles[0].holdsLogits() || !t.started && t.top > 0 && t.table.header == nil {
				t.skipWaiting()
			}
		case r.isBlank():
		case r.number <= t.top || r.text == t.headerLine || isEmpty(r.cells) || t.isComment(r):
			t.skipped += r.lines
		default:
			t.started = true
			return r, t.checkWhole(r)
		}
	}
}

// isEmptyRow reports whether r has the table's separators, and nothing between them.
func (t *textRows) isEmptyRow(r row) bool {
	width := len(t.table.first.cells)
	if t.sep == spaces {
		return len(r.text) == width-1 && strings.Trim(r.text, " ") == ""
	}
	return len(r.cells) == width && isEmpty(r.cells) && (width > 1 || !r.isBlank())
}

func (t *textRows) skipWaiting() {
	t.skipped += t.waiting.count
	t.asGaps.add(t.waiting)
	t.waiting = emptyRows{}
}

// checkWhole refuses a row that is ragged or cut short.
func (t *textRows) checkWhole(r row) error {
	roles, width := t.table.roles, t.width(r.cells)
	if width != len(roles) {
		cause := "the table is ragged"
		if width < len(roles) && !r.ended {
			cause = "the file is cut short"
		}
		return r.errorf("%s: the number of columns is %d here, but %d on line %d", cause, width, len(roles), t.table.first.number)
	}
	if !r.ended && len(r.cells) == width && roles[width-1] != skipped && roles[width-1] != lists {
		if last := r.cells[width-1]; t.table.values.isCutShort(last) {
			return r.errorf("the file is cut short in column %d, at %.40q: if it is whole, end the line", width, last)
		}
		t.unended = r.number
	}
	return nil
}

// width returns the number of cells, less any empty ones beyond the table.
func (t *textRows) width(cells []string) int {
	width := len(cells)
	for width > len(t.table.roles) && cells[width-1] == "" {
		width--
	}
	return width
}

func (t *textRows) notes() (notes []string) {
	if t.asNaN.count > 0 {
		notes = append(notes, fmt.Sprintf("reading %v as NaN, which pandas writes so: delete any that is only a gap", t.asNaN))
	}
	if t.asGaps.count > 0 {
		notes = append(notes, fmt.Sprintf("skipping %v", t.asGaps))
	}
	if t.exponent != "" {
		notes = append(notes, "every value is multiplied by the common factor 1"+t.exponent)
	}
	if t.unended > 0 {
		notes = append(notes, fmt.Sprintf("line %d has no line end: check that the file is whole", t.unended))
	}
	return notes
}

func (e emptyRows) String() string {
	if e.count == 1 {
		return fmt.Sprintf("the empty row on line %d", e.firstLine)
	}
	return fmt.Sprintf("%d empty rows from line %d on", e.count, e.firstLine)
}
