package logits

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
	"github.com/maxshift-go/maxshift/internal/audit/safetensors"
)

const (
	maxFileBytes int64 = 512 << 30
	peekBytes          = 512
)

var errTooLarge = fmt.Errorf("the file is beyond the limit of %d GiB", maxFileBytes>>30)

// A source is the content of a file, decompressed.
type source struct {
	stream *bufio.Reader
	file   *io.SectionReader // the same bytes, if they can be read in any order
	start  []byte
}

// binary returns the best reader for a binary format.
func (s source) binary() io.Reader {
	if s.file != nil {
		return s.file
	}
	return s.stream
}

var bzip2Start = regexp.MustCompile(`^BZh[1-9](1AY&SY|\x17rE8P)`)

// openSource tells progress how many bytes of src the stream has taken.
func openSource(src io.Reader, progress func(done, total int64)) (s source, err error) {
	m := &countingReader{src: src, progress: progress}
	if s.file = regularFile(src); s.file != nil {
		if m.total = s.file.Size(); m.total > maxFileBytes {
			return s, errTooLarge
		}
	}
	if err := s.attach(m); err != nil {
		return s, err
	}
	d := decompressor{src: s.stream}
	switch {
	case safetensors.Starts(s.start): // with a length, which may spell anything
		return s, nil
	case bytes.HasPrefix(s.start, []byte("\x1f\x8b")):
		d.name, d.open = "gzip", func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) }
	case bzip2Start.Match(s.start):
		d.name, d.open = "bzip2", func(r io.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil }
	default:
		return s, nil
	}
	s.file = nil
	err = s.attach(&countingReader{src: &d, progress: func(int64, int64) {}})
	return s, err
}

func (s *source) attach(r io.Reader) error {
	s.stream = bufio.NewReaderSize(r, 1<<16)
	start, err := peek(s.stream, peekBytes)
	s.start = bytes.Clone(start)
	return err
}

func peek(in *bufio.Reader, n int) ([]byte, error) {
	start, err := in.Peek(n)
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

// seekable returns the source as a file, copying it to spool if it is none.
func (s source) seekable(spool *rawarray.Spool) (*io.SectionReader, error) {
	if s.file != nil {
		return s.file, nil
	}
	_, err := io.Copy(spool, s.stream)
	return spool.Contents(), err
}

// A countingReader counts the bytes that are read, and ends them at the limit.
type countingReader struct {
	src         io.Reader
	done, total int64
	progress    func(done, total int64)
}

func (m *countingReader) Read(p []byte) (int, error) {
	n, err := m.src.Read(p)
	if m.done += int64(n); m.done > maxFileBytes {
		return 0, errTooLarge
	}
	m.progress(m.done, m.total)
	return n, err
}

// A decompressor names its format in its errors.
type decompressor struct {
	name       string
	open       func(io.Reader) (io.Reader, error)
	src, plain io.Reader
	err        error
}

func (d *decompressor) Read(p []byte) (n int, err error) {
	if d.plain == nil {
		d.plain, d.err = d.open(d.src)
	}
	if d.err == nil {
		n, d.err = d.plain.Read(p)
	}
	if d.err != nil && !errors.Is(d.err, io.EOF) {
		return n, fmt.Errorf("the %s data is damaged or cut short: %w", d.name, d.err)
	}
	return n, d.err
}
