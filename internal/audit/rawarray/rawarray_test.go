package rawarray

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// sources returns b with random access, and as a mere stream.
func sources(b []byte) []io.Reader {
	return []io.Reader{io.NewSectionReader(bytes.NewReader(b), 0, int64(len(b))), bytes.NewReader(b)}
}

func readAll(src io.Reader, l Layout, axis int) (values []float64, err error) {
	r, err := NewReader(src, l, axis)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	for {
		x, err := r.Next()
		if errors.Is(err, io.EOF) {
			return values, nil
		}
		if err == nil && len(x) != l.Shape[axis] {
			err = errors.New("a vector has the wrong length")
		}
		if err != nil {
			return nil, err
		}
		values = append(values, x...)
	}
}

// counting returns an array whose vectors along axis, one after another, hold 0, 1, 2 and so on.
func counting(l Layout, axis int) (data []byte) {
	size, _ := l.Shape.Values()
	index := make([]int, len(l.Shape))
	for range size {
		vector := 0
		for i, n := range l.Shape {
			if i != axis {
				vector = vector*n + index[i]
			}
		}
		data = AppendValues(data, float64(vector*l.Shape[axis]+index[axis]))
		for i := range index { // an odometer
			if !l.Fortran {
				i = len(index) - 1 - i
			}
			if index[i] = (index[i] + 1) % l.Shape[i]; index[i] > 0 {
				break
			}
		}
	}
	return data
}

func TestEveryAxisInEitherOrder(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	t.Setenv("TMP", dir)
	shapes := []Shape{{1}, {7}, {3, 5}, {5, 1}, {1, 3, 1, 1}, {2, 3, 4}, {3, 1, 4, 2, 5}, {5, 700, 2}}
	if !testing.Short() { // beyond one block, one read and the spool's memory
		shapes = append(shapes, Shape{maxBlockVectors + 3, 2}, Shape{2000, 70, 2}, Shape{3, 100_000, 2})
	}
	for _, shape := range shapes {
		for i := range 2 * len(shape) {
			l, axis := Native(shape), i/2
			l.Fortran = i%2 == 1
			data := counting(l, axis)
			for _, src := range sources(data) {
				values, err := readAll(src, l, axis)
				if err != nil || 8*len(values) != len(data) {
					t.Fatalf("%+v along %d: got %d values, %v", l, axis, len(values), err)
				}
				for i, v := range values {
					if v != float64(i) {
						t.Fatalf("%+v along %d: value %d is %v", l, axis, i, v)
					}
				}
			}
		}
	}
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("left %v, %v", left, err)
	}
}

func TestEveryTypeInEitherByteOrder(t *testing.T) {
	for typ, bits := range map[Type]string{Float64: "\xc0\x02\x00\x00\x00\x00\x00\x00", Float32: "\xc0\x10\x00\x00", Float16: "\xc0\x80", BFloat16: "\xc0\x10"} {
		data := []byte(bits + bits)
		for _, order := range []binary.ByteOrder{binary.BigEndian, binary.LittleEndian} {
			got, err := readAll(bytes.NewReader(data), Layout{Shape: Shape{2}, Type: typ, Order: order}, 0)
			if err != nil || !slices.Equal(got, []float64{-2.25, -2.25}) {
				t.Errorf("%v, %v: got %v, %v", typ, order, got, err)
			}
			slices.Reverse(data)
		}
	}
}

func TestFaultsAreNamedInLittleMemory(t *testing.T) {
	for _, test := range []struct {
		shape Shape
		bytes int
		cause string
	}{
		{Shape{0, 10}, 0, "empty"},
		{Shape{1, MaxClasses + 1}, 0, "beyond the limit"},
		{Shape{1e9, 1000}, 0, "beyond the limit"},
		{Shape{1 << 16, 2, 1 << 16}, 0, "beyond the limit"},
		{Shape{1 << 16, 1 << 16, 1 << 16, 1 << 16, 1}, 0, "beyond the limit"},
		{slices.Repeat(Shape{1}, MaxAxes+1), 8, "65 axes"},
		{Shape{1e6, 1000}, 8, "needs 8000000000 bytes of data, but there are 8"},
		{Shape{1000, MaxClasses}, 8, "cut short"},
		{Shape{2, 3}, 47, "cut short"},
		{Shape{2, 3}, 24, "cut short"},
		{Shape{2, 3}, 49, "more data follows"},
	} {
		for i, src := range slices.Concat(sources(make([]byte, test.bytes)), sources(make([]byte, test.bytes))) {
			l := Native(test.shape)
			l.Fortran = i >= 2
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			_, err := readAll(src, l, 1)
			runtime.ReadMemStats(&after)
			if err == nil || !strings.Contains(err.Error(), test.cause) {
				t.Errorf("%+v: got error %v; want %q", l, err, test.cause)
			}
			if used := after.TotalAlloc - before.TotalAlloc; used > 1<<20 {
				t.Errorf("%+v: allocated %d bytes", l, used)
			}
		}
	}
}
