package npy

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/x448/float16"
)

func file(descr, fortran, shape string, data []byte) []byte {
	text := fmt.Sprintf("{'descr': %s, 'fortran_order': %s, 'shape': %s, }\n", descr, fortran, shape)
	return slices.Concat([]byte(Magic+"\x01\x00"), binary.LittleEndian.AppendUint16(nil, uint16(len(text))), []byte(text), data)
}

// counting returns an array whose values, in C order, are 0, 1, 2 and so on.
func counting(descr string, fortran bool, shape ...int) []byte {
	values, tuple := []int{0}, "("
	for _, n := range shape {
		tuple += fmt.Sprint(n, ",")
		// A new last axis varies fastest in C order, and slowest in Fortran order.
		next := make([]int, len(values)*n)
		for i, v := range values {
			for j := range n {
				if fortran {
					next[j*len(values)+i] = v*n + j
				} else {
					next[i*n+j] = v*n + j
				}
			}
		}
		values = next
	}
	var order binary.AppendByteOrder = binary.LittleEndian
	if descr[0] == '>' {
		order = binary.BigEndian
	}
	var data []byte
	for _, v := range values {
		switch descr[2] {
		case '2':
			data = order.AppendUint16(data, float16.Fromfloat32(float32(v)).Bits())
		case '4':
			data = order.AppendUint32(data, math.Float32bits(float32(v)))
		case '8':
			data = order.AppendUint64(data, math.Float64bits(float64(v)))
		}
	}
	return file("'"+descr+"'", map[bool]string{true: "True", false: "False"}[fortran], tuple+")", data)
}

// sources returns b with random access, and as a mere stream.
func sources(b []byte) []io.Reader {
	return []io.Reader{bytes.NewReader(b), struct{ io.Reader }{bytes.NewReader(b)}}
}

func readAll(src io.Reader) (values []float64, columns int, err error) {
	r, err := NewReader(src)
	if err != nil {
		return nil, 0, err
	}
	defer r.Close()
	for {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			return values, columns, nil
		}
		if err != nil {
			return nil, 0, err
		}
		values, columns = append(values, row...), len(row)
	}
}

func checkCounting(t *testing.T, b []byte, shape ...int) {
	t.Helper()
	size := 1
	for _, n := range shape {
		size *= n
	}
	for _, src := range sources(b) {
		values, columns, err := readAll(src)
		if err != nil || len(values) != size || columns != shape[len(shape)-1] {
			t.Fatalf("%.80q: got %d values in rows of %d, %v", b, len(values), columns, err)
		}
		for i, v := range values {
			if v != float64(i) {
				t.Fatalf("%.80q: value %d is %v", b, i, v)
			}
		}
	}
}

func TestEveryTypeOrderAndRank(t *testing.T) {
	for _, descr := range []string{"<f2", ">f2", "<f4", ">f4", "<f8", ">f8"} {
		for _, shape := range [][]int{{1}, {7}, {3, 5}, {5, 1}, {2, 3, 4}, {3, 1, 4, 2, 5}} {
			checkCounting(t, counting(descr, false, shape...), shape...)
			checkCounting(t, counting(descr, true, shape...), shape...)
		}
	}
}

func TestFortranOrderBeyondOneBlock(t *testing.T) {
	for _, shape := range [][]int{{maxBlockRows + 3, 2}, {2000, 70, 2}, {3, 50000, 2}} {
		checkCounting(t, counting("<f8", true, shape...), shape...)
	}
}

func TestLaterVersionsAndOlderHeaders(t *testing.T) {
	v1 := counting("<f4", false, 2, 3)
	for _, major := range []byte{2, 3} {
		checkCounting(t, slices.Concat([]byte(Magic), []byte{major, 0}, v1[8:10], []byte{0, 0}, v1[10:]), 2, 3)
	}
	checkCounting(t, file(`"<f4"`, "False", "(2L, 3L)", v1[len(v1)-24:]), 2, 3)
}

