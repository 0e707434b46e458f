package npy

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
)

func header(descr, fortran, shape string) []byte {
	text := fmt.Sprintf("{'descr': %s, 'fortran_order': %s, 'shape': %s, }\n", descr, fortran, shape)
	return slices.Concat([]byte(Magic+"\x01\x00"), binary.LittleEndian.AppendUint16(nil, uint16(len(text))), []byte(text))
}

func TestEverySpellingOfAType(t *testing.T) {
	for want, names := range map[rawarray.Type]string{
		rawarray.Float64: "f8 d float64", rawarray.Float32: "f4 f float32", rawarray.Float16: "f2 e float16", rawarray.BFloat16: "V2 bfloat16",
	} {
		for name := range strings.FieldsSeq(names) {
			for prefix, order := range map[string]binary.ByteOrder{
				"<": binary.LittleEndian, ">": binary.BigEndian, "=": binary.NativeEndian, "|": binary.NativeEndian, "": binary.NativeEndian,
			} {
				e, err := ReadHeader(bytes.NewReader(header("'"+prefix+name+"'", "True", "(2,)")))
				if err != nil || e.Unreadable != nil || !e.Float || e.Type != want || e.Order != order || !e.Fortran {
					t.Errorf("%s%s: got %+v, %v", prefix, name, e, err)
				}
			}
		}
	}
}

func TestLaterVersionsAndOlderHeaders(t *testing.T) {
	v1 := header("'<f4'", "False", "(2, 3)")
	files := [][]byte{v1, header(`"<f4"`, "False", "(2L, 3L)")}
	for _, major := range []byte{2, 3} {
		files = append(files, slices.Concat([]byte(Magic), []byte{major, 0}, v1[8:10], []byte{0, 0}, v1[10:]))
	}
	for _, file := range files {
		src := bytes.NewReader(append(file, "data"...))
		if e, err := ReadHeader(src); err != nil || !slices.Equal(e.Shape, rawarray.Shape{2, 3}) || e.Fortran || src.Len() != len("data") {
			t.Errorf("%q: got %+v, %v, and %d bytes are left", file, e, err, src.Len())
		}
	}
}

var faults = []struct {
	file  []byte
	cause string
}{
	{[]byte("1.5,2.5,3.5\n"), "not a .npy file"},
	{[]byte(Magic + "\x09\x00"), "version 9.0"},
	{[]byte(Magic + "\x02\x00\xff\xff\xff\xff"), "claims 4294967295 bytes"},
	{header("'<c8'", "False", "(1,)"), `dtype is "<c8"`},
	{header("'|V1'", "False", "(1,)"), "bits of 8-bit floats"},
	{header("'|O'", "False", "(1,)"), "pickled objects"},
	{header("[('a', '<f4')]", "False", "(1,)"), "holds records"},
	{header("'<f4'", "Maybe", "(1,)"), "lacks a valid"},
	{header("'<f4'", "False", "(-1, 10)"), "invalid shape"},
	{header("'<f4'", "False", "(\x1b, 10)"), `invalid shape "\x1b, 10"`},
	{header("'<f4'", "False", "(4294967296, 4294967296, 2)"), "beyond the limit"},
	{header("'<f4'", "False", "("+strings.Repeat("1,", 65)+")"), "in 64 axes"},
}

func TestFaultsAreNamed(t *testing.T) {
	for _, test := range faults {
		e, err := ReadHeader(bytes.NewReader(test.file))
		if err == nil {
			err = e.Unreadable
		}
		if err == nil || !strings.Contains(err.Error(), test.cause) {
			t.Errorf("%q: got error %v; want %q", test.file, err, test.cause)
		}
	}
}

// A header that is accepted is refused without its last byte.
func FuzzReadHeader(f *testing.F) {
	for _, test := range faults {
		f.Add(test.file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		src := bytes.NewReader(file)
		if _, err := ReadHeader(src); err == nil {
			if _, err := ReadHeader(bytes.NewReader(file[:len(file)-src.Len()-1])); err == nil || !strings.Contains(err.Error(), "cut short") {
				t.Fatalf("got error %v", err)
			}
		}
	})
}
