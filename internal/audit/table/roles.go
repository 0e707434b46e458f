package table

import (
	"regexp"
	"slices"
	"strings"
)

// A survey is what holds across the columns.
type survey struct {
	series string // the stem of the classes' names, if they have one
	named  bool
	width  int
	// Whole numbers have one background if they are plain, and another if not.
	plain, marked background
}

// A background counts the cells that a column of whole numbers is seen against.
type background struct {
	unlike, like int // in the columns that have any unlike
	whole        int // in the others
}

func takeSurvey(at func(int) column, width int, named bool) survey {
	s := survey{named: named, width: width}
	var names []string
	for i := range width {
		c := at(i)
		if c.numbers > c.words {
			s.plain.add(c.unlike(true), c.finite())
			s.marked.add(c.unlike(false), c.finite())
		}
		if c.numbers > 0 && c.name != "" {
			names = append(names, c.name)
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

// judge returns the role of c, column i, and the reason if that is ambiguous. The first
// rule that applies decides.
func (s *survey) judge(c column, i int) (r role, why string) {
	corner := i == 0 && s.named && c.name == "" // where pandas and R put row names
	switch {
	case listOfNumbers.MatchString(c.cells[0]):
		return ambiguous, "holds lists, which are read from JSON lines but not from a table"
	case s.series != "" && stem(c.name) == s.series:
		return logit, ""
	case s.isText(c, i), corner && c.fractions == 0, s.series != "" && c.filled() == 0:
		return label, ""
	case corner:
		return ambiguous, "has no name, so it could be an index or a class"
	}

	identifies, measures := matches(identifier, c.name), matches(measure, c.name)
	// Among whole numbers, a class named target has nothing to tell it by.
	mayBeClass := measures || strings.EqualFold(c.name, "target")
	switch whole := c.fractions == 0 && c.filled() > 0; {
	case (identifies || measures) && whole && (!mayBeClass || s.plain.unlike > 0 || s.series != ""),
		identifies && c.words >= c.fractions && c.words > 0, measures && s.series != "":
		return label, ""
	case measures, identifies && whole:
		return ambiguous, "has a name that need not be a class's"
	case s.series != "" && c.name != "" && s.standsOut(c):
		return label, ""
	case s.series != "" && c.name != "":
		return ambiguous, "is not named as the other classes are"
	case !c.allWhole(), s.width == 1:
		return logit, ""
	}

	const mask = -1e4 // or less
	values := numbersIn(c.cells)
	counts := len(values) == len(c.cells) && (countsFrom(0, values) || countsFrom(1, values))
	switch standsOut, same := s.standsOut(c), slices.Min(values) == slices.Max(values); {
	case standsOut && same && (values[0] == 0 || values[0] <= mask):
		return constant, ""
	case standsOut && counts && (i == 0 || len(values) > 2 || s.named && c.name == ""):
		return label, ""
	case standsOut, counts && values[0] == 0 && len(values) >= enoughRows:
		return ambiguous, onlyWholeNumbers
	}
	return logit, ""
}

const onlyWholeNumbers = "holds only whole numbers, so it could be an index or a label"

// damagedNumber matches a cell such as "[1.5", "2.5%", "1;2" or "tensor(1.5)". Skipping a
// column of them as text would lose a class.
var damagedNumber = regexp.MustCompile(`^(?:[\w.]+\()?[^\pL\d]*\d+(?:[,.' ]\d{3})*(?:\.\d*|,\d+)(?:[eE][-+]?\d*)? ?\pL?[^\pL\d]*$|` +
	`^#[A-Z/0]+[!?]$|^[\[({]+\s*[-+]?\d+$|^[-+]?\d+[\])}]+$|^[-+]?\d[\d.,]*(?:[;|\t ]+[-+]?\d[\d.,]*)+$`)

var listOfNumbers = regexp.MustCompile(`^(?:[\w.]+\()?[\[({]+\s*[-+]?\d[-+.e\d]*[ ,]+[-\d]`)

// isText tells a column of names or tokens, some of which may be numerals, from
// one of numbers with a slip in it.
func (s *survey) isText(c column, i int) bool {
	words := 0
	for _, cell := range c.cells {
		if isWord(cell) && !damagedNumber.MatchString(cell) {
			words++
		}
	}
	if 2*words <= c.words {
		return false
	}
	hasTitle := c.name != "" || i == 0 && s.named
	amongFractions := c.fractions == 0 && s.plain.unlike > s.plain.like
	return words > c.finite() && (hasTitle || words > 1) || amongFractions && (hasTitle || (i == 0 || i == s.width-1) && len(c.cells) > 1)
}
