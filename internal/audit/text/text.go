// Package text has what the readers of text share: encodings, padding, and the
// ways to spell a number, a list of numbers and a string.
package text

import (
	"encoding/json"
	"errors"
	"io"
	"strconv"
	"strings"
	"unicode"

	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ErrBinary refuses text with a zero byte in it.
var ErrBinary = errors.New("this is binary data, not text, .npy, .npz or safetensors")

// Decode converts UTF-16 and UTF-32 to UTF-8, given the first bytes of in. Code
// pages need no conversion: they agree with ASCII on all that makes up a number.
func Decode(in io.Reader, start []byte) io.Reader {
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

// IsPadding reports whether r is visible as a space, or not at all.
func IsPadding(r rune) bool {
	const byteOrderMark, zeroWidthSpace, endOfDOSFile = '\ufeff', '\u200b', '\x1a'
	return unicode.IsSpace(r) || r == byteOrderMark || r == zeroWidthSpace || r == endOfDOSFile
}

// Trim removes the padding around s.
func Trim(s string) string { return strings.TrimFunc(s, IsPadding) }

// Unescape returns the text of a string whose quotes have been removed, by JSON's
// escapes or else by Python's. If neither fit, it returns s.
func Unescape(s string) string {
	if !strings.Contains(s, `\`) {
		return s
	}
	var plain string
	if json.Unmarshal([]byte(`"`+s+`"`), &plain) == nil {
		return plain
	}
	// Go's escapes are Python's, but for \', and for \xe9, which is a byte in Go.
	if plain, err := strconv.Unquote(`"` + pythonEscapes.Replace(s) + `"`); err == nil {
		return plain
	}
	return s
}

var pythonEscapes = strings.NewReplacer(`\\`, `\\`, `\'`, `'`, `\"`, `\"`, `"`, `\"`, `\x`, `\u00`)
