package logits

import (
	"errors"
	"flag"
	"strconv"

	"github.com/maxshift-go/maxshift/internal/audit/nested"
	"github.com/maxshift-go/maxshift/internal/audit/table"
	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// Options settle what a file leaves open. The zero Options have the Reader work
// it out, and refuse a file that can be read in two ways.
type Options struct {
	Table table.Options
	// Name chooses among the arrays of a file.
	Name string
	// Orient says what the outer keys of JSON name.
	Orient nested.Orient
	// Dtype is the type that the numbers of a text were printed from.
	Dtype text.Dtype
	// Axis, if not nil, is that of the classes. Below 0 it counts from the end.
	Axis *int
	// Progress, if not nil, is told now and then how far reading has come. The
	// total is 0 if it is unknown, and changes if the file takes a second pass.
	Progress func(done, total int64)
}

// AddFlags defines the flags that the Reader's errors recommend.
func (o *Options) AddFlags(flags *flag.FlagSet) {
	flags.StringVar(&o.Name, "name", "", "the `name` of the array, in a file of several")
	flags.Func("axis", "the axis of the classes: `N` from 0, or from -1 for the last, which is the default", func(s string) error {
		axis, err := strconv.Atoi(s)
		if o.Axis = &axis; err != nil {
			return errors.New("want a whole number")
		}
		return nil
	})
	flags.Func("header", "whether a table's first row of numbers names the columns: `yes|no`", o.Table.Header.Set)
	flags.Func("columns", "the `list` of a table's columns that hold logits, such as 2-11, 2- or 1,3-5", o.Table.Columns.Set)
	flags.Func("group-by", "the `list` of columns that tell the vectors apart, in a table with one logit to a row", o.Table.GroupBy.Set)
	flags.BoolVar(&o.Table.DecimalComma, "decimal-comma", false, "read 1,234 in a table as 1.234")
	flags.Func("orient", "whether the outer keys of JSON name classes or vectors: `columns|index`", o.Orient.Set)
	flags.Func("dtype", "the `type` that a text's numbers were printed from: float16, float32, or float64 to take them as written", o.Dtype.Set)
}

func (o *Options) choosesColumns() bool { return o.Table.Columns != nil || o.Table.GroupBy != nil }

func (o *Options) describesTextTable() bool {
	return o.Table.Header != table.Detect || o.Table.DecimalComma
}

func noTable(kind string) error {
	return errors.New("-header, -columns, -group-by and -decimal-comma are for tables, but this is " + kind)
}
