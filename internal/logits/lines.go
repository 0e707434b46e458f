package logits

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	maxTextBytes int64 = 512 << 30
	maxLineBytes       = 64 << 20
)

var errTextTooLarge = fmt.Errorf("the text is beyond the limit of %d GiB", maxTextBytes>>30)

// decode converts UTF-16 and UTF-32 to UTF-8, given the first bytes of in. Code
// pages need no conversion: they agree with ASCII on all that makes up a number.
func decode(in io.Reader, start []byte) io.Reader {
	s := string(start) + "    "
	switch {
	case s[:4] == "\xff\xfe\x00\x00", s[:4] == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM).NewDecoder().Reader(in)
	case s[:2] == "\xff\xfe", s[0] != 0 && s[1] == 0 && s[3] == 0:
		return utf16.UTF16(utf16.LittleEndian, utf16.UseBOM).NewDecoder().Reader(in)
	case s[:2] == "\xfe\xff", s[0] == 0 && s[1] != 0 && s[2] == 0:
		return utf16.UTF16(utf16.BigEndian, utf16.UseBOM).NewDecoder().Reader(in)
	}
	return in
}

// A line is one that is neither blank nor a comment.
type line struct {
	number int64
	text   string
	ended  bool // by a line end, rather than by the end of the file
}

// fault returns an error that blames l.
func (l line) fault(cause string) error { return fmt.Errorf("line %d: %s", l.number, cause) }

// A lineReader splits text at LF, CRLF or CR.
type lineReader struct {
	in      *bufio.Reader
	number  int64
	bytes   int64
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
		if content := trim(l.text); content != "" && !isComment(content) {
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
		switch r.bytes += int64(len(chunk)); {
		case r.bytes > maxTextBytes:
			return line{}, errTextTooLarge
		case bytes.IndexByte(chunk, 0) >= 0:
			return line{}, line{number: r.number}.fault("this is binary data, neither text nor a .npy file")
		case len(r.pending)+len(chunk) > maxLineBytes:
			return line{}, line{number: r.number}.fault(fmt.Sprintf("longer than the limit of %d MiB: use a .npy file", maxLineBytes>>20))
		case end < 0:
			r.pending = append(r.pending, chunk...)
		case !endsCRLF:
			r.pending = append(r.pending, chunk[:end]...)
			return line{number: r.number, text: string(r.pending), ended: true}, nil
		}
	}
}

// trim removes padding, be it visible as a space or not at all.
func trim(s string) string {
	const byteOrderMark, zeroWidthSpace, endOfDOSFile = '\ufeff', '\u200b', '\x1a'
	return strings.TrimFunc(s, func(r rune) bool {
		return unicode.IsSpace(r) || r == byteOrderMark || r == zeroWidthSpace || r == endOfDOSFile
	})
}

func isComment(s string) bool {
	return startsHashComment(s) || strings.HasPrefix(s, "%") || strings.HasPrefix(s, "//")
}

// startsHashComment tells a comment from a spreadsheet's error value, such as
// #N/A, whose row must not vanish.
func startsHashComment(s string) bool {
	if !strings.HasPrefix(s, "#") {
		return false
	}
	for _, value := range []string{"N/A", "NUM!", "DIV/0!", "VALUE!", "NAME?", "REF!", "NULL!"} {
		if strings.HasPrefix(s[1:], value) {
			return false
		}
	}
	return true
}
