package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/text"
)

const maxLineBytes = 64 << 20

// A line is one that has at least one character.
type line struct {
	number int64
	text   string
	ended  bool // by a line end, rather than by the end of the file
}

func (l line) isBlank() bool { return text.Trim(l.text) == "" }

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

// next returns the next line, or io.EOF. One of only tabs or spaces counts, as it
// may be a row of empty cells.
func (r *lineReader) next() (line, error) {
	for {
		l, err := r.nextRaw()
		if err != nil {
			return line{}, err
		}
		// Files joined end to end have byte-order marks in the middle too.
		l.text = strings.TrimPrefix(l.text, "\ufeff")
		if l.text != "" {
			return l, nil
		}
	}
}

func (r *lineReader) nextRaw() (line, error) {
	r.number++
	r.pending = r.pending[:0]
	var columns columnCounter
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
		case len(r.pending)+len(chunk) > maxCells && columns.count(r.pending, chunk) > maxCells:
			return line{}, line{number: r.number}.errorf("%w", errTooWide)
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

// A columnCounter finds a line too wide while it is read, before it is split and
// whatever its separator is.
type columnCounter struct {
	counted    int // bytes of the line
	separators [len(separators)]int
	words      int
	inWord     bool
}

// count returns the most columns that any separator gives the line so far, which is
// start and then chunk.
func (c *columnCounter) count(start, chunk []byte) int {
	for _, part := range [][]byte{start[c.counted:], chunk} {
		for _, b := range part {
			if i := slices.Index(separators[:], separator(b)); i >= 0 && separators[i] != spaces {
				c.separators[i]++
			}
			if b > ' ' && !c.inWord {
				c.words++
			}
			c.inWord = b > ' '
		}
	}
	c.counted = len(start) + len(chunk)
	return max(c.words, 1+slices.Max(c.separators[:]))
}

// A lineSource returns the next line, or io.EOF.
type lineSource = func() (line, error)

// replay returns the items of sample, and then those of rest, if there is one.
func replay[T line | row](sample []T, rest func() (T, error)) func() (T, error) {
	return func() (item T, err error) {
		switch {
		case len(sample) > 0:
			item, sample = sample[0], sample[1:]
			return item, nil
		case rest != nil:
			return rest()
		}
		return item, io.EOF
	}
}

// The layout of a table is judged from its first lines.
const (
	sampleLines    = 200
	sampleBytes    = 4 << 20
	minSampleLines = 3
)

func wantsMoreRows(rows, size int) bool {
	return rows < minSampleLines || rows < sampleLines && size < sampleBytes
}

// sample reads those lines. Comments and empty rows do not count among them.
func (r *lineReader) sample() (sample []line, err error) {
	const overhead = 64 // of a line in memory
	lines, size, otherSize := 0, 0, 0
	for otherSize < sampleBytes && wantsMoreRows(lines, size) {
		l, err := r.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if sample = append(sample, l); commentMarker(l.text) != "" || strings.Trim(l.text, ",;|\t \"") == "" {
			otherSize += overhead + len(l.text)/8
		} else {
			lines, size = lines+1, size+len(l.text)
		}
		finished, err := r.finishList(sample)
		if err != nil {
			return nil, err
		}
		for _, l := range finished[len(sample):] {
			otherSize += overhead + len(l.text)
		}
		sample = finished
	}
	return sample, nil
}

// finishList adds the rest of a list in quotes that the sample's last line leaves
// open. NumPy wraps a long list, and one row of those could fill the sample.
func (r *lineReader) finishList(sample []line) ([]line, error) {
	last := sample[len(sample)-1].text
	if strings.Count(last, `"`)%2 == 0 || !text.OpensList(last[strings.LastIndexByte(last, '"')+1:]) {
		return sample, nil
	}
	for lines, size := 0, 0; lines < maxRowLines && size < sampleBytes; lines++ {
		l, err := r.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if sample, size = append(sample, l), size+len(l.text); strings.Contains(l.text, `"`) {
			break
		}
	}
	return sample, nil
}
