package table

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/maxshift-go/maxshift/internal/text"
)

// A role is what a column is for.
type role byte

const (
	logit    role = iota
	constant      // zero or a mask so far: a class, unless it turns out to be sorted labels
	label         // text, an index or other bookkeeping: skipped
	padding       // empty throughout
	doubtful      // only the user can tell
)

func (r role) isClass() bool { return r == logit || r == constant }

// A column is one of the sample's.
type column struct {
	name  string
	cells []string
	census
}

// A survey is what holds across the columns.
type survey struct {
	series string // the stem of the classes' names, if they have one
	named  bool
	// Whole numbers have one background if they are plain, and another if not.
	plain, marked background
}

// A background counts the cells that a column of whole numbers is seen against.
type background struct {
	unlike, like int // in the columns that have any unlike
	whole        int // in the others
}

// assignRoles returns the role of each column up to the last that is in use.
func assignRoles(names []string, data []row, chosen Columns) ([]role, error) {
	first := data[0]
	at := func(i int) column {
		cells := cellsOf(data, i)
		return column{cellAt(names, i), cells, takeCensus(cells)}
	}
	var s survey
	if chosen == nil {
		s = takeSurvey(at, len(first.cells), names != nil)
	}
	roles := make([]role, len(first.cells))
	var doubt string
	for i := range roles {
		var why string
		switch c := at(i); {
		case c.name == "" && c.filled() == 0:
			roles[i] = padding
		case len(data) > 1 && c.numbers == 0 && !slices.ContainsFunc(c.cells, func(s string) bool { return !text.IsEllipsis(s) }):
			return nil, first.fault("%w", text.ErrShortened)
		case chosen == nil:
			roles[i], why = s.judge(c, i == 0)
		case !chosen.has(i + 1):
			roles[i] = label
		}
		if roles[i] == doubtful && doubt == "" {
			doubt = describeColumn(i, names) + " " + why
		}
	}
	for len(roles) > 0 && roles[len(roles)-1] == padding {
		roles = roles[:len(roles)-1]
	}
	switch {
	case doubt != "":
		return nil, first.fault("%s: %s", doubt, askForColumns(roles))
	case chosen.last() > len(roles):
		return nil, first.fault("-columns asks for column %d, but there are %d", chosen.last(), len(roles))
	case !slices.ContainsFunc(roles, role.isClass):
		return nil, first.fault("no column holds logits: name them with -columns")
	}
	return roles, nil
}

func takeSurvey(at func(int) column, width int, named bool) survey {
	s := survey{named: named}
	var names []string
	for i := range width {
		if c := at(i); c.numbers > c.words {
			s.plain.add(c.unlike(true), c.finite())
			s.marked.add(c.unlike(false), c.finite())
			if c.name != "" {
				names = append(names, c.name)
			}
		}
	}
	s.series = findSeries(names)
	return s
}

func (b *background) add(unlike, finite int) {
	if unlike == 0 {
		b.whole += finite
	} else {
		b.unlike, b.like = b.unlike+unlike, b.like+finite-unlike
	}
}

// standsOut reports whether c holds whole numbers among columns that do not. The
// fewer the rows, the clearer the contrast must be.
func (s *survey) standsOut(c column) bool {
	b := s.marked
	if c.plain() {
		b = s.plain
	}
	switch {
	case !c.allWhole():
		return false
	case c.wholes >= enoughRows:
		return b.unlike > b.like
	}
	return (c.wholes == 3 || c.wholes == 2 && c.plain()) && b.like == 0 && b.unlike > b.whole
}

// judge returns the role of c, and the reason if that is doubtful. The first
// rule that applies decides.
func (s *survey) judge(c column, isFirst bool) (r role, why string) {
	corner := isFirst && s.named && c.name == "" // where pandas and R put row names
	switch {
	case s.series != "" && stem(c.name) == s.series:
		return logit, ""
	case s.isText(c, isFirst), corner && c.fractions == 0:
		return label, ""
	case corner:
		return doubtful, "has no name, so it could be an index or a class"
	}

	identifies, measures := matches(identifier, c.name), matches(measure, c.name)
	switch whole := c.fractions == 0 && c.wholes > 0; {
	case (identifies || measures) && whole && (s.plain.unlike > 0 || s.series != ""), measures && s.series != "":
		return label, ""
	case measures, identifies && whole:
		return doubtful, "has a name that need not be a class's"
	case s.series != "" && c.name != "" && s.standsOut(c):
		return label, ""
	case s.series != "" && c.name != "":
		return doubtful, "is not named as the other classes are"
	case !c.allWhole():
		return logit, ""
	}

	const mask = -1e4 // or less
	values := numbersIn(c.cells)
	counts := len(values) == len(c.cells) && (countsFrom(0, values) || countsFrom(1, values))
	switch standsOut, same := s.standsOut(c), slices.Min(values) == slices.Max(values); {
	case standsOut && same && (values[0] == 0 || values[0] <= mask):
		return constant, ""
	case standsOut && counts && (isFirst || len(values) > 2):
		return label, ""
	case standsOut, counts && values[0] == 0 && len(values) >= enoughRows:
		return doubtful, onlyWholeNumbers
	}
	return logit, ""
}

const onlyWholeNumbers = "holds only whole numbers, so it could be an index or a label"

// damagedNumber matches a cell such as "[1.5", "2.5%", "1;2" or "tensor(1.5)". Skipping a
// column of them as text would lose a class.
var damagedNumber = regexp.MustCompile(`^(?:[\w.]+\()?[^\pL\d]*\d+(?:[,.' ]\d{3})*(?:\.\d*|,\d+)(?:[eE][-+]?\d*)? ?\pL?[^\pL\d]*$|` +
	`^[\[({]+\s*[-+]?\d+(?:\.|$|[ ,]+[-\d])|^[-+]?\d+[\])}]+$|^[-+]?\d[\d.,]*(?:[;|\t ]+[-+]?\d[\d.,]*)+$`)

// isText tells a column of names or tokens, some of which may be numerals, from
// one of numbers with a slip in it.
func (s *survey) isText(c column, isFirst bool) bool {
	words := 0
	for _, cell := range c.cells {
		if isWord(cell) && !damagedNumber.MatchString(cell) {
			words++
		}
	}
	if 2*words <= c.words {
		return false
	}
	hasTitle := c.name != "" || isFirst && s.named
	amongFractions := c.fractions == 0 && s.plain.unlike > s.plain.like
	return words > c.finite() && (hasTitle || words > 1) || amongFractions && (hasTitle || isFirst && len(c.cells) > 1)
}

// describeColumn names column i for a message.
func describeColumn(i int, names []string) string {
	if name := cellAt(names, i); name != "" && name != rowNames {
		return fmt.Sprintf("column %d (%.40q)", i+1, name)
	}
	return fmt.Sprintf("column %d", i+1)
}

// askForColumns offers the flag for each way to settle the doubtful columns.
func askForColumns(roles []role) string {
	without := columnsWhere(roles, role.isClass)
	with := columnsWhere(roles, func(r role) bool { return r.isClass() || r == doubtful })
	if without == nil {
		return fmt.Sprintf("name the columns of logits, as in -columns %v", with)
	}
	return fmt.Sprintf("leave it out with -columns %v, or take it with -columns %v", without, with)
}
