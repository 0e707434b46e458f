package table

import (
	"regexp"
	"slices"
	"strings"
)

// allColumns is what a column is compared with.
type allColumns struct {
	width     int
	hasHeader bool
	unnamed   int    // columns at the start that the header leaves without a name
	series    string // the stem of the classes' names, if they have one

	// A column of whole numbers is compared by spelling if it has no decimal marks,
	// and by value if it has.
	bySpelling, byValue integerCounts
	// These two count the finite numbers in the columns that have fractions.
	floats, zeroToOne int
}

// integerCounts count finite numbers by whether they are integers.
type integerCounts struct {
	nonIntegers, mixedIn int // in the columns that have any nonIntegers
	inIntegerColumns     int
}

func (n *integerCounts) add(nonIntegers, finite int) {
	if nonIntegers == 0 {
		n.inIntegerColumns += finite
	} else {
		n.nonIntegers, n.mixedIn = n.nonIntegers+nonIntegers, n.mixedIn+finite-nonIntegers
	}
}

func summarize(at func(int) column, width int, header []string) allColumns {
	all := allColumns{width: width, hasHeader: header != nil}
	all.unnamed = slices.IndexFunc(header, func(name string) bool { return name != "" })
	var names []string
	for i := range width {
		c := at(i)
		if c.numbers > c.words {
			all.bySpelling.add(c.nonIntegers(true), c.finite())
			all.byValue.add(c.nonIntegers(false), c.finite())
		}
		if c.fractions > 0 {
			all.floats, all.zeroToOne = all.floats+c.finite(), all.zeroToOne+c.zeroToOne
		}
		if c.numbers > 0 && c.name != "" {
			names = append(names, c.name)
		}
	}
	all.series = findSeries(names)
	return all
}

// roleOf returns the role of c, column i, and the reason if that is ambiguous. The
// first rule that applies decides.
func (all *allColumns) roleOf(c column, i int) (r role, why string) {
	isIndex := i < all.unnamed // as pandas and R write it, with a column for each level
	hasSeries := all.series != ""
	identifies, measures := matches(identifier, c.name), matches(measure, c.name)
	// Among whole numbers, a class named target has nothing to tell it by.
	mayBeClass := measures || strings.EqualFold(c.name, "target")

	switch whole := c.fractions == 0 && c.filled() > 0; {
	case hasSeries && stem(c.name) == all.series:
		return class, ""
	case all.isText(c, i), isIndex && c.fractions == 0, hasSeries && measures, (hasSeries || identifies) && c.filled() == 0:
		return skipped, ""
	case isIndex:
		return ambiguous, "has no name, so it could be an index or a class"
	case (identifies || measures) && whole && (!mayBeClass || all.bySpelling.nonIntegers > 0 || hasSeries),
		identifies && c.words >= c.fractions && c.words > 0:
		return skipped, ""
	case measures, identifies && whole:
		return ambiguous, "has a name that need not be a class's"
	case hasSeries && c.name != "" && all.integersStandOut(c):
		return skipped, ""
	case hasSeries && c.name != "":
		return ambiguous, "is not named as the other classes are"
	case all.probabilitiesStandOut(c):
		return ambiguous, "alone stays between 0 and 1, so it could be a probability"
	case c.allWhole() && all.width > 1:
		return all.roleOfIntegers(c, i)
	}
	return class, ""
}

// roleOfIntegers is for a column of whole numbers whose name does not decide.
func (all *allColumns) roleOfIntegers(c column, i int) (r role, why string) {
	const mask = -1e4 // or less
	values := numbersIn(c.cells)
	countsRows := len(values) == len(c.cells) && (countsFrom(0, values) || countsFrom(1, values))
	switch standsOut, same := all.integersStandOut(c), slices.Min(values) == slices.Max(values); {
	case standsOut && same && (values[0] == 0 || values[0] <= mask):
		return constant, ""
	case standsOut && countsRows && (i == 0 || len(values) > 2 || all.hasHeader && c.name == ""):
		return skipped, ""
	case standsOut, countsRows && values[0] == 0 && len(values) >= enoughRows:
		return ambiguous, onlyWholeNumbers
	}
	return class, ""
}

// integersStandOut reports whether c holds whole numbers among columns that do not.
// The fewer the rows, the clearer the contrast must be.
func (all *allColumns) integersStandOut(c column) bool {
	n := all.byValue
	if c.plain() {
		n = all.bySpelling
	}
	switch {
	case !c.allWhole():
		return false
	case c.wholes >= enoughRows:
		return n.nonIntegers > n.mixedIn
	}
	return (c.wholes == 3 || c.wholes == 2 && c.plain()) && n.mixedIn == 0 && n.nonIntegers > n.inIntegerColumns
}

// probabilitiesStandOut reports whether c varies between 0 and 1, on too many rows
// for chance, while most of the other numbers lie outside.
func (all *allColumns) probabilitiesStandOut(c column) bool {
	const manyRows = 16
	return c.fractions >= manyRows && c.zeroToOne == c.finite() && 2*(all.zeroToOne-c.zeroToOne) < all.floats-c.finite() &&
		slices.ContainsFunc(c.cells, func(cell string) bool { return cell != c.cells[0] })
}

const onlyWholeNumbers = "holds only whole numbers, so it could be an index or a label"

// damagedNumber matches a cell such as "[1.5", "2.5%", "1;2" or "tensor(1.5)". Skipping a
// column of them as text would lose a class.
var damagedNumber = regexp.MustCompile(`^(?:[\w.]+\()?[^\pL\d]*\d+(?:[,.' ]\d{3})*(?:\.\d*|,\d+)(?:[eE][-+]?\d*)? ?\pL?[^\pL\d]*$|` +
	`^#[A-Z/0]+[!?]$|^[\[({]+\s*[-+]?\d+$|^[-+]?\d+[\])}]+$|^[-+]?\d[\d.,]*(?:[;|\t ]+[-+]?\d[\d.,]*)+$`)

// isText tells a column of names or tokens, some of which may be numerals, from
// one of numbers with a typo in it.
func (all *allColumns) isText(c column, i int) bool {
	words := 0
	for _, cell := range c.cells {
		if isWord(cell) && !damagedNumber.MatchString(cell) {
			words++
		}
	}
	if 2*words <= c.words {
		return false
	}
	hasName := c.name != "" || i == 0 && all.hasHeader
	amongFractions := c.fractions == 0 && all.bySpelling.nonIntegers > all.bySpelling.mixedIn
	return words > c.finite() && (hasName || words > 1) || amongFractions && (hasName || (i == 0 || i == all.width-1) && len(c.cells) > 1)
}
