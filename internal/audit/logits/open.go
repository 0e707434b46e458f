package logits

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/maxshift-go/maxshift/internal/audit/npy"
	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
	"github.com/maxshift-go/maxshift/internal/audit/safetensors"
)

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
	switch {
	case opts.choosesColumns() || opts.describesTextTable():
		return noTable(kind)
	case opts.Orient != "" || opts.Dtype != 0:
		return errors.New("-orient and -dtype are for text, but this is " + kind)
	}
	return open(s, opts)
}

func (c *contents) openNpy(s source, opts Options) error {
	src := s.binary()
	e, err := npy.ReadHeader(src)
	if err != nil {
		return err
	}
	return c.openBinary([]rawarray.Entry{e}, func(int) (io.Reader, error) { return src, nil }, opts)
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
	return c.openBinary(archive.Entries, archive.Data, opts)
}

func (c *contents) openSafetensors(s source, opts Options) error {
	file, err := safetensors.Open(s.binary())
	if err != nil {
		return err
	}
	return c.openBinary(file.Entries, file.Data, opts)
}

// openBinary opens the chosen one of a file's arrays.
func (c *contents) openBinary(entries []rawarray.Entry, data func(int) (io.Reader, error), opts Options) error {
	i, err := c.choose(entries, opts)
	if err != nil {
		return err
	}
	return inEntry(entries[i], c.openArray(entries[i], func() (io.Reader, error) { return data(i) }, opts.Axis))
}

// choose returns the index of an entry that can be read.
func (c *contents) choose(entries []rawarray.Entry, opts Options) (int, error) {
	i, err := chooseEntry(entries, opts)
	if err != nil {
		return 0, err
	}
	if opts.Name == "" {
		c.notes = append(c.notes, passedOver(entries, i)...)
	}
	return i, inEntry(entries[i], entries[i].Unreadable)
}

// inEntry starts err, if there is one, with the name of e.
func inEntry(e rawarray.Entry, err error) error {
	if err != nil && e.Name != "" {
		return fmt.Errorf("%.100q: %w", e.Name, err)
	}
	return err
}

func (c *contents) openArray(e rawarray.Entry, data func() (io.Reader, error), givenAxis *int) error {
	if _, err := e.Shape.Values(); err != nil {
		return err
	}
	axis, err := chooseAxis(e.Shape, givenAxis)
	if err != nil {
		return err
	}
	src, err := data()
	if err != nil {
		return err
	}
	c.describe = func() Description { return Description{Source: fmt.Sprintf("axis %d of %s", axis, describeEntry(e))} }
	return c.setArray(src, e.Layout, axis)
}

// setArray makes the vectors those of an array along the axis.
func (c *contents) setArray(data io.Reader, l rawarray.Layout, axis int) error {
	r, err := rawarray.NewReader(data, l, axis)
	if err != nil {
		return err
	}
	c.vectors, c.closers = r, append(c.closers, r)
	c.values, err = l.Shape.Values()
	return err
}
