package nested

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
	"github.com/maxshift-go/maxshift/internal/audit/text"
)

const sampleNumbers = 128

// A field is all that lies under one path of keys. Its innermost lists are the
// vectors of an array, whose other axes are the lists and records around them.
type field struct {
	id       int
	name     string // the keys, joined by dots
	parent   *field
	children map[string]*field

	records int64 // among its values
	present int64 // the parent's records that have it

	numbers, vectors int64
	sample           []float64 // the first numbers
	float, nulls     bool
	shape            rawarray.Shape // the greatest lengths, from the file's own axis on
	latest           []int          // the index of the latest vector
	firstLine        int64
	fault            error // the first reason why it is no array
}

func (f *field) refuse(line int64, err error) {
	if f.fault == nil {
		f.fault = fmt.Errorf("line %d: %w", line, err)
	}
}

// number returns the value of an entry of a list, if it is worth keeping.
func (f *field) number(s scalar, line int64) (v float64, keep bool) {
	v, mark, ok := text.Number(s.text)
	if !ok || mark == ',' {
		if f.fault == nil {
			f.refuse(line, text.NoNumber(s.text))
		}
		return 0, false
	}
	switch {
	case text.IsFinite(v):
		f.float = f.float || mark != 0 || v != math.Trunc(v)
	case s.text == "null" || s.text == "None":
		f.nulls = true
	default:
		f.float = f.float || !s.quoted
	}
	if f.numbers++; f.numbers <= sampleNumbers {
		f.sample = append(f.sample, v)
	}
	return v, f.fault == nil
}

// endVector takes in the list at index, of whose values some are scalars.
func (f *field) endVector(index []int, length, scalars int, line int64) {
	if f.vectors++; f.vectors == 1 {
		f.shape, f.firstLine = append(make(rawarray.Shape, len(index)), length), line
	}
	switch classes := f.shape[len(f.shape)-1]; {
	case f.fault != nil:
	case length == 0:
		f.refuse(line, errors.New("a list is empty"))
	case scalars < length:
		f.refuse(line, errors.New("a list holds lists or records beside its single values"))
	case len(index) != len(f.shape)-1:
		f.refuse(line, fmt.Errorf("the lists are ragged: they are %d deep here, but %d on line %d", len(index), len(f.shape)-1, f.firstLine))
	case length != classes:
		f.refuse(line, fmt.Errorf("the lists are ragged: %d values here, but %d on line %d", length, classes, f.firstLine))
	case slices.Equal(index, f.latest):
		f.refuse(line, fmt.Errorf("a record has %.40q twice", f.name))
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

// entry describes the array. If its outer lists differ in length, as sequences
// do, it is a plain matrix of all the vectors, and uneven is set.
func (f *field) entry() (e rawarray.Entry, uneven bool) {
	shape := f.shape
	if values, err := shape.Values(); f.fault == nil && (err != nil || values != f.numbers) {
		shape, uneven = rawarray.Shape{int(min(f.vectors, rawarray.MaxVectors)), shape[len(shape)-1]}, true
	} else if shape[0] <= 1 {
		shape = shape[1:] // a file of one value has no axis of its own
	}
	e = rawarray.Entry{Name: f.name, Layout: rawarray.Native(shape), TypeName: "integers", Float: f.float, Unreadable: f.fault}
	if f.float {
		e.TypeName = "numbers"
	}
	return e, uneven
}

// absent counts the records that lack the field.
func (f *field) absent() (n int64) {
	for ; f.parent != nil; f = f.parent {
		n += max(0, f.parent.records-f.present)
	}
	return n
}
