package nested

import (
	"regexp"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// The parts of a line that opens a list or a record.
const (
	prompt   = `^[\s\x{feff}\x{a0}]*(?:Out ?\[\d+\]:)?`
	caption  = `(?:[\pL_][\pL\d_. ]*[:= ])?\s*`
	call     = `[\w.]+\(\s*(?:\w+=|$)` // with named arguments, or continued below
	calls    = `(?:[\w.]*\()*`
	list     = `\[\s*(?:$|[-+−\d.[\]{("']|/[/*]|[\w.]+\(|(?i:nan|inf|infinity|null|none|true|false)[\s,])`
	gorgonia = `[RC]\[\s*[-+\dN]|` + rankWord + ` \([\d, ]+\) \[|.*⎡\s*[-+\dN]` // after anything, such as a log's time
	record   = `\{\s*(?:$|["'“}]|/[/*]|\w+\s*:)`
)

var (
	lineOfText = regexp.MustCompile(`[^\r\n]*(?:\r\n|\r|\n|$)`)
	opening    = regexp.MustCompile(prompt + `(` + caption + `(?:` + gorgonia + `|` + call + `|` + calls + `(?:` + list + `|` + record + `)))`)
	// startOfRow matches how R names a table's row, and a token of brackets or a list
	// that is the first cell of one.
	startOfRow = regexp.MustCompile(`^\s*\[\d+,\]|^\s*\[\d+\][\s,;]+[-\d]|^[][{}()]+[,;\t]\s*[-\d]|^\[[^][]+\][,;\t]"?[\w.-]+"?(?:$|[,;\t])`)
	// rowOfNumbers matches a line that ends in two numbers, as a title does not.
	rowOfNumbers = regexp.MustCompile(`(?:^|[\s,;|"])[-+]?[\d.]+(?:e[-+]?\d+)?"?[\s,;|]+"?[-+]?[\d.]+(?:e[-+]?\d+)?["|\s]*$`)
)

// A Start is where the brackets start, after any title or caption.
type Start struct {
	Offset         int
	lines, skipped int64 // before it: all, and those that are not blank
}

// Find reports whether a text that begins with head is for this package: a line
// opens a list or a record before any looks like a row of a table. A title such as
// "shape: [2, 3]" does not count, which shows in the row that follows it.
func Find(head string) (s Start, ok bool) {
	for _, at := range lineOfText.FindAllStringIndex(head, -1) {
		line := strings.TrimRight(head[at[0]:at[1]], "\r\n")
		isRow := rowOfNumbers.MatchString(line) && !strings.HasPrefix(line, "#")
		switch m := opening.FindStringSubmatchIndex(line); {
		case ok && m != nil:
			return s, true
		case m != nil && !startOfRow.MatchString(line):
			s.Offset, ok = at[0]+m[2], true
			if leavesOpen(line) {
				return s, true
			}
		case isRow:
			return Start{}, false
		case !ok:
			if s.lines++; text.Trim(line) != "" {
				s.skipped++
			}
		}
	}
	return s, ok
}

func leavesOpen(line string) bool {
	count := func(brackets string) (n int) {
		for _, b := range brackets {
			n += strings.Count(line, string(b))
		}
		return n
	}
	return count("[{(⎡") != count("]})")
}
