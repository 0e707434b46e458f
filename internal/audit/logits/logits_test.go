package logits

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

const (
	clean      = "[[1.5 -2.25 3] [0.125 10 -0.5]]"
	transposed = "[[1.5 0.125] [-2.25 10] [3 -0.5]]"
	cleanTable = "1.5,-2.25,3\n0.125,10,-0.5\n"
)

func littleEndian(values any) string {
	b, err := binary.Append(nil, binary.LittleEndian, values)
	if err != nil {
		panic(err)
	}
	return string(b)
}

var (
	doubles   = littleEndian([]float64{1.5, -2.25, 3, 0.125, 10, -0.5})
	singles   = littleEndian([]float32{1.5, -2.25, 3, 0.125, 10, -0.5})
	halves    = littleEndian([]uint16{0x3e00, 0xc080, 0x4200, 0x3000, 0x4900, 0xb800})
	bfloat16s = littleEndian([]uint16{0x3fc0, 0xc010, 0x4040, 0x3e00, 0x4120, 0xbf00})
)

func npyFile(descr, shape, data string) string {
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }\n", descr, shape)
	return "\x93NUMPY\x01\x00" + littleEndian(uint16(len(text))) + text + data
}

var (
	cleanArray = npyFile("<f4", "2, 3", singles)
	otherArray = npyFile("<f4", "3, 2", singles)
	labels     = npyFile("<i8", "1,", "12345678")
)

// zipped takes names and contents in turn.
func zipped(method uint16, files ...string) string {
	var b strings.Builder
	z := zip.NewWriter(&b)
	for file := range slices.Chunk(files, 2) {
		w, _ := z.CreateHeader(&zip.FileHeader{Name: file[0], Method: method})
		_, _ = io.WriteString(w, file[1])
	}
	_ = z.Close()
	return b.String()
}

// tensors takes the name, type, shape and data of each in turn.
func tensors(fields ...string) string {
	header, data := `{"__metadata__":{"format":"pt"}`, ""
	for f := range slices.Chunk(fields, 4) {
		header += fmt.Sprintf(`,%q:{"dtype":%q,"shape":[%s],"data_offsets":[%d,%d]}`, f[0], f[1], f[2], len(data), len(data)+len(f[3]))
		data += f[3]
	}
	return littleEndian(uint64(len(header)+1)) + header + "}" + data
}

func gzipped(s string) string {
	var b strings.Builder
	w := gzip.NewWriter(&b)
	_, _ = io.WriteString(w, s)
	_ = w.Close()
	return b.String()
}

// bzipped is cleanTable. Go has no bzip2 compressor.
const bzipped = "\x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\xaa\xf7\xaa\x47\x00\x00\x07\xd8\x00\x00\x10\x00\x07\x7a\x00\x20\x00\x21\xa6\x8d\x34\xd0\x83\x26\x23\xa3\x34\x85\xc3\x03\xe3\xb3\x15\xe1\x0c\x78\xbb\x92\x29\xc2\x84\x85\x57\xbd\x52\x38"

// read returns the vectors and the description, or else the error.
func read(src io.Reader, args string) (vectors string, d Description) {
	var opts Options
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	opts.AddFlags(flags)
	if err := flags.Parse(strings.Fields(args)); err != nil {
		return err.Error(), d
	}
	r, err := NewReader(src, opts)
	if err != nil {
		return err.Error(), d
	}
	defer r.Close()
	var all [][]float64
	for {
		x, err := r.Next()
		if errors.Is(err, io.EOF) {
			return fmt.Sprint(all), r.Describe()
		}
		if err != nil {
			return err.Error(), d
		}
		all = append(all, slices.Clone(x))
	}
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

// check reads a file from disk, from a pipe and through gzip.
func check(t *testing.T, file, args, want string) {
	t.Helper()
	for _, src := range []io.Reader{tempFile(t, file), strings.NewReader(file), strings.NewReader(gzipped(file))} {
		if got, _ := read(src, args); !strings.Contains(got, want) {
			t.Errorf("%.100q with %q gives %s; want %s", file, args, got, want)
		}
	}
}

// cleanFiles all hold the clean vectors.
func cleanFiles() []string {
	files := []string{
		cleanTable, cleanArray, npyFile("<V2", "2, 3", bfloat16s), npyFile("<d", "2, 3", doubles),
		tensors("x", "F64", "2,3", doubles), tensors("x", "F32", "2,3", singles), tensors("x", "F16", "2,3", halves),
		tensors("ids", "I8", "3", "abc", "loss", "F16", "", "ab", "x", "BF16", "2,3", bfloat16s, "z", "BOOL", "1", "a"),
		tensors("hidden", "F32", "6", singles, "model.logits", "F16", "2,3", halves),
		zipped(zip.Store, "arr_0.npy", cleanArray),
		zipped(zip.Deflate, "labels.npy", labels, "x.npy", cleanArray, "README", "text"),
		zipped(zip.Deflate, "a.npy", otherArray, "logits.npy", cleanArray),
		`{"columns": [0, 1, 2], "index": [0, 1], "data": [[1.5, -2.25, 3], [0.125, 10, -0.5]]}`,
		"{\"p\": [0.5], \"logits\": [1.5, -2.25, 3]}\n{\"p\": [0.5], \"logits\": [0.125, 10, -0.5]}\n",
	}
	for _, text := range []string{"+1.5,\u00a0−2.25,3\n.125,10.,−0.5\n", clean} {
		for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
			for _, units := range []any{utf16.Encode([]rune("\ufeff" + text)), utf16.Encode([]rune(text)), []rune("\ufeff" + text)} {
				b, _ := binary.Append(nil, order, units)
				files = append(files, string(b))
			}
		}
	}
	return files
}

