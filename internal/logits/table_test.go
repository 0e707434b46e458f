package logits

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"
)

func readAll(src io.Reader, opts Options) (vectors [][]float64, err error) {
	r, err := NewReader(src, opts)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	for {
		x, err := r.Next()
		if errors.Is(err, io.EOF) {
			return vectors, nil
		}
		if err != nil {
			return vectors, err
		}
		vectors = append(vectors, slices.Clone(x))
	}
}

// checkVectors compares by printing, so that NaN equals NaN.
func checkVectors(t *testing.T, text string, opts Options, want [][]float64) {
	t.Helper()
	for _, src := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
		if got, err := readAll(src, opts); err != nil || fmt.Sprint(got) != fmt.Sprint(want) {
			t.Fatalf("%.200q gives %v, %v; want %v", text, got, err, want)
		}
	}
}

var clean = [][]float64{{1.5, -2.25, 3}, {0.125, 10, -0.5}}

// spellings all hold the clean vectors.
var spellings = map[string]string{
	"comma":                    "1.5,-2.25,3\n0.125,10,-0.5\n",
	"comma and space":          "1.5, -2.25, 3\n0.125, 10, -0.5\n",
	"tab":                      "1.5\t-2.25\t3\n0.125\t10\t-0.5\n",
	"bar":                      "1.5|-2.25|3\n0.125|10|-0.5\n",
	"aligned":                  "  1.5   -2.25   3\n  0.125 \t10    -0.5  \n",
	"aligned by tabs":          "1.5\t\t-2.25\t3\n0.125\t\t10\t-0.5\n",
	"savetxt":                  "# a b c\n1.500e+00 -2.250e+00 3.000e+00\n1.250e-01 1.000e+01 -5.000e-01\n# end\n",
	"Fortran":                  "1.5D+00 -2.25D+00 3D+00\n1.25D-01 1D+01 -5D-01\n",
	"semicolon":                "1.5;-2.25;3\n0.125;10;-0.5\n",
	"decimal comma":            "1,5;-2,25;3\n0,125;10;-0,5\n",
	"decimal comma and tab":    "1,500\t-2,250\t3\n0,125\t10\t-0,500\n",
	"decimal comma and space":  "1,5 -2,25 3\n0,125 10 -0,5\n",
	"decimal comma in quotes":  "\"1,5\",\"-2,25\",3\n\"0,125\",10,\"-0,5\"\n",
	"pandas":                   ",0,1,2\n0,1.5,-2.25,3.0\n1,0.125,10.0,-0.5\n",
	"pandas, no index":         "0,1,2\n1.5,-2.25,3.0\n0.125,10.0,-0.5\n",
	"pandas, no header":        "0,1.5,-2.25,3.0\n1,0.125,10.0,-0.5\n",
	"pandas, shuffled":         ",0,1,2\n71,1.5,-2.25,3.0\n4,0.125,10.0,-0.5\n",
	"pandas, class numbers":    ",3,5,8\n0,1.5,-2.25,3.0\n1,0.125,10.0,-0.5\n",
	"pandas, named index":      "id,0,1,2\n71,1.5,-2.25,3.0\n4,0.125,10.0,-0.5\n",
	"pandas, file names":       "file,0,1,2\n001.png,1.5,-2.25,3.0\n\"a, #2.png\",0.125,10.0,-0.5\n",
	"pandas, saved twice":      ",Unnamed: 0,0,1,2\n0,7,1.5,-2.25,3.0\n1,3,0.125,10.0,-0.5\n",
	"pandas, printed":          "       0      1    2\n0  1.500  -2.25  3.0\n1  0.125  10.00 -0.5\n",
	"pandas via a spreadsheet": ",0.00,1.00,2.00\n0.00,1.50,-2.25,3.00\n1.00,0.125,10.00,-0.50\n",
	"label column":             "a,b,c,label\n1.5,-2.25,3,2\n0.125,10,-0.5,1\n",
	"name column":              "a,b,c,animal\n1.5,-2.25,3,cat\n0.125,10,-0.5,dog\n",
	"R write.csv":              "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1.5,-2.25,3\n\"2\",0.125,10,-0.5\n",
	"R write.csv2":             "\"\";\"V1\";\"V2\";\"V3\"\n\"1\";1,5;-2,25;3\n\"2\";0,125;10;-0,5\n",
	"R write.table":            "\"V1\" \"V2\" \"V3\"\n\"1\" 1.5 -2.25 3\n\"2\" 0.125 10 -0.5\n",
	"R row names":              "a\tb\tc\nfirst one\t1.5\t-2.25\t3\nsecond\t0.125\t10\t-0.5\n",
	"title":                    "Logits of run 7, epoch 3\n\n1.5,-2.25,3\n0.125,10,-0.5\n",
	"title between spaces":     "Validation logits\n1.5 -2.25 3\n0.125 10 -0.5\n",
	"title and header":         "Logits;;\n;;\nGr\xf6\xdfe;\"b;\"\"c\"\"\";d\n1,5;-2,25;3\n;;\n0,125;10;-0,5\n;;\n",
	"separator hint":           "sep=;\n1,5;-2,25;3\n0,125;10;-0,5\n",
	"margins":                  ",1.5,-2.25,3,,\n,0.125,10,-0.5,,\n",
	"comments":                 "% one\n// two\n1.5,-2.25,3 # three\n\n  # four\n0.125,10,-0.5\n",
	"CRLF and BOM":             "\ufeff1.5,-2.25,3\r\n0.125,10,-0.5\r\n\x1a",
	"CR":                       "1.5,-2.25,3\r0.125,10,-0.5\r",
	"no last line end":         "1.5,-2.25,3\n0.125,10,-0.5",
	"typeset":                  "+1.5,\u00a0−2.25,3\n.125,10.,−0.5\n",
	"joined files":             "\ufeff0,1,2\n1.5,-2.25,3.0\n\ufeff0,1,2\n0.125,10.0,-0.5\n",
}

