package logits

import (
	"errors"
	"flag"
	"strconv"
	"strings"
)

// Options settle what a text table leaves open. The zero Options have the
// Reader work it out, and refuse a table that can be read in two ways.
type Options struct {
	// Header says whether the first row of numbers names the columns.
	Header Choice
	// Columns are those that hold the logits.
	Columns Range
	// DecimalComma says that 1,234 is a little more than one.
	DecimalComma bool
	// Note, if not nil, is told what is skipped or in doubt.
	Note func(string)
}

// A Choice is an answer that may be left to the Reader.
type Choice int

// The possible answers.
const (
	Detect Choice = iota
	Yes
	No
)

// A Range of columns counts from 1 and includes both ends. If Last is 0, it runs
// to the end of the row. The zero Range leaves the choice to the Reader.
type Range struct{ First, Last int }

// AddFlags defines the flags that the Reader's errors recommend.
func (o *Options) AddFlags(flags *flag.FlagSet) {
	flags.Func("header", "whether a text file's first row of numbers names the columns: `yes|no`", o.Header.set)
	flags.Func("columns", "the `range` of a text file's columns that hold logits, such as 2-11 or 2-", o.Columns.set)
	flags.BoolVar(&o.DecimalComma, "decimal-comma", false, "read 1,234 in a text file as 1.234")
}

func (o *Options) note(text string) {
	if o.Note != nil {
		o.Note(text)
	}
}

func (c *Choice) set(s string) error {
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

func (r *Range) set(s string) (err error) {
	first, last, isRange := strings.Cut(s, "-")
	*r = Range{}
	if r.First, err = strconv.Atoi(first); err == nil && last != "" {
		r.Last, err = strconv.Atoi(last)
	}
	if err != nil || !isRange || r.First < 1 || last != "" && r.Last < r.First {
		return errors.New("want a range such as 2-11 or 2-, counting from 1")
	}
	return nil
}
