package idx_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/idx"
)

// matrix is a 2 × 3 array, spelled out from the format's definition.
const matrix = "\x00\x00\x08\x02" + "\x00\x00\x00\x02" + "\x00\x00\x00\x03" + "\x01\x02\x03\xfd\xfe\xff"

type array struct {
	Shape []int
	Data  []byte
}

func read(r io.Reader) (array, error) {
	var data bytes.Buffer
	shape, err := idx.Copy(&data, r)
	return array{shape, data.Bytes()}, err
}

var matrixArray = array{Shape: []int{2, 3}, Data: []byte{1, 2, 3, 253, 254, 255}}

func header(dims ...uint32) string {
	b := []byte{0, 0, 8, byte(len(dims))}
	for _, dim := range dims {
		b = binary.BigEndian.AppendUint32(b, dim)
	}
	return string(b)
}

// zipper is shared because making one would take most of the fuzzer's time.
var zipper, _ = gzip.NewWriterLevel(nil, gzip.HuffmanOnly)

func gzipped(s string) string {
	var b strings.Builder
	zipper.Reset(&b)
	_, _ = io.WriteString(zipper, s) // a Builder cannot fail
	_ = zipper.Close()
	return b.String()
}

func zipped(s string) string {
	var b strings.Builder
	w := zip.NewWriter(&b)
	member, _ := w.Create("matrix")
	_, _ = io.WriteString(member, s)
	_ = w.Close()
	return b.String()
}

func tarred(s string, format tar.Format) string {
	var b strings.Builder
	w := tar.NewWriter(&b)
	_ = w.WriteHeader(&tar.Header{Name: "matrix", Size: int64(len(s)), Format: format})
	_, _ = io.WriteString(w, s)
	_ = w.Close()
	return b.String()
}

// damaged flips the byte of s that is fromEnd bytes before its end.
func damaged(s string, fromEnd int) string {
	b := []byte(s)
	b[len(b)-fromEnd] ^= 0xff
	return string(b)
}

var goodFiles = []struct {
	name, file string
	want       array
}{
	{"plain", matrix, matrixArray},
	{"gzipped", gzipped(matrix), matrixArray},
	{"two gzip members", gzipped(matrix[:7]) + gzipped(matrix[7:]), matrixArray},
	{"no elements", header(0, 28, 28), array{Shape: []int{0, 28, 28}}},
	{"elements that spell tar's mark", header(254) + strings.Repeat("\x00", 249) + "ustar",
		array{Shape: []int{254}, Data: append(make([]byte, 249), "ustar"...)}},
	{"dimension of two bytes", "\x00\x00\x08\x01\x00\x00\x01\x02" + strings.Repeat("\x07", 258),
		array{Shape: []int{258}, Data: bytes.Repeat([]byte{7}, 258)}},
}

var badFiles = []struct{ name, file, want string }{
	{"empty", "", "empty"},
	{"empty inside gzip", gzipped(""), "empty"},
	{"web page", "<!DOCTYPE html>", `not an IDX file: it starts with "<!DO"`},
	{"gzipped twice", gzipped(gzipped(matrix)), "gzipped twice"},
	{"zip archive", zipped(matrix), "a zip archive"},
	{"tar archive", tarred(matrix, tar.FormatPAX), "a tar archive"},
	{"gzipped tar archive", gzipped(tarred(matrix, tar.FormatGNU)), "a tar archive"},
	{"7z archive", "7z\xbc\xaf\x27\x1c\x00\x04", "a 7z archive"},
	{"bzip2", "BZh91AY&SY", "compressed with bzip2"},
	{"xz", "\xfd7zXZ\x00\x00\x04", "compressed with xz"},
	{"zstd", "\x28\xb5\x2f\xfd\x04", "compressed with zstd"},
	{"Git LFS pointer", "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"},
	{"little-endian", "\x01\x08\x00\x00\x01\x00\x00\x00\x05", "not an IDX file"},
	{"unknown type", "\x00\x00\x07\x01\x00\x00\x00\x00", "not an IDX file"},
	{"floats", "\x00\x00\x0d\x01\x00\x00\x00\x01\x3f\x80\x00\x00", "float32"},
	{"no dimensions", header() + "x", "0 dimensions"},
	{"cut in the header", matrix[:9], "cut short inside the header"},
	{"cut in the data", matrix[:16], "shape [2 3] needs 6 bytes, but only 4 follow"},
	{"trailing data", matrix + "\n", "too long"},
	{"trailing data inside gzip", gzipped(matrix + "\n"), "too long"},
	{"wrong checksum", damaged(gzipped(matrix), 6), "checksum"},
	{"claims the limit", header(idx.MaxSize) + "x", "only 1 follow"},
	{"claims the limit inside gzip", gzipped(header(1<<14, 1<<14) + "x"), "only 1 follow"},
	{"beyond the limit", header(1<<14, 1<<14+1), "beyond the limit of 256 MiB"},
	{"negative as an int32", header(math.MaxUint32, 28, 28), "[4294967295 28 28] is beyond the limit"},
	{"product wraps to zero", header(1<<16, 1<<16, 1<<16, 1<<16), "beyond the limit"},
}