func TestEveryKindOfFileAlongEitherAxis(t *testing.T) {
	for _, file := range cleanFiles() {
		check(t, file, "", clean)
		check(t, file, "-axis -1", clean)
		check(t, file, "-axis 0", transposed)
		check(t, file, "-axis 2", "-axis is 2, but")
	}
}

func TestCompressedFilesAreReadWholeOrRefused(t *testing.T) {
	for _, file := range []string{gzipped(cleanArray), gzipped(cleanTable), gzipped(clean), bzipped} {
		if got, _ := read(strings.NewReader(file), ""); got != clean {
			t.Errorf("%q gives %s", file, got)
		}
		for n := 10; n < len(file); n++ {
			if got, _ := read(strings.NewReader(file[:n]), ""); !strings.Contains(got, "cut short") {
				t.Errorf("%q gives %s", file[:n], got)
			}
		}
	}
}

func TestEveryCutOfABinaryFileIsRefused(t *testing.T) {
	for _, file := range []string{cleanArray, tensors("a", "I8", "2", "ab", "x", "F32", "2,3", singles), zipped(zip.Store, "x.npy", cleanArray)} {
		for n := 9; n < len(file); n++ {
			if got, _ := read(strings.NewReader(file[:n]), ""); !strings.Contains(got, "cut short") {
				t.Errorf("%q gives %s", file[:n], got)
			}
		}
		if _, err := NewReader(tempFile(t, file[:len(file)-1]), Options{}); err == nil || !strings.Contains(err.Error(), "cut short") {
			t.Errorf("on disk, %q is not refused at once: %v", file, err)
		}
	}
}

