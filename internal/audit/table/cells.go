package table

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/text"
)

const (
	maxCells    = 1 << 22
	maxRowLines = 1000 // joined by line breaks in quotes
)

var errTooWide = fmt.Errorf("more than the limit of %d columns: use a .npy file", maxCells)

// A row is a line split into cells, or several that a quoted cell joins.
type row struct {
	line
	cells      []string
	lines      int64
	marker     string // the start of a comment, if it has one
	cellCounts        // only in the sample
}

// A separator divides a line into cells.
type separator byte

// spaces stands for any run of spaces and tabs.
const spaces separator = ' '

// nextRow reads a row, whose cells take the memory of those given.
func (sep separator) nextRow(next lineSource, cells []string) (r row, err error) {
	if r.line, err = next(); err != nil {
		return row{}, err
	}
	r.cells, r.lines, r.marker = cells, 1, commentMarker(r.text)
	for {
		var open int
		r.cells, open = sep.split(r.cells, r.text, len(r.text))
		inList := open >= 0 && text.OpensList(r.text[open+1:]) // NumPy wraps a long one
		if open >= 0 && (r.marker != "" || !inList && sep.holdsRow(r.text[open:])) {
			r.cells, open = sep.split(r.cells, r.text, open) // a token that is a quotation mark
		}
		switch {
		case len(r.cells) > maxCells:
			return row{}, r.errorf("%w", errTooWide)
		case open < 0:
			return r, nil
		}
		if err := sep.extend(&r, next, inList); err != nil {
			return r, err
		}
	}
}

// extend adds lines to r, up to one that may close its quote.
func (sep separator) extend(r *row, next lineSource, inList bool) error {
	parts, size := []string{r.text}, len(r.text)
	for {
		l, err := next()
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		inside, _, closes := strings.Cut(l.text, `"`)
		r.lines, size = r.lines+1, size+len(l.text)
		if err != nil || r.lines > maxRowLines || size > maxLineBytes || !inList && sep.holdsRow(inside) {
			return r.errorf(`a quote opens here and is not closed: if it is a cell's text, write that cell as """"`)
		}
		if parts = append(parts, l.text); closes {
			r.text, r.ended = strings.Join(parts, "\n"), l.ended
			return nil
		}
	}
}

// holdsRow reports whether text in quotes is mostly numbers, which must not vanish.
func (sep separator) holdsRow(s string) bool {
	cells, _ := sep.split(nil, s, 0)
	c := countCells(cells)
	return c.numbers > max(1, c.words)
}

// split appends the cells of s to cells[:0], without their padding and quotes, and
// without any comment at the end. Only a quote before index plain can open a cell.
// If one is left open, split returns its index, and otherwise -1. It stops soon
// after maxCells.
func (sep separator) split(cells []string, s string, plain int) (_ []string, open int) {
	cells, open = cells[:0], -1
	if cells == nil { // growing a wide row by steps would take several times its memory
		cells = make([]string, 0, min(strings.Count(s, string(sep)), len(s)/2, maxCells)+1)
	}
	if sep == '|' && len(s) > 1 && s[0] == '|' { // Markdown's outer bars
		s, plain = " "+strings.TrimSuffix(text.Trim(s)[1:], "|"), min(plain, len(s))
	}
	start, fresh, closed := 0, true, -1 // fresh: the cell has only had spaces
	for i := 0; i <= len(s) && len(cells) <= maxCells; i++ {
		last := i == len(s) || s[i] == '#' && open < 0 && sep.startsTrailingComment(s, start, i)
		if !last {
			c := s[i]
			switch {
			case c != '"':
			case open >= 0:
				open, closed = -1, open
			case i >= plain:
			case fresh:
				open = i
			case s[i-1] == '"' && closed >= start:
				open = closed // a doubled quote
			}
			if open >= 0 || c != byte(sep) && (sep != spaces || c != '\t') {
				fresh = fresh && c == ' '
				continue
			}
		}
		if cell := text.Trim(s[start:i]); cell != "" || sep != spaces {
			cells = append(cells, unquote(cell))
		}
		if last {
			break
		}
		start, fresh = i+1, true
	}
	return cells, open
}

// startsTrailingComment reports whether the # at i follows a number and a space.
// The current cell began at start.
func (sep separator) startsTrailingComment(s string, start, i int) bool {
	if i == 0 || s[i-1] != ' ' || commentMarker(s[i:]) == "" || strings.HasPrefix(s[i:], "##") {
		return false
	}
	before := strings.TrimRight(s[:i], " ")
	if sep == spaces {
		start = strings.LastIndexAny(before, " \t") + 1
	}
	_, _, ok := text.Number(text.Trim(before[min(start, len(before)):]))
	return ok
}

func unquote(cell string) string {
	if len(cell) >= 2 && (cell[0] == '"' || cell[0] == '\'') && cell[len(cell)-1] == cell[0] {
		return text.Trim(cell[1 : len(cell)-1])
	}
	return cell
}
