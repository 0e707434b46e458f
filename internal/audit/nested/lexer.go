package nested

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// A kind of token is one of these, or else the punctuation mark itself.
type kind rune

const (
	end    kind = -1 // of the file
	word   kind = -2 // a number or a name
	quoted kind = -3 // a string, or an object that Python prints as <…>
)

const (
	punctuation = "[]{}(),:=" + rowOpeners + rowClosers
	// maxTokenBytes is how much of a token is kept. No number or name is longer.
	maxTokenBytes = 512
)

// A lexer holds the current token. After an error, that is the end.
type lexer struct {
	in      *bufio.Reader
	ahead   rune // the first character after the token
	line    int64
	skipped int64 // lines
	blank   bool  // whether the line has had no token yet
	err     error

	kind      kind
	text      []byte
	tokenLine int64
}

func newLexer(in io.Reader, firstLine int64) *lexer {
	l := &lexer{in: bufio.NewReaderSize(in, 1<<16), line: firstLine, blank: true}
	l.read()
	l.next()
	return l
}

// fail records the first error, with the current token's line.
func (l *lexer) fail(err error) {
	if l.err == nil {
		l.err = fmt.Errorf("line %d: %w", l.tokenLine, err)
	}
	l.kind, l.ahead = end, rune(end)
}

func (l *lexer) read() {
	previous := l.ahead
	r, _, err := l.in.ReadRune()
	switch l.ahead = r; {
	case errors.Is(err, io.EOF) || l.err != nil:
		l.ahead = rune(end)
	case err != nil:
		l.fail(err)
	case r == 0:
		l.fail(text.ErrBinary)
	case previous == '\n', previous == '\r' && r != '\n':
		l.line, l.blank = l.line+1, true
	}
}

// follows reports whether the text after the token starts with s.
func (l *lexer) follows(s string) bool {
	if l.ahead != rune(s[0]) {
		return false
	}
	rest, _ := l.in.Peek(len(s) - 1) // the next read meets any error again
	return string(rest) == s[1:]
}

// next moves to the next token.
func (l *lexer) next() {
	l.skipPadding()
	l.text, l.blank = l.text[:0], false
	if l.ahead != rune(end) {
		l.tokenLine = l.line
	}
	switch first := l.ahead; {
	case first == rune(end):
		l.kind = end
	case strings.ContainsRune(punctuation, first):
		l.kind = kind(first)
		l.take()
	case first == '"', first == '\'':
		l.readQuoted(first)
	case first == '“':
		l.readQuoted('”')
	case first == '<':
		l.readQuoted('>')
	default:
		l.kind = word
		for l.continuesWord() {
			l.take()
		}
		if len(l.text) > maxTokenBytes {
			l.fail(fmt.Errorf("%.20q is longer than the limit of %d bytes", l.text, maxTokenBytes))
		}
	}
}

func (l *lexer) continuesWord() bool {
	r := l.ahead
	return len(l.text) <= maxTokenBytes &&
		('-' <= r && r <= '9' && r != '/' || r != rune(end) && !text.IsPadding(r) && !strings.ContainsRune(punctuation, r) && !l.follows("//"))
}

func (l *lexer) take() {
	if len(l.text) <= maxTokenBytes {
		l.text = utf8.AppendRune(l.text, l.ahead)
	}
	l.read()
}

// plainText returns the token's text, without any escapes.
func (l *lexer) plainText() string {
	if l.kind == quoted {
		return text.Unescape(string(l.text))
	}
	return string(l.text)
}

// readQuoted leaves escapes as they are.
func (l *lexer) readQuoted(closer rune) {
	l.kind = quoted
	for l.read(); l.ahead != closer; l.take() {
		if l.ahead == '\\' {
			l.take()
		}
		if l.ahead == rune(end) {
			l.fail(errors.New("the file is cut short, or the quote that opens here is never closed"))
			return
		}
	}
	l.read()
}

// skipPadding also skips comments, Markdown's fences and Python's prompts.
func (l *lexer) skipPadding() {
	for {
		switch {
		case text.IsPadding(l.ahead):
			l.read()
		case l.ahead == '#', l.follows("//"), l.follows("```"), l.follows(">>>"):
			if l.blank {
				l.skipped++
			}
			for l.ahead != '\n' && l.ahead != '\r' && l.ahead != rune(end) {
				l.read()
			}
		case l.follows("/*"):
			for l.ahead != rune(end) && !l.follows("*/") {
				l.read()
			}
			l.read()
			l.read()
		default:
			return
		}
	}
}