var cases = []struct{ file, args, want string }{
	{zipped(zip.Store, "a.npy", otherArray, "b.npy", cleanArray), "", `with -name: "a", float32 of shape (3, 2); "b", float32 of shape (2, 3)`},
	{zipped(zip.Store, "logits.npy", otherArray, "b.npy", cleanArray), "-name b", clean},
	{zipped(zip.Store, "a.npy", otherArray), "-name b", `-name "b" is not one of the file's arrays: "a"`},
	{zipped(zip.Store, "logits.npy", npyFile("<c8", "3,", singles), "b.npy", cleanArray), "", `"logits": the array's dtype is "<c8"`},
	{strings.Replace(zipped(zip.Store, "x.npy", cleanArray), singles, doubles[:24], 1), "", "checksum error"},
	{tensors("a\u00a0", "F8_E4M3", "2", "ab", "b", "F32", "2,3", singles), "", `-name: "a\u00a0", float8_e4m3fn of shape (2)`},
	{tensors("x", "F8_E4M3", "2,3", "\x3c\xc1\x44\x20\x52\xb0"), "", clean},
	{tensors("x", "F8_E4M3", "4", "\x01\x7e\xfe\xff"), "", "[[0.001953125 448 -448 NaN]]"},
	{tensors("x", "F8_E5M2", "4", "\x3e\x01\x7b\xfc"), "", "[[1.5 1.52587890625e-05 57344 -Inf]]"},
	{tensors("x", "F4", "2", "a"), "", `dtype is "F4": convert it`},
	{tensors("x", "I16", "2", littleEndian([]int16{3, -2})), "", "[[3 -2]]"},
	{npyFile("<i8", "1, 2", littleEndian([]int64{3, -2})), "", "[[3 -2]]"},
	{npyFile(">i4", "2,", "\x00\x00\x00\x03\xff\xff\xff\xfe"), "", "[[3 -2]]"},
	{npyFile("|i1", "2,", "\x03\xfe"), "", "[[3 -2]]"},
	{npyFile("|u1", "2,", "\x03\xfe"), "", "[[3 254]]"},
	{npyFile("<u4", "1, 2", littleEndian([]uint32{3, 1 << 31})), "", "[[3 2.147483648e+09]]"},
	{npyFile("<u8", "1, 2", littleEndian([]uint64{3, 1 << 63})), "", "[[3 9.223372036854776e+18]]"},
	{zipped(zip.Store, "q.npy", npyFile("|i1", "2,", "\x03\xfe"), "b.npy", cleanArray), "-name q", "[[3 -2]]"},
	{cleanArray, "-dtype float16", "are for text"},
	{tensors("a", "F32", "2,2", singles), "", "does not fill data_offsets"},
	{tensors("a", "F32", "1000000000,1000000000", singles), "", "beyond the limit"},
	{tensors("a", "F32", `"x"`, singles), "", `header is damaged at "a"`},
	{tensors(), "", "holds no arrays"},
	{littleEndian(uint64(1<<31)) + "{", "", "claims 2147483648 bytes"},
	{`{"a": [1.5, 2], "b": [2.5, 3]}`, "", "choose one with -name"},
	{`{"a": [1.5, 2], "b": [2.5, 3]}`, "-name b", "[[2.5 3]]"},
	{"[[1, 2]]\n[[3, 4], [5, 6]]", "-axis 1", "-axis can only be -1"},
	{cleanArray, "-name x", "leave out -name"},
	{cleanTable, "-name x", "this is a table"},
	{cleanArray, "-columns 2-", "this is a .npy file"},
	{clean, "-header no", "this is JSON or a printout"},

	{npyFile("<f4", "1, 3, 1, 1", singles[:12]), "", "has only one class: give -axis 1 for 3 classes"},
	{npyFile("<f4", "1, 3, 1, 1", singles[:12]), "-axis 1", "[[1.5 -2.25 3]]"},
	{npyFile("<f4", "", singles[:4]), "", "a single number"},
	{"[[1.5], [2.5]]", "", "-axis 0 for 2 classes"},
	{"1.5\n2.5\n", "", "[[1.5 2.5]]"},
	{"1.5\n2.5\n", "-columns 1", "[[1.5 2.5]]"},
	{",0\n0,1.5\n1,2.5\n", "", "[[1.5 2.5]]"},
	{"1,5\n2,5\n", "-decimal-comma", "[[1.5 2.5]]"},
	{"1.5\n2.5\n", "-axis 1", "[[1.5] [2.5]]"},
	{"```\n3\n1.5\n2.5\n```\n", "", "[[3 1.5 2.5]]"},
	{"0\n1\n2\n3\n", "", "[[0 1 2 3]]"},
	{"1.5\n", "", "only one number"},
	{"[" + strings.Repeat("7.00390625 1.00390625 3.14159274 17.0039062 ", 10) + "]", "", " 17.00390625]"}, // printed float32 values

	{"", "", "the file is empty"},
	{"\x93NUM", "", "cut short inside its .npy header"},
	{"\x80\x02}q\x00", "", "a Python pickle"},
	{"\x80\x05\x95", "", "a Python pickle"},
	{"\xfd7zXZ\x00\x00", "", "compressed with xz: pipe it in"},
	{"\x28\xb5\x2f\xfd\x00", "", "compressed with zstd"},
	{zipped(zip.Store, "x/data.pkl", ""), "", "a file of torch.save"},
	{zipped(zip.Store, "xl/workbook.xml", ""), "", "a spreadsheet"},
	{zipped(zip.Store, "a.csv", ""), "", "no .npy file in it"},

	{cleanTable, "-columns 1,3-", "[[1.5 3] [0.125 -0.5]]"},
	{cleanTable, "-header maybe", "want yes or no"},
	{cleanTable, "-axis x", "want a whole number"},
	{cleanTable, "-columns 0-2", "want columns such as"},
	{cleanTable, "-columns 3-2", "want columns such as"},
	{cleanTable, "-columns 1,", "want columns such as"},
}

func TestChoicesAndRefusals(t *testing.T) {
	for _, c := range cases {
		check(t, c.file, c.args, c.want)
	}
}

func TestLargeArchiveIsRefused(t *testing.T) {
	for _, files := range [][]string{slices.Repeat([]string{"a.npy", ""}, 1<<14+1), slices.Repeat([]string{strings.Repeat("a", 60_000), ""}, 80)} {
		if got, _ := read(strings.NewReader(zipped(zip.Store, files...)), ""); !strings.Contains(got, "beyond the limit of 16384 files") {
			t.Errorf("got %.200s", got)
		}
	}
}