func TestSpellingsGiveTheCleanVectors(t *testing.T) {
	for name, text := range spellings {
		t.Run(name, func(t *testing.T) { checkVectors(t, text, Options{}, clean) })
	}
}

func TestSpecialValues(t *testing.T) {
	for want, cells := range map[float64][]string{
		math.Inf(1):  {"inf", "Inf", "+INF", "Infinity", "∞", "1.#INF"},
		math.Inf(-1): {"-inf", "-Inf", "-Infinity", "−∞", "-1.#INF00"},
		math.NaN():   {"nan", "NaN", "-nan", "NA", "<NA>", "#N/A", "#NUM!", "-nan(ind)", "-1.#IND", ""},
	} {
		for _, cell := range cells {
			checkVectors(t, cell+",2.5\n1.5,"+cell+"\n", Options{}, [][]float64{{want, 2.5}, {1.5, want}})
		}
	}
}

func TestNumbersAreNotMistakenForLabels(t *testing.T) {
	for text, want := range map[string][][]float64{
		"1,2,3":                         {{1, 2, 3}},
		"0 1 2\n":                       {{0, 1, 2}},
		"1,2,3\n4.5,5,6\n":              {{1, 2, 3}, {4.5, 5, 6}},
		"1000,1000\n":                   {{1000, 1000}},
		"0.0 1.0\n2.0 3.0\n":            {{0, 1}, {2, 3}},
		"0,.5\n0,1.5\n0,2.5\n0,3.5\n":   {{0, .5}, {0, 1.5}, {0, 2.5}, {0, 3.5}},
		"5,1\n7,2\n-3,0\n4,4\n2,-inf\n": {{5, 1}, {7, 2}, {-3, 0}, {4, 4}, {2, math.Inf(-1)}},
	} {
		checkVectors(t, text, Options{}, want)
	}
}

