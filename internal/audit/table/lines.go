package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/text"
)

const maxLineBytes = 64 << 20

// A line is one that is not blank.
type line struct {
	number int64
	text   string
	ended  bool // by a line end, rather than by the end of the file
}

// errorf returns an error that starts with the number of l.
func (l line) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %w", l.number, fmt.Errorf(format, args...))
}

// A lineReader splits text at LF, CRLF or CR.
type lineReader struct {
	in      *bufio.Reader
	number  int64
	afterCR bool
	pending []byte
}

func newLineReader(in io.Reader) *lineReader {
	return &lineReader{in: bufio.NewReaderSize(in, 1<<16)}
}

// next returns the next line with content, or io.EOF.
func (r *lineReader) next() (line, error) {
	for {
		l, err := r.nextRaw()
		if err != nil {
			return line{}, err
		}
		// Files joined end to end have byte-order marks in the middle too.
		l.text = strings.TrimPrefix(l.text, "\ufeff")
		if text.Trim(l.text) != "" {
			return l, nil
		}
	}
}

func (r *lineReader) nextRaw() (line, error) {
	r.number++
	r.pending = r.pending[:0]
	for {
		if _, err := r.in.Peek(1); errors.Is(err, io.EOF) && len(r.pending) > 0 {
			return line{number: r.number, text: string(r.pending)}, nil
		} else if err != nil {
			return line{}, err
		}
		chunk, _ := r.in.Peek(r.in.Buffered())
		end := bytes.IndexAny(chunk, "\r\n")
		if end >= 0 {
			chunk = chunk[:end+1]
		}
		_, _ = r.in.Discard(len(chunk)) // buffered, so it cannot fail
		endsCRLF := r.afterCR && chunk[0] == '\n'
		r.afterCR = chunk[len(chunk)-1] == '\r'
		switch {
		case bytes.IndexByte(chunk, 0) >= 0:
			return line{}, line{number: r.number}.errorf("%w", text.ErrBinary)
		case len(r.pending)+len(chunk) > maxLineBytes:
			return line{}, line{number: r.number}.errorf("longer than the limit of %d MiB: use a .npy file", maxLineBytes>>20)
		case end < 0:
			r.pending = append(r.pending, chunk...)
		case !endsCRLF:
			r.pending = append(r.pending, chunk[:end]...)
			return line{number: r.number, text: string(r.pending), ended: true}, nil
		}
	}
}

// A lineSource returns the next line, or io.EOF.
type lineSource func() (line, error)

// replay returns the lines of sample, and then those of rest, if there is one.
func replay(sample []line, rest lineSource) lineSource {
	return func() (l line, err error) {
		switch {
		case len(sample) > 0:
			l, sample = sample[0], sample[1:]
			return l, nil
		case rest != nil:
			return rest()
		}
		return line{}, io.EOF
	}
}

// The layout of a table is judged from its first lines.
const (
	sampleLines    = 200
	sampleBytes    = 4 << 20
	minSampleLines = 3
)

// sample reads those lines. Comments come on top of them.
func (r *lineReader) sample() (sample []line, err error) {
	const overhead = 64 // of a line in memory
	lines, size, commentSize := 0, 0, 0
	for commentSize < sampleBytes && (lines < minSampleLines || lines < sampleLines && size < sampleBytes) {
		l, err := r.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if sample = append(sample, l); commentMarker(l.text) != "" {
			commentSize += overhead + len(l.text)/8
		} else {
			lines, size = lines+1, size+len(l.text)
		}
	}
	return sample, nil
}