var faults = []struct {
	file  []byte
	cause string
}{
	{[]byte("1.5,2.5,3.5\n"), "not a .npy file"},
	{[]byte(Magic + "\x09\x00"), "version 9.0"},
	{[]byte(Magic + "\x02\x00\xff\xff\xff\xff"), "claims 4294967295 bytes"},
	{file("'<i8'", "False", "(1,)", make([]byte, 8)), `dtype is "<i8"`},
	{file("'|O'", "False", "(1,)", nil), `dtype is "|O"`},
	{file("[('a', '<f4')]", "False", "(1,)", nil), "holds records"},
	{file("'<f4'", "Maybe", "(1,)", nil), "lacks a valid"},
	{file("'<f4'", "False", "()", make([]byte, 4)), "single number"},
	{file("'<f4'", "False", "(0, 10)", nil), "empty"},
	{file("'<f4'", "False", "(-1, 10)", nil), "invalid shape"},
	{file("'<f4'", "False", "(\x1b, 10)", nil), `invalid shape (\x1b, 10)`},
	{file("'<f4'", "False", "(16777217,)", nil), "beyond the limit"},
	{file("'<f4'", "False", "(1000000000, 1000)", nil), "beyond the limit"},
	{file("'<f4'", "False", "(4294967296, 4294967296, 2)", nil), "beyond the limit"},
	{file("'<f4'", "False", "(65536, 65536, 65536, 65536, 1)", nil), "beyond the limit"},
	{file("'<f4'", "False", "(1000000, 1000)", make([]byte, 8)), "needs 4000000000 bytes of data, but there are 8"},
	{file("'<f8'", "False", "(1000, 16777216)", make([]byte, 8)), "cut short"},
	{file("'<f8'", "True", "(1000, 16777216)", make([]byte, 8)), "cut short"},
	{append(counting("<f4", false, 2, 3), 0), "more data follows"},
	{append(counting("<f4", true, 2, 3), 0), "more data follows"},
}

func TestFaultsAreNamedInLittleMemory(t *testing.T) {
	for _, test := range faults {
		for _, src := range sources(test.file) {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			_, _, err := readAll(src)
			runtime.ReadMemStats(&after)
			if err == nil || !strings.Contains(err.Error(), test.cause) {
				t.Errorf("%q: got error %v; want %q", test.file, err, test.cause)
			}
			if used := after.TotalAlloc - before.TotalAlloc; used > 1<<20 {
				t.Errorf("%q: allocated %d bytes", test.file, used)
			}
		}
	}
}

func TestEveryCutIsRefused(t *testing.T) {
	for _, b := range [][]byte{counting("<f4", false, 2, 3), counting("<f4", true, 2, 3)} {
		for n := range b {
			for _, src := range sources(b[:n]) {
				if _, _, err := readAll(src); err == nil || !strings.Contains(err.Error(), "cut short") {
					t.Errorf("%q: got error %v", b[:n], err)
				}
			}
		}
	}
}

func TestFortranStreamLeavesNoFile(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	t.Setenv("TMP", dir)
	checkCounting(t, counting("<f4", true, 2, 3), 2, 3)
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("left %v, %v", left, err)
	}
}

// A file reads the same with and without random access, and never yields more
// values than it holds.
func FuzzReader(f *testing.F) {
	for _, test := range faults {
		f.Add(test.file)
	}
	f.Add(counting("<f2", false, 2, 3))
	f.Add(counting(">f4", true, 2, 3, 2))
	f.Add(counting("<f8", true, 4))
	f.Fuzz(func(t *testing.T, b []byte) {
		src := sources(b)
		direct, _, directErr := readAll(src[0])
		streamed, _, streamErr := readAll(src[1])
		if (directErr == nil) != (streamErr == nil) || fmt.Sprint(direct) != fmt.Sprint(streamed) {
			t.Fatalf("a file gives %v, %v, but a stream %v, %v", direct, directErr, streamed, streamErr)
		}
		if directErr == nil && (len(direct) == 0 || 2*len(direct) > len(b)) {
			t.Fatalf("%d values from %d bytes", len(direct), len(b))
		}
	})
}