// ambiguous tables are refused with the cause, and read with the options.
var ambiguous = []struct {
	text, cause string
	opts        Options
	want        [][]float64
}{
	{"0,1\n5,3\n", `line 1: "0,1" could be a header`, Options{Header: Yes}, [][]float64{{5, 3}}},
	{"0,1\n5,3\n", "-header no", Options{Header: No}, [][]float64{{0, 1}, {5, 3}}},
	{"1,2\n.5,.5\n.5,.5\n.5,.5\n.5,.5\n", "-header yes", Options{Header: Yes}, slices.Repeat([][]float64{{.5, .5}}, 4)},
	{"0.0,1.0\n.5,.5\n.5,.5\n.5,.5\n.5,.5\n", "-header yes", Options{Header: Yes}, slices.Repeat([][]float64{{.5, .5}}, 4)},
	{"Logits, run 3\n0,1\n.5,.5\n", "line 2: \"0,1\" could be a header", Options{Header: Yes}, [][]float64{{.5, .5}}},
	{"a,b\n0,1\n.5,.5\n", "-header no", Options{Header: No}, [][]float64{{0, 1}, {.5, .5}}},
	{"1,250\t2,500\n", `line 1, column 1: the comma in "1,250"`, Options{DecimalComma: true}, [][]float64{{1.25, 2.5}}},
	{"1.5\n2.5\n", "line 1: one column", Options{Columns: Range{1, 1}}, [][]float64{{1.5}, {2.5}}},
	{"9,.5,.5\n4,.5,.5\n7,.5,.5\n1,.5,.5\n", "line 1: column 1 holds only whole", Options{Columns: Range{2, 0}}, slices.Repeat([][]float64{{.5, .5}}, 4)},
	{".5 .5 2.0\n.5 .5 0.0\n.5 .5 1.0\n.5 .5 0.0\n", "column 3 holds only whole", Options{Columns: Range{1, 2}}, slices.Repeat([][]float64{{.5, .5}}, 4)},
	{",a,b\n.5,1,2\n", "line 2: column 1 has no name", Options{Columns: Range{1, 0}}, [][]float64{{.5, 1, 2}}},
}

func TestAmbiguousTablesNeedAnOption(t *testing.T) {
	for _, test := range ambiguous {
		checkRefused(t, strings.NewReader(test.text), Options{}, test.cause)
		checkVectors(t, test.text, test.opts, test.want)
	}
}

func TestHeaderYesKeepsTheRowBelowNames(t *testing.T) {
	checkVectors(t, spellings["R write.csv"], Options{Header: Yes}, clean)
}

func checkRefused(t *testing.T, src io.Reader, opts Options, cause string) {
	t.Helper()
	if got, err := readAll(src, opts); err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %d vectors and error %v; want an error with %q", len(got), err, cause)
	}
}

// faults maps bad files to their causes.
var faults = map[string]string{
	"":                               "the file is empty",
	"\n# nothing\n":                  "no rows of numbers",
	"a,b,c\n":                        "no rows of numbers",
	",0,1,2\n":                       "no rows of numbers",
	"1.5,2,3\r\n\r\n4,5\r\n":         "line 3: the table is ragged: the number of columns is 2 here, but 3 on line 1",
	"1.5,2\n4,5,6\n":                 "line 2: the table is ragged",
	"1.5,2,3\n4,5":                   "line 2: the file is cut short",
	"1.5,2,3\n4,5,":                  "line 2: the file is cut short",
	"1.5,2,3\n4,5,-":                 "line 2: the file is cut short",
	"1.5,2,3\n4,5,6.5e+":             "line 2: the file is cut short",
	"1.5,oops,3\n4,5,6\n":            `line 1, column 2: "oops" is not a number`,
	"x,y,3.5\n4,5,6\n":               `line 1, column 1: "x" is not a number`,
	"1.5,2.5,x\n":                    `line 1, column 3: "x" is not a number`,
	"1.5,2\n#DIV/0!,2\n":             `line 2, column 1: "#DIV/0!" is not a number`,
	"1.5,2\n3,4\nTotal,6\n":          `line 3, column 1: "Total" is not a number`,
	"1.5,2\n3,\x1b[2J\n":             `"\x1b[2J" is not a number`,
	"1.5,2\n3,1_0\n":                 `"1_0" is not a number`,
	"1.5,1e999\n":                    "too large for float64",
	"[1.5, 2.5, 3.5]\n[1.5, 2, 3]\n": `"[1.5" is not a number`,
	"$1.5,2.5,3.5\n$2.5,2,3\n":       `"$1.5" is not a number`,
	"1,5;2,5\n1.234;2,5\n":           `line 2, column 1: "1.234" does not have the decimal mark ','`,
	"1,5;2,5\n1.234,5;2,5\n":         "none between thousands",
	"a,b\n1,5,2,5\n":                 "line 2: 4 columns under a header of 2",
	"a,b,c\n1.5,2.5,3.5,4.5\n":       "line 2: 4 columns, but the header on line 1 has 3",
	"id,label\n1,2\n":                "no column holds logits",
	"\x00\x00\x00\x00\x00\x01":       "line 1: this is binary data",
	"PK\x03\x04":                     "a zip archive",
	"\x93NUM":                        "cut short inside its .npy header",
	"\x1f\x8b\x08":                   "gzip data is damaged or cut short",
}

