package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Options settle what a table leaves open. The zero Options have the Reader work
// it out, and refuse a table that can be read in two ways.
type Options struct {
	// Header says whether the first row of numbers names the columns.
	Header Choice
	// Columns, if not nil, are those that hold the logits.
	Columns Columns
	// GroupBy, if not nil, makes a vector of all the rows that have the same cells in
	// these columns.
	GroupBy Columns
	// DecimalComma says that 1,234 is a little more than one.
	DecimalComma bool
}

// A Choice is an answer that may be left to the Reader.
type Choice int

// The possible answers.
const (
	Detect Choice = iota
	Yes
	No
)

// Set parses the value of a flag.
func (c *Choice) Set(s string) error {
	switch strings.ToLower(s) {
	case "yes", "true":
		*c = Yes
	case "no", "false":
		*c = No
	default:
		return errors.New("want yes or no")
	}
	return nil
}

// Columns is a set of columns. They are read in the order of the file.
type Columns []Range

// A Range of columns counts from 1 and includes both ends. If Last is 0, it runs
// to the end of the row.
type Range struct{ First, Last int }

// Set parses the value of a flag, such as 2-4,6,8-.
func (c *Columns) Set(s string) (err error) {
	*c = nil
	for part := range strings.SplitSeq(s, ",") {
		first, last, isRange := strings.Cut(part, "-")
		if !isRange {
			last = first
		}
		var r Range
		if r.First, err = strconv.Atoi(first); err == nil && last != "" {
			r.Last, err = strconv.Atoi(last)
		}
		if err != nil || r.First < 1 || last != "" && r.Last < r.First {
			return errors.New("want columns such as 2-11, 2- or 1,3-5, counting from 1")
		}
		*c = append(*c, r)
	}
	return nil
}

// String spells c as Set takes it, but for the middle of a long list.
func (c Columns) String() string {
	const most = 12
	var parts []string
	for i, r := range c {
		switch {
		case len(c) > most && i == most-1:
			parts = append(parts, "…")
		case i >= most && i < len(c)-1:
		case r.Last == r.First:
			parts = append(parts, strconv.Itoa(r.First))
		case r.Last == 0:
			parts = append(parts, fmt.Sprintf("%d-", r.First))
		default:
			parts = append(parts, fmt.Sprintf("%d-%d", r.First, r.Last))
		}
	}
	return strings.Join(parts, ",")
}

func (c Columns) has(column int) bool {
	return slices.ContainsFunc(c, func(r Range) bool { return r.First <= column && (column <= r.Last || r.Last == 0) })
}

// count is for ranges that have an end.
func (c Columns) count() (n int) {
	for _, r := range c {
		n += r.Last - r.First + 1
	}
	return n
}

// last returns the highest column that c names.
func (c Columns) last() (last int) {
	for _, r := range c {
		last = max(last, r.First, r.Last)
	}
	return last
}

func columnsWhere(roles []role, wanted func(role) bool) (c Columns) {
	for i, r := range roles {
		switch {
		case !wanted(r):
		case i > 0 && wanted(roles[i-1]):
			c[len(c)-1].Last++
		default:
			c = append(c, Range{i + 1, i + 1})
		}
	}
	return c
}