func TestEndlessInputIsRefused(t *testing.T) {
	m := countingReader{src: strings.NewReader("1,2\n"), done: maxFileBytes - 1}
	if _, err := io.ReadAll(&m); err == nil || !strings.Contains(err.Error(), "512 GiB") {
		t.Errorf("got error %v", err)
	}
}

func TestDescription(t *testing.T) {
	const probabilities = "these look like probabilities"
	for file, want := range map[string]string{
		cleanArray:                                "{axis 1 of float32 of shape (2, 3) []}",
		tensors("x", "BF16", "2,3", bfloat16s):    `{axis 1 of "x", bfloat16 of shape (2, 3) []}`,
		"# a\n" + clean:                           "{axis 1 of numbers of shape (2, 3), and skipped 1 line []}",
		cleanTable:                                "{columns 1-3, and skipped 0 lines []}",
		"id,z\n7,1.5\n9,2.5\n":                    `{column 2, read downwards, and skipped 1 line [skipping column 1 ("id")]}`,
		"0.33,0.33,0.33\n1,0,0.0\n":               probabilities,
		"[0.25, 0.75]":                            probabilities,
		"0.25,0.75\n0.25,0.25\n":                  "lines []}",
		"-0.69,-0.69\n-inf,0\nnan,nan\n":          "look like log-probabilities, as every vector's log-sum-exp is 0, so the logits' own range was not tested",
		strings.Repeat("-10.375 ", 32_000) + "\n": "log-probabilities", // in bfloat16
		"-0.69,-0.69\n0,-4.5\n":                   "lines []}",
		npyFile("<u2", "2, 3", halves):            "look like the bits of 16-bit floats",
		"⎡15873  49280⎤\n⎣16896  12288⎦\n":        "look like the bits of 16-bit floats",
		"0,1\n1.5,2.5\n,\n0.5,1.25\n,\n":          "[reading the empty row on line 3 as NaN, which pandas writes so: delete any that is only a gap skipping the empty row on line 5]",
		zipped(zip.Store, "logits.npy", cleanArray, "teacher_logits.npy", otherArray, "labels.npy", labels): `[passing over "teacher_logits", float32 of shape (3, 2), which -name can choose]`,
		`{"teacher_logits": [1.5, 2], "logits": [1.5, 2], "lr": 0.1, "loss": 0.2}`:                          `[passing over "teacher_logits", numbers of shape (2), which -name can choose]`,
		`{"0":{"0":1.5,"1":0.5},"1":{"0":-2.5,"1":1.25}}`:                                                   "for columns, as pandas does: if each is a vector, say -orient index",
		`{"a.jpg":[1.5,-2.5],"b.jpg":null,"c.jpg":[0.5,1.25]}`:                                              "in 1 of the records",
		",0,1\n0,300.2,300.8\n": "to take them as written, say -dtype float64",
		"-0.25,1.25\n":          "lines []}",
	} {
		if _, d := read(strings.NewReader(file), ""); !strings.Contains(fmt.Sprint(d), want) {
			t.Errorf("%q: got %v; want %s", file, d, want)
		}
	}
}

func TestProgressClimbsToItsTotal(t *testing.T) {
	for _, file := range []string{npyFile("<f4", "64, 4096", strings.Repeat("\x00", 1<<20)), strings.Repeat(cleanTable, 10_000)} {
		var fractions []float64
		r, err := NewReader(tempFile(t, file), Options{Progress: func(done, total int64) { fractions = append(fractions, float64(done)/float64(total)) }})
		for err == nil {
			_, err = r.Next()
		}
		if !errors.Is(err, io.EOF) || len(fractions) < 4 || !slices.IsSorted(fractions) || fractions[len(fractions)-1] != 1 {
			t.Errorf("got %v, %v", fractions, err)
		}
	}
}

// Whatever the bytes, there is a vector or an error, and all is safe to print.
func FuzzReader(f *testing.F) {
	for _, file := range cleanFiles() {
		f.Add([]byte(file), uint8(0))
	}
	for i, c := range slices.Concat(cases, textCases) {
		f.Add([]byte(c.file), uint8(i))
	}
	f.Fuzz(func(t *testing.T, file []byte, choice uint8) {
		got, d := read(bytes.NewReader(file), []string{"", "-axis 0", "-axis -2", "-name b", "-orient columns", "-orient index", "-group-by 1", "-columns 2"}[choice%8])
		if got == "[]" || got == "EOF" || strings.Contains(got, "[[]") && d.Source != "" {
			t.Fatalf("got %s", got)
		}
		if text := fmt.Sprint(got, d); strings.ContainsFunc(text, func(r rune) bool { return r < ' ' }) {
			t.Fatalf("%q holds a control character", text)
		}
	})
}
