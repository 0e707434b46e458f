package npy

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
)

// A Reader streams the rows of a float16, float32 or float64 array: its vectors
// along the last axis, in C order whatever the order of the file. Its memory
// follows the data that it has seen, never the header's claims.
type Reader struct {
	header
	data  io.Reader // the values, in C order
	spool *os.File  // a copy of a Fortran-order stream
	read  int64     // bytes taken from data
	raw   bytes.Buffer
	row   []float64
}

// sizedReaderAt is a source with random access, such as an io.SectionReader.
type sizedReaderAt interface {
	io.ReaderAt
	Size() int64
}

// NewReader reads the header of the .npy file in src. If src also has the
// ReadAt and Size methods of an [io.SectionReader], a file of the wrong size is
// refused at once. Without them, an array in Fortran order is first copied to a
// temporary file, which Close removes.
func NewReader(src io.Reader) (*Reader, error) {
	h, err := readHeader(src)
	if err != nil {
		return nil, err
	}
	r := &Reader{header: h, data: src}
	switch file, ok := src.(sizedReaderAt); {
	case ok:
		err = h.checkSize(file.Size() - h.offset)
		if h.fortran {
			r.data = newTransposer(h, io.NewSectionReader(file, h.offset, h.dataBytes()))
		}
	case h.fortran:
		err = r.spoolFrom(src)
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	r.data = bufio.NewReaderSize(r.data, 1<<16)
	return r, nil
}

func (r *Reader) spoolFrom(src io.Reader) (err error) {
	if r.spool, err = os.CreateTemp("", "npy-"); err != nil {
		return fmt.Errorf("a Fortran-order stream needs a temporary file: %w", err)
	}
	// Where an open file can be removed, not even a crash leaves it behind.
	_ = os.Remove(r.spool.Name())
	n, err := io.Copy(r.spool, io.LimitReader(src, r.dataBytes()+1))
	if err != nil {
		return err
	}
	r.data = newTransposer(r.header, r.spool)
	return r.checkSize(n)
}

// Next returns the next row, which is valid until the next call, or io.EOF
// after the last.
func (r *Reader) Next() ([]float64, error) {
	want := int64(r.columns) * int64(r.width)
	r.raw.Reset()
	n, err := r.raw.ReadFrom(io.LimitReader(r.data, want))
	if err != nil {
		return nil, err
	}
	r.read += n
	if n < want || r.read > r.dataBytes() {
		if err := r.checkSize(r.read); err != nil {
			return nil, err
		}
		return nil, io.EOF
	}
	if r.row == nil {
		r.row = make([]float64, r.columns)
	}
	raw := r.raw.Bytes()
	for i := range r.row {
		r.row[i] = r.decode(raw[i*r.width:])
	}
	return r.row, nil
}

// Close removes any temporary file. It does not close the source.
func (r *Reader) Close() error {
	if r.spool == nil {
		return nil
	}
	err := r.spool.Close()
	_ = os.Remove(r.spool.Name()) // already gone, except on Windows
	r.spool = nil
	return err
}
