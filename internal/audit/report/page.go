package report

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"
)

const lineWidth = 80

// A page lays out paragraphs and tables, with a blank line after each.
type page struct{ strings.Builder }

func (p *page) writeTo(w io.Writer) error {
	_, err := io.WriteString(w, strings.TrimSuffix(p.String(), "\n"))
	return err
}

// lines leaves each line whole, so that grep finds it.
func (p *page) lines(lines []string) {
	if len(lines) > 0 {
		p.WriteString(strings.Join(lines, "\n") + "\n\n")
	}
}

func (p *page) paragraph(text string) {
	used := 0
	for word := range strings.FieldsSeq(text) {
		width := utf8.RuneCountInString(word)
		switch {
		case used == 0:
		case used+1+width > lineWidth:
			p.WriteByte('\n')
			used = 0
		default:
			p.WriteByte(' ')
			used++
		}
		p.WriteString(word)
		used += width
	}
	p.WriteString("\n\n")
}

// table sets the first column to the left, indented below the heading, and the
// others to the right.
func (p *page) table(rows [][]string) {
	var widths []int
	for i, row := range rows {
		if i > 0 {
			row[0] = "  " + row[0]
		}
		for j, cell := range row {
			if j == len(widths) {
				widths = append(widths, 0)
			}
			widths[j] = max(widths[j], utf8.RuneCountInString(cell))
		}
	}
	for _, row := range rows {
		line := fmt.Sprintf("%-*s", widths[0], row[0])
		for j, cell := range row[1:] {
			line += fmt.Sprintf("  %*s", widths[j+1], cell)
		}
		p.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	p.WriteByte('\n')
}

// Printable returns s with Go's escapes for control characters and for bytes that
// are not UTF-8, so that text from a file or its name cannot command a terminal.
func Printable(s string) string {
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if strconv.IsGraphic(r) && r != utf8.RuneError {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.Quote(s[:size]), `"`))
		}
		s = s[size:]
	}
	return b.String()
}
