package table

import (
	"fmt"
	"slices"

	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// A role is what a column is for.
type role byte

const (
	logit     role = iota
	constant       // zero or a mask so far: a class, unless it turns out to be sorted labels
	label          // text, an index or other bookkeeping: skipped
	padding        // empty throughout
	ambiguous      // only the user can tell
)

func (r role) isClass() bool { return r == logit || r == constant }

// A column is one of the sample's.
type column struct {
	name  string
	cells []string
	cellCounts
}

// assignRoles returns the role of each column up to the last that is in use.
func assignRoles(names []string, data []row, chosen Columns) ([]role, error) {
	first := data[0]
	at := func(i int) column {
		cells := cellsOf(data, i)
		return column{cellAt(names, i), cells, countCells(cells)}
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
			return nil, first.errorf("%w", text.ErrShortened)
		case chosen == nil:
			roles[i], why = s.judge(c, i)
		case !chosen.has(i + 1):
			roles[i] = label
		}
		if roles[i] == ambiguous && doubt == "" {
			doubt = describeColumn(i, names) + " " + why
		}
	}
	for len(roles) > 0 && roles[len(roles)-1] == padding {
		roles = roles[:len(roles)-1]
	}
	switch {
	case doubt != "":
		return nil, first.errorf("%s: %s", doubt, askForColumns(roles))
	case chosen.last() > len(roles):
		return nil, first.errorf("-columns asks for column %d, but there are %d", chosen.last(), len(roles))
	case !slices.ContainsFunc(roles, role.isClass):
		return nil, first.errorf("no column holds logits: name them with -columns")
	}
	return roles, nil
}

// describeColumn names column i for a message.
func describeColumn(i int, names []string) string {
	if name := cellAt(names, i); name != "" && name != rowNames {
		return fmt.Sprintf("column %d (%.40q)", i+1, name)
	}
	return fmt.Sprintf("column %d", i+1)
}

// askForColumns offers the flag for each way to settle the ambiguous columns.
func askForColumns(roles []role) string {
	without := columnsWhere(roles, role.isClass)
	with := columnsWhere(roles, func(r role) bool { return r.isClass() || r == ambiguous })
	if without == nil {
		return fmt.Sprintf("name the columns of logits, as in -columns %v", with)
	}
	return fmt.Sprintf("leave it out with -columns %v, or take it with -columns %v", without, with)
}
