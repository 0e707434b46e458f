package logits

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/nested"
	"github.com/maxshift-go/maxshift/internal/audit/npy"
	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
	"github.com/maxshift-go/maxshift/internal/audit/safetensors"
	"github.com/maxshift-go/maxshift/internal/audit/table"
	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// headBytes is how far into a text its first bracket may be.
const headBytes = 1 << 14

func (c *contents) open(s source, opts Options) error {
	var open func(source, Options) error
	var kind string
	switch {
	case len(s.start) == 0:
		return errors.New("the file is empty")
	case safetensors.Starts(s.start):
		kind, open = "a safetensors file", c.openSafetensors
	case bytes.HasPrefix(s.start, []byte(npy.Magic[:min(len(s.start), len(npy.Magic))])): // even if cut short
		kind, open = "a .npy file", c.openNpy
	case bytes.HasPrefix(s.start, []byte(npy.ArchiveMagic)):
		kind, open = "a zip archive", c.openNpz
	default:
		if err := refuseUnsupported(s.start); err != nil {
			return err
		}
		return c.openText(s, opts)
	}
	if opts.hasTableOptions() {
		return noTable(kind)
	}
	return open(s, opts)
}

func noTable(kind string) error {
	return errors.New("-header, -columns and -decimal-comma are for tables, but this is " + kind)
}

func (c *contents) openNpy(s source, opts Options) error {
	src := s.binary()
	e, err := npy.ReadHeader(src)
	if err != nil {
		return err
	}
	_, err = c.openEntry([]rawarray.Entry{e}, func(int) (io.Reader, error) { return src, nil }, opts)
	return err
}

func (c *contents) openNpz(s source, opts Options) error {
	spool := new(rawarray.Spool)
	c.closers = append(c.closers, spool)
	file, err := s.seekable(spool)
	if err != nil {
		return err
	}
	archive, err := npy.OpenArchive(file)
	if err != nil {
		return err
	}
	_, err = c.openEntry(archive.Entries, archive.Data, opts)
	return err
}

func (c *contents) openSafetensors(s source, opts Options) error {
	file, err := safetensors.Open(s.binary())
	if err != nil {
		return err
	}
	_, err = c.openEntry(file.Entries, file.Data, opts)
	return err
}

// openEntry opens the chosen one of a file's arrays, and returns its index.
func (c *contents) openEntry(entries []rawarray.Entry, data func(int) (io.Reader, error), opts Options) (int, error) {
	i, err := chooseEntry(entries, opts.Name)
	if err != nil {
		return 0, err
	}
	e := entries[i]
	blame := func(err error) (int, error) {
		if err != nil && e.Name != "" {
			err = fmt.Errorf("%.100q: %w", e.Name, err)
		}
		return i, err
	}
	if e.Unreadable != nil {
		return blame(e.Unreadable)
	}
	if _, err := e.Shape.Values(); err != nil {
		return blame(err)
	}
	axis, err := chooseAxis(e.Shape, opts.Axis)
	if err != nil {
		return blame(err)
	}
	src, err := data(i)
	if err != nil {
		return blame(err)
	}
	c.describe = func() Description { return Description{Source: fmt.Sprintf("axis %d of %s", axis, describeEntry(e))} }
	return blame(c.setArray(src, e.Layout, axis))
}

func (c *contents) openText(s source, opts Options) error {
	in := bufio.NewReaderSize(text.Decode(s.stream, s.start), headBytes)
	head, err := peek(in, headBytes)
	if err != nil {
		return err
	}
	start, isNested := nested.Find(string(head))
	switch {
	case !isNested:
		return c.openTable(in, opts)
	case opts.hasTableOptions():
		return noTable("JSON or a printout")
	}
	_, _ = in.Discard(start.Offset) // buffered, so it cannot fail
	doc, err := nested.Parse(in, start)
	if err != nil {
		return err
	}
	c.closers = append(c.closers, doc)
	i, err := c.openEntry(doc.Entries, doc.Data, opts)
	if err != nil {
		return err
	}
	if doc.Uneven(i) && opts.Axis != nil && *opts.Axis != -1 {
		return errors.New("the lists around the vectors differ in length, so -axis can only be -1")
	}
	if doc.PrintsFloat32(i) {
		c.vectors = float32Vectors{c.vectors}
	}
	d := Description{c.describe().Source + skippedLines(doc.SkippedLines), doc.Notes(i)}
	c.describe = func() Description { return d }
	return nil
}

// float32Vectors turns printed float32 values back into those values.
type float32Vectors struct{ printed vectorSource }

func (f float32Vectors) Next() ([]float64, error) {
	x, err := f.printed.Next()
	for i, v := range x {
		x[i] = text.Float32(v)
	}
	return x, err
}

func (c *contents) openTable(in io.Reader, opts Options) error {
	if opts.Name != "" {
		return errors.New("-name is for a file of several arrays, but this is a table: choose its columns with -columns")
	}
	t, err := table.NewReader(in, opts.Table)
	if err != nil {
		return err
	}
	down := t.Classes() == 1 // one vector, saved as a column
	if opts.Axis != nil {
		if *opts.Axis < -2 || *opts.Axis > 1 {
			return fmt.Errorf("-axis is %d, but a table has the axes 0 and 1", *opts.Axis)
		}
		down = *opts.Axis%2 == 0
	}
	c.describe = func() Description {
		source := "columns " + t.Columns().String()
		if t.Classes() == 1 {
			source = strings.Replace(source, "columns", "column", 1)
		}
		if down {
			source += ", read downwards"
		}
		return Description{source + skippedLines(t.SkippedLines()), t.Notes()}
	}
	if c.vectors = t; down {
		return c.transpose(t, opts.Axis)
	}
	return nil
}

// transpose makes the vectors the columns of t.
func (c *contents) transpose(t *table.Reader, given *int) error {
	spool := new(rawarray.Spool)
	c.closers = append(c.closers, spool)
	out := bufio.NewWriterSize(spool, 1<<16)
	shape := rawarray.Shape{0, t.Classes()}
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
	if shape[0] == 1 && given == nil {
		return errOneNumber
	}
	return c.setArray(spool.Contents(), rawarray.Native(shape), 0)
}
