package logits

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/maxshift-go/maxshift/internal/audit/nested"
	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
	"github.com/maxshift-go/maxshift/internal/audit/table"
	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// headBytes is how far into a text its first bracket may be.
const headBytes = 1 << 14

func (c *contents) openText(s source, opts Options) error {
	in := bufio.NewReaderSize(text.Decode(s.stream, s.start), headBytes)
	head, err := peek(in, headBytes)
	if err != nil {
		return err
	}
	if start, ok := nested.Find(string(head)); ok {
		_, _ = in.Discard(start.Offset) // buffered, so it cannot fail
		err = c.openNested(in, start, opts)
	} else {
		err = c.openTextTable(in, opts)
	}
	if err != nil {
		return err
	}
	return c.restoreDtype(opts.Dtype)
}

func (c *contents) openNested(in io.Reader, start nested.Start, opts Options) error {
	if opts.describesTextTable() {
		return errors.New("-header and -decimal-comma are for CSV and the like, but this is JSON or a printout")
	}
	doc, err := nested.Parse(in, start, opts.Orient)
	if err != nil {
		return err
	}
	c.closers = append(c.closers, doc)
	i, err := c.choose(doc.Entries, opts)
	if several := (severalEntries{}); errors.As(err, &several) && several.areVectors() {
		return fmt.Errorf("%w; or take them all, with -orient index if each is a vector, or -orient columns if each is a class", err)
	} else if err != nil {
		return err
	}
	c.notes = append(c.notes, doc.Notes(i)...)
	c.skippedLines = func() int64 { return doc.SkippedLines }

	e := doc.Entries[i]
	switch why := doc.OnlyLastAxis(i); {
	case e.Table:
		t, err := doc.Table(i, opts.Table)
		if err == nil {
			err = c.setTable(t, opts, " of "+describeEntry(e))
		}
		return inEntry(e, err)
	case opts.choosesColumns():
		return noTable("an array")
	case why != "" && opts.Axis != nil && *opts.Axis != -1:
		return errors.New(why + ", so -axis can only be -1")
	}
	return inEntry(e, c.openArray(e, func() (io.Reader, error) { return doc.Data(i), nil }, opts.Axis))
}

func (c *contents) openTextTable(in io.Reader, opts Options) error {
	switch {
	case opts.Name != "":
		return errors.New("-name is for a file of several arrays, but this is a table: choose its columns with -columns")
	case opts.Orient != "":
		return errors.New("-orient is for JSON, but this is a table: to make each column a vector, say -axis 0")
	}
	t, err := table.NewReader(in, opts.Table)
	if err != nil {
		return err
	}
	c.skippedLines = t.SkippedLines
	return c.setTable(t, opts, "")
}

// setTable makes the vectors those of t. Its place in the file is for the description.
func (c *contents) setTable(t *table.Reader, opts Options, place string) error {
	grouped := opts.Table.GroupBy != nil
	down := t.LogitsInRow() == 1 && !grouped // one vector, saved as a column
	if opts.Axis != nil {
		if *opts.Axis < -2 || *opts.Axis > 1 {
			return fmt.Errorf("-axis is %d, but a table has the axes 0 and 1", *opts.Axis)
		}
		down = *opts.Axis%2 == 0
	}
	if down && grouped {
		return errors.New("-group-by says what the vectors are: leave out -axis")
	}
	c.describe = func() Description {
		source := nameColumns(t.Columns()) + place
		if down {
			source += ", read downwards"
		} else if grouped {
			source += ", grouped by " + nameColumns(opts.Table.GroupBy)
		}
		return Description{source, t.Notes()}
	}
	if c.vectors = t; down {
		return c.transpose(t, opts.Axis != nil)
	}
	return nil
}

func nameColumns(c table.Columns) string {
	if len(c) == 1 && c[0].First == c[0].Last {
		return "column " + c.String()
	}
	return "columns " + c.String()
}

// transpose makes the vectors the columns of t. Unless the user asked for that, the
// one column must look like one vector.
func (c *contents) transpose(t *table.Reader, asked bool) error {
	spool := new(rawarray.Spool)
	c.closers = append(c.closers, spool)
	out := bufio.NewWriterSize(spool, 1<<16)
	shape := rawarray.Shape{0, t.LogitsInRow()}
	for ; ; shape[0]++ {
		x, err := t.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err == nil && shape[0] == rawarray.MaxClasses {
			err = errors.New("a column is beyond " + rawarray.Limits)
		}
		if err == nil {
			_, err = out.Write(rawarray.AppendValues(out.AvailableBuffer(), x...))
		}
		if err != nil {
			return err
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	if !asked {
		if shape[0] == 1 {
			return errOneNumber
		}
		if err := t.CheckOneVector(); err != nil {
			return err
		}
	}
	return c.setArray(spool.Contents(), rawarray.Native(shape), 0)
}
