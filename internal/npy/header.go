// Package npy reads and writes floating-point arrays in NumPy's .npy format.
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/x448/float16"
)

// Magic starts every .npy file.
const Magic = "\x93NUMPY"

// The largest array that a Reader accepts.
const (
	MaxColumns       = 1 << 24
	MaxRows          = 1<<31 - 1
	MaxValues  int64 = 1 << 34
)

const maxHeaderBytes = 1 << 16

// A header describes an array, seen as rows along its last axis.
type header struct {
	shape         []int
	rows, columns int
	fortran       bool
	order         binary.ByteOrder
	width         int   // bytes in a value
	offset        int64 // of the first value in the file
}

var (
	descrField   = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|\[)`)
	fortranField = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeField   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

func readHeader(r io.Reader) (header, error) {
	start, err := readHeaderBytes(r, len(Magic)+2)
	if err != nil {
		return header{}, err
	}
	if string(start[:len(Magic)]) != Magic {
		return header{}, errors.New("not a .npy file")
	}
	var lengthBytes int
	switch major, minor := start[len(Magic)], start[len(Magic)+1]; major {
	case 1:
		lengthBytes = 2
	case 2, 3:
		lengthBytes = 4
	default:
		return header{}, fmt.Errorf(".npy version %d.%d is unknown", major, minor)
	}
	field, err := readHeaderBytes(r, lengthBytes)
	if err != nil {
		return header{}, err
	}
	length := binary.LittleEndian.Uint32(append(field, 0, 0))
	if length > maxHeaderBytes {
		return header{}, fmt.Errorf("the .npy header claims %d bytes; the limit is %d", length, maxHeaderBytes)
	}
	text, err := readHeaderBytes(r, int(length))
	if err != nil {
		return header{}, err
	}
	h, err := parseHeader(string(text))
	h.offset = int64(len(start) + lengthBytes + len(text))
	return h, err
}

func readHeaderBytes(r io.Reader, n int) ([]byte, error) {
	b, err := io.ReadAll(io.LimitReader(r, int64(n)))
	if err == nil && len(b) < n {
		err = errors.New("the file is cut short inside its .npy header")
	}
	return b, err
}

func parseHeader(text string) (header, error) {
	descr := descrField.FindStringSubmatch(text)
	fortran := fortranField.FindStringSubmatch(text)
	shape := shapeField.FindStringSubmatch(text)
	if descr == nil || fortran == nil || shape == nil {
		return header{}, fmt.Errorf("the .npy header lacks a valid descr, fortran_order or shape: %.100q", strings.TrimSpace(text))
	}
	h := header{fortran: fortran[1] == "True", order: binary.LittleEndian}
	switch descr[1] {
	case "<f2", "<f4", "<f8":
	case ">f2", ">f4", ">f8":
		h.order = binary.BigEndian
	case "":
		return header{}, errors.New("the array holds records, not float16, float32 or float64: save a plain array")
	default:
		return header{}, fmt.Errorf("the array's dtype is %.20q, not float16, float32 or float64: convert it with astype", descr[1])
	}
	h.width = int(descr[1][2] - '0')
	err := h.setShape(shape[1])
	return h, err
}

func (h *header) setShape(tuple string) error {
	if strings.TrimSpace(tuple) == "" {
		return errors.New("the array is a single number, with no axis of classes")
	}
	tooLarge := fmt.Errorf("shape (%.100s) is beyond the limit of %d classes, %d rows and %d values",
		printable(tuple), MaxColumns, MaxRows, MaxValues)
	rows, columns := int64(1), int64(1)
	for field := range strings.SplitSeq(strings.TrimSuffix(strings.TrimSpace(tuple), ","), ",") {
		// Python 2 wrote an L after long integers.
		n, err := strconv.ParseUint(strings.TrimSuffix(strings.TrimSpace(field), "L"), 10, 31)
		if errors.Is(err, strconv.ErrSyntax) {
			return fmt.Errorf("the .npy header has the invalid shape (%.100s)", printable(tuple))
		}
		if n == 0 {
			return fmt.Errorf("the array is empty: its shape is (%.100s)", printable(tuple))
		}
		rows, columns = rows*columns, int64(n)
		if err != nil || rows > MaxRows {
			return tooLarge
		}
		h.shape = append(h.shape, int(n))
	}
	if columns > MaxColumns || rows*columns > MaxValues {
		return tooLarge
	}
	h.rows, h.columns = int(rows), int(columns)
	return nil
}

// printable escapes any control characters in text from a file.
func printable(s string) string { return strings.Trim(strconv.Quote(s), `"`) }

func (h *header) dataBytes() int64 { return int64(h.rows) * int64(h.columns) * int64(h.width) }

// checkSize compares the bytes that follow the header with what it promises.
func (h *header) checkSize(have int64) error {
	switch want := h.dataBytes(); {
	case have < want:
		return fmt.Errorf("the file is cut short: shape %v needs %d bytes of data, but there are %d", h.shape, want, have)
	case have > want:
		return fmt.Errorf("more data follows the array of shape %v: save one array to a file", h.shape)
	}
	return nil
}

// decode returns the value at the start of b.
func (h *header) decode(b []byte) float64 {
	switch h.width {
	case 2:
		return float64(float16.Frombits(h.order.Uint16(b)).Float32())
	case 4:
		return float64(math.Float32frombits(h.order.Uint32(b)))
	}
	return math.Float64frombits(h.order.Uint64(b))
}
