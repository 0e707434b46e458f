// Package logits reads vectors of logits as people save them: in a .npy file or
// a text table, either of them perhaps compressed with gzip.
package logits

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/maxshift-go/maxshift/internal/npy"
)

// A Reader streams vectors.
type Reader interface {
	// Next returns the next vector, which is valid until the next call, or
	// io.EOF after the last.
	Next() ([]float64, error)
	// Close frees what the Reader holds. It does not close the source.
	Close() error
}

const (
	gzipMagic = "\x1f\x8b"
	peekBytes = 512
)

// foreignFormats names the files that are most often mistaken for ours.
var foreignFormats = []struct{ magic, name string }{
	{"PK\x03\x04", "a zip archive, such as .npz, .xlsx or a PyTorch file"},
	{"\xd0\xcf\x11\xe0", "an .xls workbook"},
	{"\x89HDF", "an HDF5 file"},
	{"PAR1\x15", "a Parquet file"},
	{"MATLAB 5.0 MAT", "a MATLAB file"},
	{"\x80\x04\x95", "a Python pickle"},
	{"\x80\x05\x95", "a Python pickle"},
}

// NewReader tells the kind of file from its first bytes, never from its name.
// If src is a regular file, one of a wrong or excessive size is refused at once.
func NewReader(src io.Reader, opts Options) (Reader, error) {
	file := regularFile(src)
	in := bufio.NewReader(src)
	start, err := peek(in)
	if bytes.HasPrefix(start, []byte(gzipMagic)) {
		file, in = nil, bufio.NewReader(&gunzipper{src: in})
		start, err = peek(in)
	}
	if err != nil {
		return nil, err
	}
	for _, f := range foreignFormats {
		if bytes.HasPrefix(start, []byte(f.magic)) {
			return nil, fmt.Errorf("this is %s: save the logits with numpy.save, or as CSV", f.name)
		}
	}
	switch {
	case len(start) == 0:
		return nil, errors.New("the file is empty")
	case bytes.HasPrefix(start, []byte(npy.Magic[:min(len(start), len(npy.Magic))])): // even if cut short
		if file != nil {
			return newArray(file, opts)
		}
		return newArray(in, opts)
	case file != nil && file.Size() > maxTextBytes:
		return nil, errTextTooLarge
	}
	return newTable(decode(in, start), opts)
}

func newArray(src io.Reader, opts Options) (Reader, error) {
	if opts.Header != Detect || opts.Columns != (Range{}) || opts.DecimalComma {
		return nil, errors.New("-header, -columns and -decimal-comma are for text, but this is a .npy file")
	}
	r, err := npy.NewReader(src)
	if err != nil {
		return nil, err
	}
	return r, nil
}

func peek(in *bufio.Reader) ([]byte, error) {
	start, err := in.Peek(peekBytes)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return start, err
}

// regularFile returns the unread part of src, or nil if src is a mere stream.
func regularFile(src io.Reader) *io.SectionReader {
	f, ok := src.(*os.File)
	if !ok {
		return nil
	}
	info, err := f.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	offset, err := f.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil
	}
	return io.NewSectionReader(f, offset, info.Size()-offset)
}

// A gunzipper decompresses src, and says so in its errors.
type gunzipper struct {
	src   io.Reader
	plain *gzip.Reader
}

func (g *gunzipper) Read(p []byte) (n int, err error) {
	if g.plain == nil {
		g.plain, err = gzip.NewReader(g.src)
	}
	if err == nil {
		n, err = g.plain.Read(p)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("the gzip data is damaged or cut short: %w", err)
	}
	return n, err
}
