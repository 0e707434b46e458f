package logits

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"flag"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/maxshift-go/maxshift/internal/npy"
)

func cleanArray() string {
	var b strings.Builder
	_ = npy.WriteMatrix(&b, []float32{1.5, -2.25, 3, 0.125, 10, -0.5}, 3)
	return b.String()
}

func gzipped(s string) string {
	var b strings.Builder
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, s)
	_ = w.Close()
	return b.String()
}

// containers hold the clean vectors in forms other than UTF-8.
func containers() []string {
	text := spellings["typeset"]
	files := []string{cleanArray(), gzipped(cleanArray()), gzipped(text)}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		for _, units := range []any{utf16.Encode([]rune("\ufeff" + text)), utf16.Encode([]rune(text)), []rune("\ufeff" + text)} {
			b, _ := binary.Append(nil, order, units)
			files = append(files, string(b))
		}
	}
	return files
}

func TestContainersGiveTheCleanVectors(t *testing.T) {
	for _, file := range containers() {
		checkVectors(t, file, Options{}, clean)
	}
}

func TestCutGzipIsRefused(t *testing.T) {
	for _, file := range []string{gzipped(cleanArray()), gzipped(strings.Repeat(spellings["comma"], 500))} {
		for n := len(gzipMagic); n < len(file); n++ {
			checkRefused(t, strings.NewReader(file[:n]), Options{}, "cut short")
		}
	}
}

func TestTextOptionsAreRefusedForAnArray(t *testing.T) {
	checkRefused(t, strings.NewReader(cleanArray()), Options{Columns: Range{2, 0}}, "this is a .npy file")
}

func tempFile(t *testing.T, content string) *os.File {
	t.Helper()
	path := filepath.Join(t.TempDir(), "logits")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	f, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.Close() })
	return f
}

func TestCutArrayOnDiskIsRefusedAtOnce(t *testing.T) {
	array := cleanArray()
	if _, err := NewReader(tempFile(t, array[:len(array)-1]), Options{}); err == nil || !strings.Contains(err.Error(), "cut short") {
		t.Errorf("got error %v; want the file cut short", err)
	}
}

// endless repeats one byte for ever.
type endless byte

func (e endless) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = byte(e)
	}
	return len(p), nil
}

func TestLimits(t *testing.T) {
	checkRefused(t, endless('1'), Options{}, "line 1: longer than the limit of 64 MiB")
	checkRefused(t, endless(0), Options{}, "line 1: this is binary data")
	wide := strings.Repeat("1.5,2\n", sampleLines) + strings.Repeat(",", maxCells)
	checkRefused(t, strings.NewReader(wide), Options{}, "line 201: more than the limit of 4194304 columns")

	lines := newLineReader(endless('\n'))
	lines.bytes = maxTextBytes - 10
	if _, err := lines.next(); err == nil || !strings.Contains(err.Error(), "512 GiB") {
		t.Errorf("endless blank lines give error %v; want the limit", err)
	}
}

func TestFlags(t *testing.T) {
	parse := func(args string) (opts Options, err error) {
		flags := flag.NewFlagSet("", flag.ContinueOnError)
		flags.SetOutput(io.Discard)
		opts.AddFlags(flags)
		err = flags.Parse(strings.Fields(args))
		return opts, err
	}
	if o, err := parse("-header yes -columns 2-11 -decimal-comma"); err != nil || o.Header != Yes || o.Columns != (Range{2, 11}) || !o.DecimalComma {
		t.Errorf("got %+v, %v", o, err)
	}
	if o, err := parse("-header no -columns 3-"); err != nil || o.Header != No || o.Columns != (Range{3, 0}) {
		t.Errorf("got %+v, %v", o, err)
	}
	for _, args := range []string{"-header maybe", "-columns 3", "-columns 0-2", "-columns 3-2", "-columns -2", "-columns 1-x"} {
		if _, err := parse(args); err == nil {
			t.Errorf("%s is accepted", args)
		}
	}
}

// Whatever the bytes, the Reader gives at least one vector and all of one length,
// or an error that is safe to print.
func FuzzReader(f *testing.F) {
	for _, text := range spellings {
		f.Add([]byte(text), uint8(0))
	}
	for text := range faults {
		f.Add([]byte(text), uint8(0))
	}
	for i, test := range ambiguous {
		f.Add([]byte(test.text), uint8(i))
	}
	for _, file := range containers() {
		f.Add([]byte(file), uint8(0))
	}
	f.Fuzz(func(t *testing.T, file []byte, bits uint8) {
		opts := Options{Header: Choice(bits % 3), DecimalComma: bits&4 != 0}
		if first := int(bits >> 3 & 3); first > 0 {
			opts.Columns = Range{first, int(bits>>5&1) * (first + 1)}
		}
		vectors, err := readAll(bytes.NewReader(file), opts)
		if err != nil {
			if strings.ContainsFunc(err.Error(), func(r rune) bool { return r < ' ' }) {
				t.Fatalf("the error %q holds a control character", err)
			}
			return
		}
		if len(vectors) == 0 {
			t.Fatal("neither a vector nor an error")
		}
		for _, x := range vectors {
			if len(x) == 0 || len(x) != len(vectors[0]) {
				t.Fatalf("vectors of lengths %d and %d", len(vectors[0]), len(x))
			}
		}
	})
}