func TestFaultsAreNamed(t *testing.T) {
	for text, cause := range faults {
		checkRefused(t, strings.NewReader(text), Options{}, cause)
	}
	checkRefused(t, strings.NewReader("1.5,2\n"), Options{Columns: Range{2, 3}}, "asks for column 3, but there are 2")
}

func TestFaultsBeyondTheSample(t *testing.T) {
	good := strings.Repeat("1.5,,2.5\n", 2*sampleLines)
	for last, cause := range map[string]string{
		"1.5,\n":       "line 401: the table is ragged",
		"1.5,7,2.5\n":  `line 401: column 2 holds "7"`,
		"1.5,,2.5,7\n": "line 401: the table is ragged",
	} {
		checkRefused(t, strings.NewReader(good+last), Options{}, cause)
	}
}

func TestSortedLabelsAreNotAClass(t *testing.T) {
	start := strings.Repeat("1.5,2.5,0\n", 2*sampleLines)
	checkRefused(t, strings.NewReader(start+"1.5,2.5,1\n"), Options{}, "line 401: column 3 holds only whole numbers")
	want := append(slices.Repeat([][]float64{{1.5, 2.5, 0}}, 2*sampleLines), []float64{1, 2, 0.5}, []float64{1, 2, 3})
	checkVectors(t, start+"1,2,0.5\n1,2,3\n", Options{}, want)
}

func TestEveryCutOfAFixedFormatIsRefused(t *testing.T) {
	const row = "1.250000e+00 -2.525000e+01 3.750000e-02"
	start := strings.Repeat(row+"\n", 3)
	for n := 1; n < len(row); n++ {
		checkRefused(t, strings.NewReader(start+row[:n]), Options{}, "line 4: the file is cut short")
	}
	checkVectors(t, start+row, Options{}, slices.Repeat([][]float64{{1.25, -25.25, 0.0375}}, 4))
}

func TestNotesSayWhatIsSkipped(t *testing.T) {
	for name, want := range map[string][]string{
		"comma":            nil,
		"pandas":           {"the numbers start on line 2, below a title or header", "skipping column 1, which is an index or a label"},
		"aligned by tabs":  {"skipping column 2, which is empty"},
		"no last line end": {"line 2 has no line end: check that the file is whole"},
	} {
		var got []string
		_, err := readAll(strings.NewReader(spellings[name]), Options{Note: func(s string) { got = append(got, s) }})
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got notes %q, %v; want %q", name, got, err, want)
		}
	}
}

// Any mix of separator, decimal mark, line end, title, header and index reads
// back exactly, within the sample and beyond it.
func TestLayoutsCombine(t *testing.T) {
	layouts := rapid.Custom(func(t *rapid.T) (file struct {
		text string
		want [][]float64
	}) {
		sep := rapid.SampledFrom([]string{",", ";", "\t", " "}).Draw(t, "separator")
		end := rapid.SampledFrom([]string{"\n", "\r\n", "\r", "\n\n"}).Draw(t, "line end")
		comma := sep != "," && rapid.Bool().Draw(t, "decimal comma")
		header := rapid.SampledFrom([]string{"", "%d", `"V%d"`}).Draw(t, "header")
		index := rapid.Bool().Draw(t, "index")
		columns, rows := rapid.IntRange(2, 12).Draw(t, "columns"), rapid.SampledFrom([]int{2, 5, sampleLines + 9}).Draw(t, "rows")
		var text strings.Builder
		text.WriteString(rapid.SampledFrom([]string{"", "Logits" + end, "# 1, 2" + end}).Draw(t, "title"))
		if header != "" {
			var names []string
			if index {
				names = append(names, `""`)
			}
			for i := range columns {
				names = append(names, fmt.Sprintf(header, i))
			}
			text.WriteString(strings.Join(names, sep) + end)
		}
		for i := range rows {
			x := make([]float64, columns)
			var cells []string
			if index {
				cells = append(cells, strconv.Itoa(i))
			}
			for j := range x {
				x[j] = 20 * math.Sin(float64(1+i*columns+j))
				cell := strconv.FormatFloat(x[j], 'g', -1, 64)
				if comma {
					cell = strings.Replace(cell, ".", ",", 1)
				}
				cells = append(cells, cell)
			}
			text.WriteString(strings.Join(cells, sep) + end)
			file.want = append(file.want, x)
		}
		file.text = text.String()
		return file
	})
	for seed := range 300 {
		file := layouts.Example(seed)
		checkVectors(t, file.text, Options{}, file.want)
	}
}
