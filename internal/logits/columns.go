package logits

import (
	"fmt"
	"regexp"
	"slices"
)

// A role is what a column is for.
type role byte

const (
	logit    role = iota
	constant      // one whole number so far: a reference class, a mask, or sorted labels
	label         // an index, a name or a class: skipped
	padding       // empty throughout
)

// rowNames stands in for the name that R leaves out of its header.
const rowNames = "row.names"

var labelName = regexp.MustCompile(`(?i)^(index|idx|id|row|row\.names|label|target|unnamed: 0(\.\d+)?)$`)

// columnNames returns the names that the row above the data gives its columns,
// or nil if that row is a title.
func columnNames(above row, data []row, sep separator) ([]string, error) {
	first := data[0]
	width, names := len(first.cells), above.cells
	for width > 0 && first.cells[width-1] == "" && cellAt(names, width-1) == "" {
		width--
	}
	for len(names) > width && names[len(names)-1] == "" {
		names = names[:len(names)-1]
	}
	corner := takeCensus(first.cells[:1])
	switch {
	case above.filled() < 2 && width > 2:
		return nil, nil
	case len(names) == width:
		return names, nil
	// Between spaces, the words of a title are as likely to be one short.
	case len(names) == width-1 && (corner.words > 0 || corner.integers > 0 && first.marked > 0 ||
		sep != spaces && countsFrom(1, numbersIn(column(data, 0)))):
		return slices.Concat([]string{rowNames}, names), nil
	case sep == ',' && first.marked == 0 && width == 2*len(names):
		return nil, first.fault(fmt.Sprintf("%d columns under a header of %d: if commas are also the decimal marks, separate the columns with semicolons",
			width, len(names)))
	case sep != spaces && above.filled() > 2:
		return nil, first.fault(fmt.Sprintf("%d columns, but the header on line %d has %d: if that is a title, start it with #",
			width, above.number, len(names)))
	}
	return nil, nil
}

func cellAt(cells []string, i int) string {
	if i < len(cells) {
		return cells[i]
	}
	return ""
}

func column(data []row, i int) []string {
	cells := make([]string, len(data))
	for j, r := range data {
		cells[j] = cellAt(r.cells, i)
	}
	return cells
}

// assignRoles returns the role of each column up to the last that is in use.
func assignRoles(names []string, data []row, chosen Range) ([]role, error) {
	first := data[0]
	var all census
	for _, r := range data {
		all.add(r.cells)
	}
	roles := make([]role, len(first.cells))
	for i := range roles {
		cells := column(data, i)
		var err error
		switch {
		case cellAt(names, i) == "" && slices.Max(cells) == "":
			roles[i] = padding
		case chosen == Range{}:
			roles[i], err = detectRole(i, names, cells, all)
		case i+1 < chosen.First, i+1 > chosen.Last && chosen.Last > 0:
			roles[i] = label
		}
		if err != nil {
			return nil, first.fault(err.Error())
		}
	}
	for roles[len(roles)-1] == padding {
		roles = roles[:len(roles)-1]
	}
	switch classes := countRole(roles, logit) + countRole(roles, constant); {
	case max(chosen.First, chosen.Last) > len(roles):
		return nil, first.fault(fmt.Sprintf("-columns asks for column %d, but there are %d", max(chosen.First, chosen.Last), len(roles)))
	case classes == 0:
		return nil, first.fault("no column holds logits")
	case classes == 1 && chosen == Range{}:
		return nil, first.fault("one column of numbers could be one vector or many of one class: put a vector on one line, or name the column with -columns")
	}
	return roles, nil
}

// detectRole judges column i by its name and cells, and by all cells of the sample.
func detectRole(i int, names, cells []string, all census) (role, error) {
	c, name := takeCensus(cells), cellAt(names, i)
	unnamedFirst := i == 0 && names != nil && name == ""
	switch {
	case labelName.MatchString(name), unnamedFirst && c.fractions == 0:
		return label, nil
	case unnamedFirst:
		return 0, fmt.Errorf("column 1 has no name, so it could be an index or a class: %s", nameColumns)
	case c.numbers == 0 && (name != "" && c.words > 0 || i == 0 && c.words > 1) && !slices.ContainsFunc(cells, damagedNumber.MatchString):
		return label, nil
	case c.wholes < c.filled():
		return logit, nil
	}

	// Whole numbers stand out among fractions or, more clearly, by their spelling.
	bySpelling := c.integers == c.wholes && all.marked > all.integers-c.integers
	byValue := c.wholes >= enoughRows && all.fractions > all.wholes-c.wholes
	values := numbersIn(cells)
	counts := i == 0 && len(values) == len(cells) && (countsFrom(0, values) || countsFrom(1, values))
	switch same := slices.Min(cells) == slices.Max(cells); {
	case same && byValue:
		return constant, nil
	case same:
	case counts && (bySpelling || byValue):
		return label, nil
	case c.wholes >= enoughRows && (bySpelling || byValue || counts && values[0] == 0):
		return 0, onlyWholeNumbers(i)
	}
	return logit, nil
}

const nameColumns = "name the columns of logits, as in -columns 2-11, or -columns 1- for all"

func onlyWholeNumbers(i int) error {
	return fmt.Errorf("column %d holds only whole numbers, so it could be an index or a label: %s", i+1, nameColumns)
}

func countRole(roles []role, r role) (n int) {
	for _, have := range roles {
		if have == r {
			n++
		}
	}
	return n
}
