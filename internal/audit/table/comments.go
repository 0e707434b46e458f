package table

import (
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// commentMarker returns the start of s if that may make it a comment, or Markdown's fence
// or rule. Tokens start so too, and their rows must not vanish.
func commentMarker(s string) string {
	s = text.Trim(s)
	for _, value := range []string{"#N/A", "#NUM!", "#DIV/0!", "#VALUE!", "#NAME?", "#REF!", "#NULL!"} {
		if strings.HasPrefix(s, value) { // a spreadsheet's error
			return ""
		}
	}
	for _, m := range []string{"#", "%", "//", "```", "~~~"} {
		if strings.HasPrefix(s, m) {
			return m
		}
	}
	if strings.Trim(s, "-=+:| \t") == "" && strings.Count(s, "-")+strings.Count(s, "=") > 1 {
		return s
	}
	return ""
}

// uncommented returns r without its marker.
func (r row) uncommented(sep separator) row {
	r.cells, _ = sep.split(nil, text.Trim(r.text)[len(r.marker):], len(r.text))
	r.cellCounts = countCells(r.cells)
	return r
}

// startsWithToken reports whether the marker of r is part of a word that numbers
// follow, rather than the start of a remark or of a row that is commented out.
func (r row) startsWithToken() bool {
	c := countCells(r.cells)
	rest := strings.TrimPrefix(cellAt(r.cells, 0), r.marker)
	return c.numbers >= max(1, c.words) && !strings.Contains(rest, " ") && (rest == "" || isWord(rest))
}

// isComment reports whether r, among the data, is no row of the table.
func (t *textRows) isComment(r row) bool {
	if r.marker == "" {
		return false
	}
	fits := t.width(r.cells) == len(t.table.roles)
	if !t.hasTokens {
		return !fits || !r.startsWithToken()
	}
	// A row with a cell too many or too few is refused, unless it could be prose.
	return countCells(r.cells).numbers == 0 || !fits && (t.sep == spaces || !r.startsWithToken())
}