func TestCopy(t *testing.T) {
	for _, tc := range goodFiles {
		got, err := read(iotest.OneByteReader(strings.NewReader(tc.file)))
		if err != nil || !slices.Equal(got.Shape, tc.want.Shape) || !bytes.Equal(got.Data, tc.want.Data) {
			t.Errorf("%s: got %v, %v; want %v", tc.name, got, err, tc.want)
		}
	}
}

func TestCopyRefusesBadFilesInLittleMemory(t *testing.T) {
	for _, tc := range badFiles {
		var err error
		allocated := allocatedBy(func() { _, err = read(strings.NewReader(tc.file)) })
		if err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%s: got error %v, want %q", tc.name, err, tc.want)
		}
		if allocated > 1<<20 {
			t.Errorf("%s: allocated %d bytes for a file of %d", tc.name, allocated, len(tc.file))
		}
	}
}

func TestCopyTakesConstantMemory(t *testing.T) {
	const size = 8 << 20
	file := gzipped(header(size) + strings.Repeat("\x00", size))
	var err error
	allocated := allocatedBy(func() { _, err = idx.Copy(io.Discard, strings.NewReader(file)) })
	if err != nil || allocated > 1<<20 {
		t.Errorf("allocated %d bytes for %d of data, with error %v", allocated, size, err)
	}
}

func allocatedBy(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestCopyRefusesEveryPrefix(t *testing.T) {
	for _, file := range []string{matrix, gzipped(matrix)} {
		for n := 1; n < len(file); n++ {
			if _, err := read(strings.NewReader(file[:n])); err == nil || !strings.Contains(err.Error(), "cut short") {
				t.Errorf("%d bytes of %q: got error %v, want it called cut short", n, file, err)
			}
		}
	}
}

func TestCopyKeepsTheReadersError(t *testing.T) {
	errDisk := errors.New("disk failed")
	for n := range len(matrix) + 1 {
		_, err := read(io.MultiReader(strings.NewReader(matrix[:n]), iotest.ErrReader(errDisk)))
		if !errors.Is(err, errDisk) {
			t.Errorf("failure after %d bytes: got error %v", n, err)
		}
	}
}

func TestWrite(t *testing.T) {
	var got strings.Builder
	if err := idx.Write(&got, matrixArray.Shape, matrixArray.Data); err != nil || got.String() != matrix {
		t.Errorf("wrote %q, %v; want %q", got.String(), err, matrix)
	}
}

func TestWriteRefusesBadArrays(t *testing.T) {
	for _, a := range []array{
		{Data: []byte{1}},
		{Shape: []int{2}, Data: []byte{1}},
		{Shape: []int{-1, -1}, Data: []byte{1}},
		{Shape: make([]int, 256)},
	} {
		var got strings.Builder
		if err := idx.Write(&got, a.Shape, a.Data); err == nil || got.Len() > 0 {
			t.Errorf("%v: wrote %q, with error %v", a, got.String(), err)
		}
	}
}

// FuzzCopy checks that an accepted file is exactly a header for the returned
// shape followed by the returned data, and that gzip makes no difference.
func FuzzCopy(f *testing.F) {
	for _, tc := range goodFiles {
		f.Add(tc.file)
	}
	for _, tc := range badFiles {
		f.Add(tc.file)
	}
	f.Fuzz(func(t *testing.T, file string) {
		a, err := read(strings.NewReader(file))
		if unzipped, zipErr := gzip.NewReader(strings.NewReader(file)); zipErr == nil {
			if err != nil {
				return
			}
			plain, zipErr := io.ReadAll(unzipped)
			if zipErr != nil {
				t.Fatalf("accepted a damaged gzip stream: %v", zipErr)
			}
			file = string(plain)
		}
		if _, zippedErr := read(strings.NewReader(gzipped(file))); (zippedErr == nil) != (err == nil) {
			t.Fatalf("got error %v, but %v once gzipped", err, zippedErr)
		}
		if err != nil {
			return
		}

		size := 1.0
		var dims []uint32
		for _, dim := range a.Shape {
			size *= float64(dim)
			dims = append(dims, uint32(dim))
		}
		if size != float64(len(a.Data)) || header(dims...)+string(a.Data) != file {
			t.Fatalf("read %q as %v", file, a)
		}
	})
}
