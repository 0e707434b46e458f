package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// A role is what a column is for.
type role byte

const (
	class     role = iota
	constant       // zero or a mask so far: a class, unless it turns out to be sorted labels
	lists          // a whole vector in each cell
	skipped        // text, an index or other bookkeeping
	padding        // empty throughout
	ambiguous      // only the user can tell
)

func (r role) holdsLogits() bool { return r <= lists }

// A column is one of the sample's.
type column struct {
	name  string
	cells []string
	cellCounts
}

func (c column) holdsLists() bool { return 2*c.lists > c.words+c.finite()+c.lists }

// assignRoles returns the role of each column up to the last that is in use.
func assignRoles(header []string, sample []row, opts Options) ([]role, error) {
	first, chosen := sample[0], opts.Columns
	at := func(i int) column {
		cells := cellsOf(sample, i)
		return column{cellAt(header, i), cells, countCells(cells)}
	}
	var all allColumns
	if chosen == nil {
		all = summarize(at, len(first.cells), header)
	}
	roles := make([]role, len(first.cells))
	var doubt string
	for i := range roles {
		var why string
		switch c := at(i); {
		case c.name == "" && c.filled() == 0:
			roles[i] = padding
		case len(sample) > 1 && c.numbers == 0 && !slices.ContainsFunc(c.cells, func(s string) bool { return !text.IsEllipsis(s) }):
			return nil, first.errorf("%w", text.ErrShortened)
		case opts.GroupBy.has(i + 1), chosen != nil && !chosen.has(i+1):
			roles[i] = skipped
		case c.holdsLists():
			roles[i] = lists
		case chosen == nil:
			roles[i], why = all.roleOf(c, i)
		}
		if roles[i] == ambiguous && doubt == "" {
			doubt = describeColumn(i, header) + " " + why
		}
	}
	for len(roles) > 0 && roles[len(roles)-1] == padding {
		roles = roles[:len(roles)-1]
	}
	switch {
	case chosen.last() > len(roles):
		return nil, first.errorf("-columns asks for column %d, but there are %d", chosen.last(), len(roles))
	case opts.GroupBy.last() > len(roles):
		return nil, first.errorf("-group-by asks for column %d, but there are %d", opts.GroupBy.last(), len(roles))
	case slices.Contains(roles, lists):
		if err := chooseLists(roles, at, header); err != nil {
			return nil, first.errorf("%w", err)
		}
	case doubt != "":
		return nil, first.errorf("%s: %s", doubt, askForColumns(roles))
	case !slices.ContainsFunc(roles, role.holdsLogits):
		return nil, first.errorf("no column holds logits: name them with -columns")
	}
	return roles, nil
}

// chooseLists keeps one column of lists and skips all else, as one of a file's
// arrays is chosen: the one named logits, or else the only one, or the only one of
// floats. Unless it is so named, no other column may be a class.
func chooseLists(roles []role, at func(int) column, header []string) error {
	var all, floats, named []int
	for i, r := range roles {
		if r != lists {
			continue
		}
		c := at(i)
		if all = append(all, i); c.marked > 0 {
			floats = append(floats, i)
		}
		if strings.EqualFold(c.name, "logits") {
			named = append(named, i)
		}
	}
	candidates := all
	if len(named) == 1 {
		candidates = named
	} else if len(floats) > 0 {
		candidates = floats
	}
	chosen := candidates[0]
	alternative := columnsWhere(roles, func(r role) bool { return r == class || r == constant })
	if len(candidates) > 1 {
		alternative = Columns{{candidates[1] + 1, candidates[1] + 1}}
	}
	if alternative != nil && len(named) != 1 {
		return fmt.Errorf("%s holds lists, but the logits could be elsewhere: take it with -columns %d, or say -columns %v",
			describeColumn(chosen, header), chosen+1, alternative)
	}
	for i, r := range roles {
		if i != chosen && r != padding {
			roles[i] = skipped
		}
	}
	return nil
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
	without := columnsWhere(roles, role.holdsLogits)
	with := columnsWhere(roles, func(r role) bool { return r.holdsLogits() || r == ambiguous })
	if without == nil {
		return fmt.Sprintf("name the columns of logits, as in -columns %v", with)
	}
	return fmt.Sprintf("leave it out with -columns %v, or take it with -columns %v", without, with)
}
