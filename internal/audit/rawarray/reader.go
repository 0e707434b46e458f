package rawarray

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// A Reader streams an array's vectors along one axis, in C order of the other
// axes. Its memory follows the data that it has seen, never a header's claims.
type Reader struct {
	layout  Layout
	classes int
	size    int64     // of the data, in bytes
	data    io.Reader // the vectors' bytes, one after another
	spool   Spool     // a copy of a stream that is in another order
	read    int64     // bytes taken from data
	raw     bytes.Buffer
	vector  []float64
}

// NewReader reads the array that fills the rest of src. The axis must be one of
// the array's. If src is an [io.SectionReader], data of the wrong size is refused
// at once. If not, and the vectors do not lie in order, it is copied to a [Spool].
func NewReader(src io.Reader, l Layout, axis int) (*Reader, error) {
	values, err := l.Shape.Values()
	if err != nil {
		return nil, err
	}
	r := &Reader{layout: l, classes: l.Shape[axis], size: values * int64(l.Type.Size()), data: src}
	if r.classes > MaxClasses || values/int64(r.classes) > MaxVectors {
		return nil, fmt.Errorf("shape %v along axis %d is beyond %s", l.Shape, axis, Limits)
	}
	g := newGatherer(l, axis)
	file, seekable := src.(*io.SectionReader)
	if !seekable && !g.inOrder() {
		_, err = io.Copy(&r.spool, io.LimitReader(src, r.size+1))
		file, seekable = r.spool.Contents(), true
	}
	if err == nil && seekable {
		file = Rest(file)
		if err = r.checkSize(file.Size()); !g.inOrder() {
			g.src, r.data = file, g
		}
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	r.data = bufio.NewReaderSize(r.data, 1<<16)
	return r, nil
}

// Rest returns the unread part of file.
func Rest(file *io.SectionReader) *io.SectionReader {
	offset, _ := file.Seek(0, io.SeekCurrent) // mere arithmetic, which cannot fail
	return io.NewSectionReader(file, offset, file.Size()-offset)
}

func (r *Reader) checkSize(have int64) error {
	switch {
	case have < r.size:
		return fmt.Errorf("the file is cut short: shape %v needs %d bytes of data, but there are %d", r.layout.Shape, r.size, have)
	case have > r.size:
		return fmt.Errorf("more data follows the array of shape %v: save one array to a file", r.layout.Shape)
	}
	return nil
}

// Next returns the next vector, which is valid until the next call, or io.EOF
// after the last.
func (r *Reader) Next() ([]float64, error) {
	want := int64(r.classes) * int64(r.layout.Type.Size())
	r.raw.Reset()
	n, err := r.raw.ReadFrom(io.LimitReader(r.data, want))
	if err != nil {
		return nil, err
	}
	r.read += n
	if n < want || r.read > r.size {
		if err := r.checkSize(r.read); err != nil {
			return nil, err
		}
		return nil, io.EOF
	}
	if r.vector == nil {
		r.vector = make([]float64, r.classes)
	}
	r.layout.decode(r.vector, r.raw.Bytes())
	return r.vector, nil
}

// Close removes any temporary file. It does not close the source.
func (r *Reader) Close() error { return r.spool.Close() }
