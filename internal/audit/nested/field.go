package nested

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// A field is all that lies under one path of keys. Its innermost lists are the
// vectors of an array, whose other axes are the lists and records around them. The
// scalars in its records are the cells of a table.
type field struct {
	id        int
	key       string
	latestKey string // the same, except in an overflow
	parent    *field
	children  []*field // in the order of the file
	byKey     map[string]*field
	overflow  *field // stands for all the keys beyond the limit
	shared    bool   // whether it is, or lies within, an overflow
	firstLine int64  // of its first vector or record
	present   int64  // the parent's records that have it

	// These describe its records.
	records      int64
	members      scalarCounts
	rows         int64  // records that have scalars
	width        int    // the most scalars in one
	keysHash     uint64 // of their keys, in any order
	recordsStart int64  // in the store

	// These describe its lists.
	items   scalarCounts
	vectors int64
	shape   rawarray.Shape // the greatest lengths, from the file's own axis on
	latest  []int          // the index of the latest vector
	stacked bool           // whether Gorgonia printed several matrices, without their shape
	fault   error          // the first reason why it is no array
}

func (f *field) name() string {
	if f.parent == nil {
		return ""
	}
	return joinKeys(f.parent.name(), f.key)
}

func (f *field) listSequence() sequence   { return sequence(2 * f.id) }
func (f *field) recordSequence() sequence { return sequence(2*f.id + 1) }

// scalarCounts count numbers. Floats and nulls are among them.
type scalarCounts struct{ numbers, floats, nulls int64 }

// add reports whether s is a number.
func (c *scalarCounts) add(s scalar) bool {
	v, mark, ok := text.Number(s.text)
	switch {
	case !ok || mark == ',':
		return false
	case s.text == "null" || s.text == "None":
		c.nulls++
	case text.IsFinite(v) && (mark != 0 || v != math.Trunc(v)), !text.IsFinite(v) && !s.quoted:
		c.floats++
	}
	c.numbers++
	return true
}

func (f *field) refuse(line int64, err error) {
	if f.fault == nil {
		f.fault = fmt.Errorf("line %d: %w", line, err)
	}
}

// classes returns the length of the first vector.
func (f *field) classes() int {
	if f.shape == nil {
		return 0
	}
	return f.shape[len(f.shape)-1]
}

func raggedLists(length int, first *field) error {
	return fmt.Errorf("the lists are ragged: %d values here, but %d on line %d", length, first.classes(), first.firstLine)
}

// endVector takes in the list at index, of whose values some are scalars.
func (f *field) endVector(index []int, length, scalars int, line int64) {
	if f.vectors++; f.vectors == 1 {
		f.shape, f.firstLine = append(make(rawarray.Shape, len(index)), length), line
	}
	switch {
	case f.fault != nil:
	case length == 0:
		f.refuse(line, errors.New("a list is empty"))
	case scalars < length:
		f.refuse(line, errors.New("a list holds lists or records beside its single values"))
	case len(index) != len(f.shape)-1:
		f.refuse(line, fmt.Errorf("the lists are ragged: they are %d deep here, but %d on line %d", len(index), len(f.shape)-1, f.firstLine))
	case length != f.classes():
		f.refuse(line, raggedLists(length, f))
	case slices.Equal(index, f.latest) && !f.shared:
		f.refuse(line, fmt.Errorf("a record has %.40q twice", f.name()))
	default:
		if f.latest == nil || index[0] != f.latest[0] {
			f.shape[0]++ // of the file's values, only those that have the field count
		}
		f.latest = append(f.latest[:0], index...)
		for axis, i := range index[1:] {
			f.shape[axis+1] = max(f.shape[axis+1], i+1)
		}
	}
}

// arrayShape returns the shape of the field's array, or false if its outer lists
// differ in length, as sequences do.
func (f *field) arrayShape() (shape rawarray.Shape, ok bool) {
	if values, err := f.shape.Values(); f.fault == nil && (err != nil || values != f.items.numbers) {
		return nil, false
	}
	if f.shape[0] <= 1 {
		return f.shape[1:], true // a file of one value has no axis of its own
	}
	return f.shape, true
}

// isEmpty reports whether no scalar lies under f.
func (f *field) isEmpty() bool {
	return f.rows == 0 && f.vectors == 0 && (f.overflow == nil || f.overflow.isEmpty()) &&
		!slices.ContainsFunc(f.children, func(child *field) bool { return !child.isEmpty() })
}
