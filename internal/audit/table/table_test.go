package table

import (
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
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

var twoByTwo = [][]float64{{1.5, -2.5}, {0.5, 1.25}}

// spellings all hold the clean vectors.
var spellings = map[string]string{
	"comma":                       "1.5,-2.25,3\n0.125,10,-0.5\n",
	"comma and space":             "1.5, -2.25, 3\n0.125, 10, -0.5\n",
	"tab":                         "1.5\t-2.25\t3\n0.125\t10\t-0.5\n",
	"bar":                         "1.5|-2.25|3\n0.125|10|-0.5\n",
	"aligned":                     "  1.5   -2.25   3\n  0.125 \t10    -0.5  \n",
	"aligned by tabs":             "1.5\t\t-2.25\t3\n0.125\t\t10\t-0.5\n",
	"savetxt":                     "# a b c\n1.500e+00 -2.250e+00 3.000e+00\n1.250e-01 1.000e+01 -5.000e-01\n# end\n",
	"Fortran":                     "1.5D+00 -2.25D+00 3D+00\n1.25D-01 1D+01 -5D-01\n",
	"semicolon":                   "1.5;-2.25;3\n0.125;10;-0.5\n",
	"decimal comma":               "1,5;-2,25;3\n0,125;10;-0,5\n",
	"decimal comma and tab":       "1,500\t-2,250\t3\n0,125\t10\t-0,500\n",
	"decimal comma and space":     "1,5 -2,25 3\n0,125 10 -0,5\n",
	"decimal comma in quotes":     "\"1,5\",\"-2,25\",3\n\"0,125\",10,\"-0,5\"\n",
	"pandas":                      ",0,1,2\n0,1.5,-2.25,3.0\n1,0.125,10.0,-0.5\n",
	"pandas, no index":            "0,1,2\n1.5,-2.25,3.0\n0.125,10.0,-0.5\n",
	"pandas, no header":           "0,1.5,-2.25,3.0\n1,0.125,10.0,-0.5\n",
	"pandas, shuffled":            ",0,1,2\n71,1.5,-2.25,3.0\n4,0.125,10.0,-0.5\n",
	"pandas, class numbers":       ",3,5,8\n0,1.5,-2.25,3.0\n1,0.125,10.0,-0.5\n",
	"pandas, named index":         "id,0,1,2\n71,1.5,-2.25,3.0\n4,0.125,10.0,-0.5\n",
	"pandas, file names":          "file,0,1,2\n001.png,1.5,-2.25,3.0\n\"a, #2.png\",0.125,10.0,-0.5\n",
	"pandas, saved twice":         ",Unnamed: 0,0,1,2\n0,7,1.5,-2.25,3.0\n1,3,0.125,10.0,-0.5\n",
	"pandas, printed":             "       0      1    2\n0  1.500  -2.25  3.0\n1  0.125  10.00 -0.5\n",
	"pandas via a spreadsheet":    ",0.00,1.00,2.00\n0.00,1.50,-2.25,3.00\n1.00,0.125,10.00,-0.50\n",
	"label column":                "a,b,c,label\n1.5,-2.25,3,2\n0.125,10,-0.5,1\n",
	"name column":                 "a,b,c,animal\n1.5,-2.25,3,cat\n0.125,10,-0.5,dog\n",
	"R write.csv":                 "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1.5,-2.25,3\n\"2\",0.125,10,-0.5\n",
	"R write.csv2":                "\"\";\"V1\";\"V2\";\"V3\"\n\"1\";1,5;-2,25;3\n\"2\";0,125;10;-0,5\n",
	"R write.table":               "\"V1\" \"V2\" \"V3\"\n\"1\" 1.5 -2.25 3\n\"2\" 0.125 10 -0.5\n",
	"R row names":                 "a\tb\tc\nfirst one\t1.5\t-2.25\t3\nsecond\t0.125\t10\t-0.5\n",
	"title":                       "Logits of run 7, epoch 3\n\n1.5,-2.25,3\n0.125,10,-0.5\n",
	"title between spaces":        "Validation logits\n1.5 -2.25 3\n0.125 10 -0.5\n",
	"title and header":            "Logits;;\n;;\nGr\xf6\xdfe;\"b;\"\"c\"\"\";d\n1,5;-2,25;3\n0,125;10;-0,5\n;;\n;;\n",
	"separator hint":              "sep=;\n1,5;-2,25;3\n0,125;10;-0,5\n",
	"margins":                     ",1.5,-2.25,3,,\n,0.125,10,-0.5,,\n",
	"comments":                    "% one\n// two\n1.5,-2.25,3 # three\n\n  # four\n0.125,10,-0.5\n",
	"CRLF and BOM":                "\ufeff1.5,-2.25,3\r\n0.125,10,-0.5\r\n\x1a",
	"CR":                          "1.5,-2.25,3\r0.125,10,-0.5\r",
	"no last line end":            "1.5,-2.25,3\n0.125,10,-0.5",
	"typeset":                     "+1.5,\u00a0−2.25,3\n.125,10.,−0.5\n",
	"tokens like comments":        ",a,b,c\n##ing,1.5,-2.25,3\n# a remark\n%,0.125,10,-0.5\n",
	"token first, no header":      "//\t1.5\t-2.25\t3\ncat\t0.125\t10\t-0.5\n",
	"tokens between spaces":       "cat 1.5 -2.25 3\n# the next one is rare\n# 0.125 10 -0.5\n",
	"tokens like numbers":         "token,a,b,c\n2,1.5,-2.25,3\nnone,0.125,10,-0.5\n",
	"tokens in brackets":          "[CLS],1.5,-2.25,3\n2,0.125,10,-0.5\n",
	"tokens last":                 "a,b,c,word\n1.5,-2.25,3,...\n0.125,10,-0.5,[SEP]\n",
	"token that is a quote":       "word\ta\tb\tc\n\"\t1.5\t-2.25\t3\n\"\t0.125\t10\t-0.5\n",
	"row commented out":           "1.5,-2.25,3\n#7.5,1,2\n# 7.5,1,2\n0.125,10,-0.5\n",
	"line breaks in quotes":       "text,a,b,\"c\nd\"\n\"one\n\n# \"\"two\"\",\n3\",1.5,-2.25,3\n\"\r\n\",0.125,10,-0.5\n",
	"numbers in text":             "img 2\t1.5\t-2.25\t3\nimg 3\t0.125\t10\t-0.5\n",
	"constant step":               "logit_0,logit_1,logit_2,step\n1.5,-2.25,3,70000\n0.125,10,-0.5,70000\n",
	"loss":                        "logit_0,logit_1,logit_2,loss\n1.5,-2.25,3,0.7\n0.125,10,-0.5,0.2\n",
	"timestamp":                   "timeStamp,z0,z1,z2\n1700000000.5,1.5,-2.25,3\n1700000001.5,0.125,10,-0.5\n",
	"step in the middle":          "cat,global_step,dog,eel\n1.5,7,-2.25,3\n0.125,9,10,-0.5\n",
	"step under savetxt":          "# logit_a logit_b logit_c step\n1.5 -2.25 3.0 7.0e4\n0.125 10.0 -0.5 7.0e4\n",
	"a class named target":        "background,target,clutter\n1.5,-2.25,3\n0.125,10,-0.5\n",
	"Markdown fence":              "```csv\na,b,c\n1.5,-2.25,3\n0.125,10,-0.5\n```\n",
	"Markdown table":              "|    |   0 |   1 |   2 |\n|---:|----:|----:|----:|\n| 0 | 1.5 | -2.25 | 3.0 |\n| 1 | 0.125 | 10.0 | -0.5 |\n",
	"R printed":                   "      [,1]  [,2] [,3]\n[1,] 1.500 -2.25  3.0\n[2,] 0.125 10.00 -0.5\n",
	"MATLAB":                      "x =\n\n   1.0e+03 *\n\n    0.0015   -0.00225    0.0030\n    0.000125    0.0100   -0.0005\n",
	"MATLAB, small":               "   1.0e-02 *\n150 -225 300\n12.5 1000 -50\n",
	"totals":                      ",a,b,c\nsum,1.5,-2.25,3\ntotal,0.125,10,-0.5\nTotal,1.625,7.75,2.5\nMean:,0.813,3.875,1.25\n",
	"header with exponents":       ",0E+00,1E+00,2E+00\n0E+00,1.5,-2.25,3\n1E+00,0.125,10,-0.5\n",
	"empty column of notes":       "z0,z1,z2,notes\n1.5,-2.25,3,\n0.125,10,-0.5,\n",
	"tokens that are all numbers": "word,a,b,c\nnone,1.5,-2.25,3\nnan,0.125,10,-0.5\n",
	"token with a point":          "token,a,b,c\n3.14,1.5,-2.25,3\nthe,0.125,10,-0.5\n",
	"tokens last, no header":      "1.5,-2.25,3,[CLS]\n0.125,10,-0.5,2\n",
	"indexed row commented out":   ",a,b,c\n0,1.5,-2.25,3\n#1,7.5,1,2\n# 2,7.5,1,2\n3,0.125,10,-0.5\n",
	"gap below a title":           "Logits,,\n,,\n1.5,-2.25,3\n0.125,10,-0.5\n",
	"gap beside an index":         ",a,b,c\n0,1.5,-2.25,3\n,,,\n1,0.125,10,-0.5\n",
	"index of two levels":         ",,a,b,c\nr,5,1.5,-2.25,3.0\ns,3,0.125,10.0,-0.5\n",
	"index of three levels":       ",,,a,b,c\n7,5,9,1.5,-2.25,3.0\n,3,2,0.125,10.0,-0.5\n",
	"two levels, saved twice":     "Unnamed: 0,Unnamed: 1,a,b,c\n7,5,1.5,-2.25,3.0\n7,3,0.125,10.0,-0.5\n",
	"score beside a series":       "z0,z1,z2,score\n1.5,-2.25,3,0.98\n0.125,10,-0.5,0.68\n",
	"largest logit":               "logit_0,logit_1,logit_2,max_logit\n1.5,-2.25,3,3.0\n0.125,10,-0.5,10.0\n",
	"scores of classes":           "cat_score,dog_score,eel_score\n1.5,-2.25,3\n0.125,10,-0.5\n",
	"labels not filled in":        "a,b,c,label\n1.5,-2.25,3,\n0.125,10,-0.5,\n",
	"lists":                       ",0\n0,\"[1.5, -2.25, 3.0]\"\n1,\"[0.125, 10.0, -0.5]\"\n",
	"lists alone":                 "z\n\"[1.5, -2.25, 3.0]\"\n\"[0.125, 10.0, -0.5]\"\n",
	"lists between tabs":          "a\t[1.5, -2.25, 3.0]\nb\t[0.125, 10.0, -0.5]\n",
	"lists of NumPy":              ",z\n0,[ 1.5  -2.25  3.  ]\n1,\"[ 0.125 10.\n -0.5  ]\"\n",
	"lists of NumPy's scalars":    ",z\n0,\"[np.float32(1.5), np.float32(-2.25), np.float32(3.0)]\"\n1,\"[np.float32(0.125), np.float32(10.0), np.float32(-0.5)]\"\n",
	"tensors":                     "id,z,score\n0,\"tensor([[1.5, -2.25, 3.]], device='cuda:0')\",0.3\n1,\"tensor([0.125, 10., -0.5,\n ])\",0.2\n",
	"lists named logits":          "ids,logits,probs,x\n\"[1, 2]\",\"[1.5, -2.25, 3]\",\"[0.5, 0.5]\",0.5\n\"[1, 2]\",\"[0.125, 10, -0.5]\",\"[0.5, 0.5]\",1.5\n",
	"joined files":                "\ufeff0,1,2\n1.5,-2.25,3.0\n\ufeff0,1,2\n0.125,10.0,-0.5\n",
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

// ambiguousTables are refused with the cause, and read with the options.
var ambiguousTables = []struct {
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
	{"1212,318,50256\n.5,.5,.5\n.5,.5,.5\n", "-header yes", Options{Header: Yes}, slices.Repeat([][]float64{{.5, .5, .5}}, 2)},
	{"Run 7, logits\n1212,318\n.5,.5\n", "-header yes", Options{Header: Yes}, [][]float64{{.5, .5}}},
	{"a,2.5\n.5,.5\n", "say -header yes", Options{Header: Yes}, [][]float64{{.5, .5}}},
	{".5,.5,70000\n.5,.5,70000\n", "column 3 holds only whole numbers", Options{Columns: Columns{{1, 2}}}, slices.Repeat([][]float64{{.5, .5}}, 2)},
	{".5,1,.5\n.5,0,.5\n.5,1,.5\n", "with -columns 1,3, or take it with -columns 1-3", Options{Columns: Columns{{1, 1}, {3, 3}}}, slices.Repeat([][]float64{{.5, .5}}, 3)},
	{"win,draw,loss\n.5,.5,.5\n", `column 3 ("loss") has a name`, Options{Columns: Columns{{1, 0}}}, [][]float64{{.5, .5, .5}}},
	{"background,target,clutter\n1,2,4\n", `column 2 ("target") has a name`, Options{Columns: Columns{{1, 0}}}, [][]float64{{1, 2, 4}}},
	{"z0,z1,gap\n.5,.5,.5\n", `column 3 ("gap") is not named as`, Options{Columns: Columns{{1, 2}}}, [][]float64{{.5, .5}}},
	{"p0,p1,logit0,logit1\n.5,.5,1.5,1.5\n", "-columns 3-4", Options{Columns: Columns{{3, 4}}}, [][]float64{{1.5, 1.5}}},
	{"9,.5,.5\n4,.5,.5\n7,.5,.5\n1,.5,.5\n", "line 1: column 1 holds only whole", Options{Columns: Columns{{2, 0}}}, slices.Repeat([][]float64{{.5, .5}}, 4)},
	{".5 .5 2.0\n.5 .5 0.0\n.5 .5 1.0\n.5 .5 0.0\n", "column 3 holds only whole", Options{Columns: Columns{{1, 2}}}, slices.Repeat([][]float64{{.5, .5}}, 4)},
	{"a,b,score\n1.5,-2.5,0.98\n0.5,1.25,0.68\n", `column 3 ("score") has a name that need not be a class's: leave it out with -columns 1-2`, Options{Columns: Columns{{1, 2}}}, twoByTwo},
	{"a,b,prob\n1.5,-2.5,0.98\n0.5,1.25,0.68\n", `column 3 ("prob") has a name`, Options{Columns: Columns{{1, 2}}}, twoByTwo},
	{"a,b,top_prob\n1.5,-2.5,0.98\n0.5,1.25,0.68\n", `column 3 ("top_prob") has a name`, Options{Columns: Columns{{1, 2}}}, twoByTwo},
	{"maxProbability,a,b\n0.98,1.5,-2.5\n0.68,0.5,1.25\n", `column 1 ("maxProbability") has a name`, Options{Columns: Columns{{2, 3}}}, twoByTwo},
	{"a,b,prob_a,prob_b\n1.5,-2.5,.9,.1\n0.5,1.25,.3,.7\n", "leave it out with -columns 1-2", Options{Columns: Columns{{1, 2}}}, twoByTwo},
	{"a,b,top_logit\n1.5,-2.5,1.5\n0.5,1.25,1.25\n", `column 3 ("top_logit") has a name`, Options{Columns: Columns{{1, 2}}}, twoByTwo},
	{strings.Repeat("1.5,-2.5,0.98\n0.5,1.25,0.68\n", 8), "column 3 alone stays between 0 and 1", Options{Columns: Columns{{1, 2}}}, slices.Repeat(twoByTwo, 8)},
	{"s,t\n[1.5 -2.5],[1.5 2.5]\n[0.5 1.25],[1.5 2.5]\n", "take it with -columns 1, or say -columns 2", Options{Columns: Columns{{1, 1}}}, twoByTwo},
	{"a,b,box\n1.5,-2.5,[1 2]\n0.5,1.25,[3 4]\n", "take it with -columns 3, or say -columns 1-2", Options{Columns: Columns{{1, 2}}}, twoByTwo},
	{",a,b\n.5,1,2\n", "line 2: column 1 has no name", Options{Columns: Columns{{1, 0}}}, [][]float64{{.5, 1, 2}}},
}

func TestAmbiguousTablesNeedAnOption(t *testing.T) {
	for _, test := range ambiguousTables {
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
	",a,b\ncat,1.5,2.5\n##ing,oops,2.5\n":                                 `line 3, column 2: "oops"`,
	",a,b\ncat,1.5,2.5\n##ing,2.5\n":                                      "line 3: the table is ragged",
	"1.5,2.5,\"\n1.5,2.5,cat\n1.5,2.5,\"\n":                               "line 1: a quote opens here",
	"a,1.5,2.5\nb,1.5,2.5\n\"b\nc\n":                                      "line 3: a quote opens here",
	"   0    1  ...    9\n0  1.5  2.5  ...  3.5\n1  1.5  2.5  ...  3.5\n": "shortened",
	"   0    1\n0  1.5  2.5\n..  ...  ...\n9  1.5  2.5\n":                 "shortened",
	"a,b,c\n1.5,#DIV/0!,2.5\n1.5,3,2.5\n":                                 `"#DIV/0!" is not a number`,
	",z\n0,[1.5 2.5 ... 3.5]\n":                                           "shortened",
	",z\n0,[1.5 2.5]\n1,[1.5 2.5 3.5]\n":                                  "line 3, column 2: the lists are ragged",
	",z\n0,[1.5 2.5]\n1,[1.5 2.5]\n2,[1.5 2":                              `line 4, column 2: "[1.5 2" is not a list`,
	"image,class,logit\na,cat,oops\na,dog,1.5\nb,cat,2.5\nb,dog,1.5\n":    `line 2, column 3: "oops" is not a number`,
	"1.5 ... 2.5\n": "shortened",
	" Columns 1 through 2\n1.5 2.5\n Columns 3 through 4\n1.5 2.5\n": "wrapped in blocks of columns",
	"a,b,c\ntensor(1.5),2.5,3.5\n":                                   `"tensor(1.5)" is not a number`,
	"\n# nothing\n":                                                  "no rows of numbers",
	"a,b,c\n":                                                        "no rows of numbers",
	",0,1,2\n":                                                       "no rows of numbers",
	"1.5,2,3\r\n\r\n4,5\r\n":                                         "line 3: the table is ragged: the number of columns is 2 here, but 3 on line 1",
	"1.5,2\n4,5,6\n":                                                 "line 2: the table is ragged",
	"1.5,2,3\n4,5":                                                   "line 2: the file is cut short",
	"1.5,2,3\n4,5,":                                                  "line 2: the file is cut short",
	"1.5,2,3\n4,5,-":                                                 "line 2: the file is cut short",
	"1.5,2,3\n4,5,6.5e+":                                             "line 2: the file is cut short",
	"1.5,oops,3\n4,5,6\n":                                            `line 1, column 2: "oops" is not a number`,
	"x,y,3.5\n4,5,6\n":                                               `line 1, column 1: "x" is not a number`,
	"1.5,2.5,x\n":                                                    `line 1, column 3: "x" is not a number`,
	"1.5,2\n#DIV/0!,2\n":                                             `line 2, column 1: "#DIV/0!" is not a number`,
	"1.5,2\n3,4\nTotal,6\n":                                          `line 3, column 1: "Total" is not a number`,
	"1.5,2\n3,\x1b[2J\n":                                             `"\x1b[2J" is not a number`,
	"1.5,2\n3,1_0\n":                                                 `"1_0" is not a number`,
	"1.5,1e999\n":                                                    "too large for float64",
	"[1.5, 2.5, 3.5\n[1.5, 2, 3\n":                                   `"[1.5" is not a number`,
	"$1.5,2.5,3.5\n$2.5,2,3\n":                                       `"$1.5" is not a number`,
	"1,5;2,5\n1.234;2,5\n":                                           `line 2, column 1: "1.234" does not have the decimal mark ','`,
	"1,5;2,5\n1.234,5;2,5\n":                                         "none between thousands",
	"a,b\n1,5,2,5\n":                                                 "line 2: 4 columns under a header of 2",
	"a,b,c\n1.5,2.5,3.5,4.5\n":                                       "line 2: 4 columns, but the header on line 1 has 3",
	"id,label\n1,2\n":                                                "no column holds logits",
	"\x00\x00\x00\x00\x00\x01":                                       "line 1: this is binary data",
}

func TestFaultsAreNamed(t *testing.T) {
	for text, cause := range faults {
		checkRefused(t, strings.NewReader(text), Options{}, cause)
	}
	checkRefused(t, strings.NewReader("1.5,2\n"), Options{Columns: Columns{{2, 3}}}, "asks for column 3, but there are 2")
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

// With index=False, pandas writes a row of NaN as nothing but separators.
func TestEmptyRowsAreNaNUnlessTheyEndTheTable(t *testing.T) {
	nan := []float64{math.NaN(), math.NaN()}
	for _, sep := range []string{",", ";", "\t", " "} {
		for text, want := range map[string][][]float64{
			"0,1\n1.5,2.5\n,\n0.5,1.25\n":                              {{1.5, 2.5}, nan, {0.5, 1.25}},
			"a,b\n,\n1.5,2.5\n,\n,\n.5,.5\n":                           {nan, {1.5, 2.5}, nan, nan, {0.5, 0.5}},
			",\n1.5,2.5\n\n0.5,1.25\n,\n,\n":                           {nan, {1.5, 2.5}, {0.5, 1.25}},
			"a,b\n" + strings.Repeat(",\n", sampleLines) + "1.5,2.5\n": append(slices.Repeat([][]float64{nan}, sampleLines), []float64{1.5, 2.5}),
		} {
			checkVectors(t, strings.ReplaceAll(text, ",", sep), Options{}, want)
		}
	}
	checkVectors(t, "z\n1.5\n\"\"\n2.5\n", Options{}, [][]float64{{1.5}, nan[:1], {2.5}})
	checkVectors(t, ",z\n0,[1.5 2.5]\n1,\n2,[1.5 2.5]\n", Options{}, [][]float64{{1.5, 2.5}, nan, {1.5, 2.5}})
}

func TestWrappedListsMayOutnumberTheSample(t *testing.T) {
	list := `"[` + strings.Repeat("1.5 2.5\n ", 2*sampleLines) + `]"`
	checkVectors(t, ",z\n0,"+list+"\n1,"+list+"\n", Options{}, slices.Repeat([][]float64{slices.Repeat([]float64{1.5, 2.5}, 2*sampleLines)}, 2))
}

func TestAWideLineIsRefusedWhileItIsRead(t *testing.T) {
	for _, sep := range []string{",", " ", "\t"} {
		src := strings.NewReader(strings.Repeat("1"+sep, 2*maxCells))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		checkRefused(t, src, Options{}, "line 1: more than the limit of 4194304 columns")
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; used > 64<<20 || src.Len() < maxCells {
			t.Errorf("with %q, it allocates %d bytes and leaves %d unread", sep, used, src.Len())
		}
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

func TestIndexMayBeAnyColumn(t *testing.T) {
	checkVectors(t, ".5,1.5,0\n.5,1.5,1\n.5,1.5,2\n", Options{}, slices.Repeat([][]float64{{.5, 1.5}}, 3))
	checkVectors(t, "a,b,\n.5,1.5,1\n.5,1.5,2\n.5,1.5,3\n", Options{}, slices.Repeat([][]float64{{.5, 1.5}}, 3))
}

func TestTotalIsATokenUnlessItAddsUp(t *testing.T) {
	checkVectors(t, "a,.5,1.5\nb,.5,1.5\ntotal,1,2.5\n", Options{}, [][]float64{{.5, 1.5}, {.5, 1.5}, {1, 2.5}})
}

func TestTokensBeyondTheSample(t *testing.T) {
	text := strings.Repeat("# a remark\n", 2*sampleLines) + ",a,b\n" + strings.Repeat("cat,1.5,2.5\n", sampleLines-2) +
		"\"a\nb\",1.5,2.5\n##s,1.5,2.5\n# a remark\n% up,1.5,2.5\n#1,1.5,2.5\n3.14,1.5,2.5\n```,1.5,2.5\n```\n"
	checkVectors(t, text, Options{}, slices.Repeat([][]float64{{1.5, 2.5}}, sampleLines+4))
}

func TestReaderSaysWhatItSkipped(t *testing.T) {
	for name, want := range map[string]string{
		"comma":                 "1-3 0 []",
		"pandas":                "2-4 1 [skipping column 1]",
		"comments":              "1-3 3 []",
		"line breaks in quotes": `2-4 2 [skipping column 1 ("text")]`,
		"step in the middle":    `1,3-4 1 [skipping column 2 ("global_step")]`,
		"MATLAB":                "1-3 2 [every value is multiplied by the common factor 1e+03]",
		"no last line end":      "1-3 0 [line 2 has no line end: check that the file is whole]",
	} {
		r, err := NewReader(strings.NewReader(spellings[name]), Options{})
		if err != nil {
			t.Fatal(err)
		}
		for err == nil {
			_, err = r.Next()
		}
		if got := fmt.Sprint(r.Columns(), r.SkippedLines(), r.Notes()); got != want {
			t.Errorf("%s: got %s; want %s", name, got, want)
		}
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
	checkRefused(t, endless(0), Options{}, "line 1: this is binary data")
	checkRefused(t, strings.NewReader("1.5,2\n\""+strings.Repeat("a\n", 2*maxRowLines)+`",2`), Options{}, "line 2: a quote opens here")
	if testing.Short() {
		return
	}
	checkRefused(t, endless('1'), Options{}, "line 1: longer than the limit of 64 MiB")
	wide := strings.Repeat(",", maxCells) + "1\n"
	checkRefused(t, strings.NewReader(wide), Options{}, "line 1: more than the limit of 4194304 columns")
	checkRefused(t, strings.NewReader(strings.Repeat("1.5,2.5\n", sampleLines)+wide), Options{}, "line 201: more than the limit")
}

// Whatever the text, every line that is not blank is read, counted as skipped or
// refused, and all vectors have one length.
func FuzzReader(f *testing.F) {
	for _, text := range spellings {
		f.Add(text, uint8(0))
	}
	for text := range faults {
		f.Add(text, uint8(0))
	}
	for i, test := range ambiguousTables {
		f.Add(test.text, uint8(i))
	}
	f.Fuzz(func(t *testing.T, text string, bits uint8) {
		opts := Options{Header: Choice(bits % 3), DecimalComma: bits&4 != 0}
		if first := int(bits >> 3 & 3); first > 0 {
			opts.Columns = Columns{{first, int(bits>>5&1) * (first + 1)}}
		}
		r, err := NewReader(strings.NewReader(text), opts)
		for err == nil {
			var x []float64
			if x, err = r.Next(); err == nil && (len(x) == 0 || len(x) != r.LogitsInRow()) {
				t.Fatalf("a vector of length %d, in %d classes", len(x), r.LogitsInRow())
			}
		}
		if strings.ContainsFunc(err.Error(), func(r rune) bool { return r < ' ' }) {
			t.Fatalf("the error %q holds a control character", err)
		}
		if !errors.Is(err, io.EOF) {
			return
		}
		lines, _ := newLineReader(strings.NewReader(text)).sample()
		all, filled := len(lines), len(slices.DeleteFunc(lines, line.isBlank))
		if n := int(r.rows + r.SkippedLines()); r.rows == 0 || all < sampleLines && !strings.Contains(text, `"`) && (n < filled || n > all) {
			t.Fatalf("read %d and skipped %d of %d lines", r.rows, r.SkippedLines(), filled)
		}
	})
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
	for seed := range 150 {
		file := layouts.Example(seed)
		checkVectors(t, file.text, Options{}, file.want)
	}
}
