package table

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"strings"
)

// A long table is held in memory, as its rows may come in any order.
const (
	maxLongRows    = 1 << 24
	maxLongVectors = 1 << 20
)

// A longTable has one logit to a row, and other columns that say which vector and
// which class it belongs to. Nothing in the file tells those two apart.
type longTable struct {
	groupBy Columns
	groups  []group // that have not been returned
	classes int     // 0 until the rows have been grouped

	labels []labelColumn // watched while there is no groupBy
}

// A group is the vector of the rows that have the same cells in groupBy.
type group struct {
	firstLine int64
	logits    []float64
}

// A labelColumn could tell vectors apart if its first cell recurs among others.
type labelColumn struct {
	index           int
	first           string
	recurs, differs bool
}

// watch takes in the next row of a table with one logit to a row.
func (l *longTable) watch(r row, roles []role) {
	for i := range l.labels {
		c := &l.labels[i]
		cell := r.cells[c.index]
		c.recurs, c.differs = c.recurs || cell == c.first, c.differs || cell != c.first
	}
	if l.labels == nil {
		l.labels = []labelColumn{}
		for i, role := range roles {
			if role == skipped && r.cells[i] != "" {
				l.labels = append(l.labels, labelColumn{index: i, first: r.cells[i]})
			}
		}
	}
}

// CheckOneVector refuses to take a column of logits, which has been read to its
// end, for one vector if another column suggests that it holds several.
func (t *Reader) CheckOneVector() error {
	const most = 4
	var flags []string
	for _, c := range t.long.labels {
		if c.recurs && c.differs && len(flags) < most {
			flags = append(flags, fmt.Sprintf("-group-by %d for one to each value of %s", c.index+1, describeColumn(c.index, t.header)))
		}
	}
	if flags == nil {
		return nil
	}
	return fmt.Errorf("there is one logit to a row, and labels repeat, so there could be several vectors: say %s, or -axis 0 for a single one",
		strings.Join(flags, ", "))
}

func (t *Reader) nextGroup() ([]float64, error) {
	l := &t.long
	if l.classes == 0 {
		if err := t.readGroups(); err != nil {
			return nil, err
		}
	}
	if len(l.groups) == 0 {
		return nil, io.EOF
	}
	g := l.groups[0]
	if l.groups = l.groups[1:]; len(g.logits) != l.classes {
		return nil, fmt.Errorf("line %d: the group that starts here has %d rows, but the first has %d", g.firstLine, len(g.logits), l.classes)
	}
	return g.logits, nil
}

func (t *Reader) readGroups() error {
	l := &t.long
	indexOf := map[[sha256.Size]byte]int{} // a digest, as a cell may be long
	var key []byte
	for {
		r, err := t.readRow()
		if errors.Is(err, io.EOF) {
			l.classes = len(l.groups[0].logits)
			return nil
		} else if err != nil {
			return err
		}
		key = key[:0]
		for i, cell := range r.cells[:len(t.roles)] {
			if l.groupBy.has(i + 1) {
				key = append(append(key, cell...), 0)
			}
		}
		digest := sha256.Sum256(key)
		i, known := indexOf[digest]
		if !known {
			i, indexOf[digest] = len(l.groups), len(l.groups)
			l.groups = append(l.groups, group{firstLine: r.number})
		}
		if t.rows > maxLongRows || len(l.groups) > maxLongVectors {
			return r.errorf("beyond the limit of %d rows and %d vectors for -group-by: put each vector in one row", maxLongRows, maxLongVectors)
		}
		l.groups[i].logits = append(l.groups[i].logits, t.vector[0])
	}
}
