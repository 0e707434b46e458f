// Package npy reads the headers of NumPy's .npy files and .npz archives, and
// writes matrices.
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
)

// Magic starts every .npy file.
const Magic = "\x93NUMPY"

const maxHeaderBytes = 1 << 16

var (
	descrField   = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|\[)`)
	fortranField = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeField   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

// ReadHeader reads a .npy file up to its first value.
func ReadHeader(r io.Reader) (rawarray.Entry, error) {
	start, err := readHeaderBytes(r, len(Magic)+2)
	if err != nil {
		return rawarray.Entry{}, err
	}
	if string(start[:len(Magic)]) != Magic {
		return rawarray.Entry{}, errors.New("not a .npy file")
	}
	var lengthBytes int
	switch major, minor := start[len(Magic)], start[len(Magic)+1]; major {
	case 1:
		lengthBytes = 2
	case 2, 3:
		lengthBytes = 4
	default:
		return rawarray.Entry{}, fmt.Errorf(".npy version %d.%d is unknown", major, minor)
	}
	field, err := readHeaderBytes(r, lengthBytes)
	if err != nil {
		return rawarray.Entry{}, err
	}
	length := binary.LittleEndian.Uint32(append(field, 0, 0))
	if length > maxHeaderBytes {
		return rawarray.Entry{}, fmt.Errorf("the .npy header claims %d bytes; the limit is %d", length, maxHeaderBytes)
	}
	text, err := readHeaderBytes(r, int(length))
	if err != nil {
		return rawarray.Entry{}, err
	}
	return parseHeader(string(text))
}

func readHeaderBytes(r io.Reader, n int) ([]byte, error) {
	b, err := io.ReadAll(io.LimitReader(r, int64(n)))
	if err == nil && len(b) < n {
		err = errors.New("the file is cut short inside its .npy header")
	}
	return b, err
}

func parseHeader(text string) (e rawarray.Entry, err error) {
	descr := descrField.FindStringSubmatch(text)
	fortran := fortranField.FindStringSubmatch(text)
	shape := shapeField.FindStringSubmatch(text)
	if descr == nil || fortran == nil || shape == nil {
		return e, fmt.Errorf("the .npy header lacks a valid descr, fortran_order or shape: %.100q", strings.TrimSpace(text))
	}
	e = describeType(descr[1])
	e.Fortran = fortran[1] == "True"
	e.Shape, err = parseShape(shape[1])
	return e, err
}

// types has each spelling of a dtype. NumPy has no bfloat16 of its own, and saves
// that of JAX or ml_dtypes as two raw bytes.
var types = map[string]rawarray.Type{
	"f8": rawarray.Float64, "d": rawarray.Float64, "float64": rawarray.Float64, "double": rawarray.Float64, "float": rawarray.Float64,
	"f4": rawarray.Float32, "f": rawarray.Float32, "float32": rawarray.Float32, "single": rawarray.Float32,
	"f2": rawarray.Float16, "e": rawarray.Float16, "float16": rawarray.Float16, "half": rawarray.Float16,
	"V2": rawarray.BFloat16, "bfloat16": rawarray.BFloat16,
	"i1": rawarray.Int8, "i2": rawarray.Int16, "i4": rawarray.Int32, "i8": rawarray.Int64,
	"u1": rawarray.Uint8, "u2": rawarray.Uint16, "u4": rawarray.Uint32, "u8": rawarray.Uint64,
}

func describeType(descr string) rawarray.Entry {
	name := strings.TrimLeft(descr, "<>=|")
	e := rawarray.Entry{TypeName: descr}
	switch {
	case strings.HasPrefix(descr, "<"):
		e.Order = binary.LittleEndian
	case strings.HasPrefix(descr, ">"):
		e.Order = binary.BigEndian
	default:
		e.Order = binary.NativeEndian
	}
	if t, known := types[name]; known {
		e.Type, e.TypeName, e.Float = t, t.String(), t.IsFloat()
		return e
	}
	advice := "convert it with astype"
	switch name {
	case "":
		e.TypeName, e.Unreadable = "records", errors.New("the array holds records, not numbers: save a plain array")
		return e
	case "V1":
		advice = "if these are the bits of 8-bit floats, convert those to float32 before saving"
	case "O":
		advice = "it holds pickled objects, so save a plain array"
	}
	e.Float = strings.HasPrefix(name, "f") || name == "V1"
	e.Unreadable = fmt.Errorf("the array's dtype is %.20q, not a float of 16 to 64 bits or an integer: %s", descr, advice)
	return e
}

func parseShape(tuple string) (shape rawarray.Shape, err error) {
	if tuple = strings.TrimSpace(tuple); tuple == "" {
		return nil, nil
	}
	for field := range strings.SplitSeq(strings.TrimSuffix(tuple, ","), ",") {
		// Python 2 wrote an L after long integers.
		n, err := strconv.ParseUint(strings.TrimSuffix(strings.TrimSpace(field), "L"), 10, 31)
		if errors.Is(err, strconv.ErrSyntax) {
			return nil, fmt.Errorf("the .npy header has the invalid shape %.100q", tuple)
		}
		if err != nil || len(shape) == rawarray.MaxAxes {
			return nil, fmt.Errorf("shape %.100q is beyond %s, in %d axes", tuple, rawarray.Limits, rawarray.MaxAxes)
		}
		shape = append(shape, int(n))
	}
	return shape, nil
}
