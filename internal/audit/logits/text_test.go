package logits

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/x448/float16"
	"gorgonia.org/tensor"
)

const (
	square = "[[1.5 -2.5] [0.5 1.25]]"
	long   = "image,class,logit\na,cat,1.5\na,dog,-2.5\nb,cat,0.5\nb,dog,1.25\n"
)

var textCases = []struct{ file, args, want string }{
	// What DataFrame.to_json writes.
	{`{"0":{"0":1.5,"1":0.5},"1":{"0":-2.5,"1":1.25}}`, "", square},
	{`{"0":{"0":1.5,"1":-2.5},"1":{"0":0.5,"1":1.25}}`, "-orient index", square},
	{`{"0":{"a":1.5,"b":0.5},"1":{"a":-2.5,"b":1.25}}`, "-orient columns", square},
	{`{"0":{"a.jpg":1.5,"b.jpg":0.5},"1":{"a.jpg":-2.5,"b.jpg":1.25}}`, "", square},
	{`{"7":{"0":1.5,"1":-2.5},"3":{"0":0.5,"1":1.25}}`, "", square},
	{`{"(0, 0)":{"0":1.5,"1":-2.5},"(0, 1)":{"0":0.5,"1":1.25}}`, "", square},
	{`{"x":{"a":1.5,"b":-2.5,"label":0},"y":{"a":0.5,"b":1.25,"label":1}}`, "", square},
	{`{"schema":{"fields":[{"name":"t","type":"number"},{"name":0},{"name":1}],"primaryKey":["t"]},` +
		`"data":[{"t":0.25,"0":1.5,"1":-2.5},{"t":0.75,"0":0.5,"1":1.25}]}`, "", square},
	{`{"columns":["a","b","label"],"data":[[1.5,-2.5,0],[0.5,1.25,1]]}`, "", square},
	{`{"data":[[1.5,-2.5,0],[0.5,1.25,1]],"columns":["a","b","label"]}`, "-name data", square},
	{`{"logits":{"0":[1.5,-2.5],"1":[0.5,1.25]},"label":{"0":0,"1":1}}`, "", square},
	{`{"0":{"logits":[1.5,-2.5],"label":0},"1":{"logits":[0.5,1.25],"label":1}}`, "", square},
	{`{"columns":["label","z"],"index":[0,1],"data":[[0,[1.5,-2.5]],[1,[0.5,1.25]]]}`, "", square},
	{`{"0":1.5,"1":-2.5}`, "", "[[1.5 -2.5]]"},

	// Other named columns.
	{`[{"a":1.5,"b":-2.5},{"b":1.25,"a":0.5}]`, "", square},
	{`[{'a': np.float32(1.5), 'b': np.float32(-2.5)}, {'a': np.float32(0.5), 'b': np.float32(1.25)}]`, "", square},
	{`{"meta":{"lr":0.1},"results":[{"id":1,"logits":{"a":1.5,"b":-2.5}},{"id":2,"logits":{"a":0.5,"b":1.25}}]}`, "", square},
	{`{"a":[1.5,0.5],"b":[-2.5,1.25],"label":[0,1],"text":["x","y"]}`, "-orient columns", square},
	{`[{"a":1.5,"b":-2.5,"ids":[1,2]},{"a":0.5,"b":1.25,"ids":[3,4]}]`, "", "or the table with -columns"},
	{`[{"a":1.5,"b":-2.5,"ids":[1,2]},{"a":0.5,"b":1.25,"ids":[3,4]}]`, "-columns 1-2", square},
	{`[{"z":[1.5,-2.5],"loss":0.5,"acc":0.5},{"z":[0.5,1.25],"loss":0.5,"acc":0.5}]`, "", square},
	{`{"columns":["x"],"data":[[7.5]],"logits":[[1.5,-2.5],[0.5,1.25]]}`, "", square},
	{`[{"a":1.5,"b":-2.5},{"a":0.5}]`, "", `a record has no value for column 2 ("b")`},
	{`[{"a":1.5,"b":-2.5,"a":0.5}]`, "", `a record has "a" twice`},
	{strings.Repeat(`{"a":1.5,"b":-2.5}`+"\n", 200) + `{"a":1.5,"b":-2.5,"c":0.5}`, "", `line 201: the first records have no key "c"`},
	{`{"a":{"0":1.5,"1":0.5},"b":{"1":1.25,"0":-2.5}}`, "", "do not have the same rows in the same order"},
	{`{"columns":["a","b"],"data":[[1.5,-2.5],[0.5]]}`, "", "the table is ragged"},
	{`{"columns":["a","b"],"data":[[1.5,2]]}` + "\n" + `{"columns":["b","a"],"data":[[1.5,2]]}`, "", `line 2: the names under "columns" are not those on line 1`},
	{`[[1.5,-2.5]]`, "-columns 1", "without named columns"},

	// Vectors under keys.
	{`{"a.jpg":[1.5,-2.5],"b.jpg":[0.5,1.25]}`, "", square},
	{`{"a.jpg":[1.5,-2.5],"b.jpg":[0.5,1.25]}`, "-name b.jpg", "[[0.5 1.25]]"},
	{`{"a.jpg":[1.5,-2.5]}` + "\n" + `{"b.jpg":[0.5,1.25]}`, "", square},
	{`{"the":[1.5,-2.5],"cat":[0.5,1.25],"sat":[1.5,2]}`, "", "[[1.5 -2.5] [0.5 1.25] [1.5 2]]"},
	{`{"x":[1,2],"y":[3,4],"z":[1.5,-2.5]}`, "", "[[1.5 -2.5]]"},
	{`{"student":[1.5,-2.5],"teacher":[0.5,1.25]}`, "", "with -orient index if each is a vector"},
	{`{"student":[1.5,-2.5],"teacher":[0.5,1.25]}`, "-orient index", square},
	{`{"a.jpg":[1.5,-2.5],"b.jpg":[0.5]}`, "", "the lists are ragged: 1 values here, but 2"},

	// Escapes in keys.
	{`{"donn\u00e9es":[[1.5,-2.5],[0.5,1.25]],"b":[1.5]}`, "-name données", square},
	{`{"donn\u00e9es":[[1.5,-2.5],[0.5,1.25]],"b":[1.5]}`, `-name donn\u00e9es`, square},
	{`{'l\'\xe9t\xe9':[[1.5,-2.5],[0.5,1.25]],'b':[1.5]}`, "-name l'été", square},
	{`{"\ud83d\ude00\/x":[[1.5,-2.5],[0.5,1.25]],"b":[1.5]}`, "-name 😀/x", square},

	// One logit to a row.
	{long, "", `say -group-by 1 for one to each value of column 1 ("image"), -group-by 2 for`},
	{long, "-group-by 1", square},
	{long, "-group-by 2", "[[1.5 0.5] [-2.5 1.25]]"},
	{long, "-axis 0", "[[1.5 -2.5 0.5 1.25]]"},
	{long + "c,cat,1.5\n", "-group-by 1", "line 6: the group that starts here has 1 rows, but the first has 2"},
	{long, "-group-by 4", "asks for column 4, but there are 3"},
	{",,0\n0,0,1.5\n0,1,-2.5\n1,0,0.5\n1,1,1.25\n", "", "say -group-by 1"},
	{"batch,pos,class,z\n0,0,0,1.5\n1,0,0,0.5\n0,0,1,-2.5\n1,0,1,1.25\n", "-group-by 1-2", square},
	{"run,class,logit\nx,cat,1.5\nx,dog,-2.5\n", "", "[[1.5 -2.5]]"},
	{"class,score\ncat,1.5\ndog,-2.5\n", "", "[[1.5 -2.5]]"},
	{cleanTable, "-group-by 1", "is for one logit to a row, but there are 2"},

	{"z,label\n[ 1.5 -2.5],0\n[0.5  1.25],1\n", "", square},

	// Printed float16.
	{",0,1\n0,300.2,300.8\n", "", "[[300.25 300.75]]"},
	{"[[300.2 300.8]]", "", "[[300.25 300.75]]"},
	{",0,1\n0,300.2,300.8\n", "-dtype float64", "[[300.2 300.8]]"},
	{"300.2,300.7\n", "", "[[300.2 300.7]]"},
	{"16.06,16.07\n", "", "[[16.06 16.07]]"},
	{"1.1,2.2\n", "", "[[1.1 2.2]]"},
	{"300.2,1.5\n", "", "300.2 could be the float16 300.25 as NumPy and pandas print it: say which with -dtype float16 or"},
	{"300.2,0.01563\n", "-dtype float16", "[[300.25 0.015625]]"},

	// Gorgonia's printouts among other text, and damaged.
	{"2026/01/02 10:00:00 logits: ⎡ 1.5  -2.5⎤\n⎣ 0.5  1.25⎦\n", "", square},
	{"logits:\n⎡ 1.5  -2.5⎤\n⎣ 0.5  1.25⎦\n", "", square},
	{"x: Vector (2) [1]\n[1 2]\nlogits: Matrix (2, 2) [2 1]\n⎡ 1.5  -2.5⎤\n⎣ 0.5  1.25⎦\n", "", square},
	{"⎡+Inf  -Inf⎤\n⎣ NaN  1e+06⎦\n", "", "[[+Inf -Inf] [NaN 1e+06]]"},
	{"⎡ 1.5  -2.5⎤\n⎢ 0.5  1.25⎥\n", "", "cut short"},
	{"⎡ 1.5  -2.5⎤\n⎣ 0.5  1.2", "", "cut short"},
	{"Tensor-3 (2, 2, 2) [4 2 1]\n⎡ 1.5  -2.5⎤\n⎣ 0.5  1.25⎦\n", "", "cut short"},
	{"⎡ 1.5  -2.5⎤\n⎣ 0.5⎦\n", "", "ragged"},
	{"Matrix (3, 2) [1 3]\n[1 2 3 4 5 6]", "", "transposed, and printed flat"},
}

func TestTextIsReadRightOrRefusedWithAFlag(t *testing.T) {
	for _, c := range textCases {
		check(t, c.file, c.args, c.want)
	}
}

// asJSON returns a table in each of pandas' orientations. Its cells are JSON already.
func asJSON(names []string, rows [][]string) []string {
	object := func(n int, member func(i int) (key, value string)) string {
		members := make([]string, n)
		for i := range members {
			key, value := member(i)
			members[i] = strconv.Quote(key) + ":" + value
		}
		return "{" + strings.Join(members, ",") + "}"
	}
	var records, lists []string
	for _, row := range rows {
		records = append(records, object(len(names), func(j int) (string, string) { return names[j], row[j] }))
		lists = append(lists, "["+strings.Join(row, ",")+"]")
	}
	return []string{
		object(len(names), func(j int) (string, string) {
			return names[j], object(len(rows), func(i int) (string, string) { return strconv.Itoa(i), rows[i][j] })
		}),
		object(len(rows), func(i int) (string, string) { return strconv.Itoa(i), records[i] }),
		"[" + strings.Join(records, ",") + "]",
		strings.Join(records, "\n"),
		`{"schema":{"fields":[]},"data":[` + strings.Join(records, ",") + "]}",
		`{"columns":["` + strings.Join(names, `","`) + `"],"data":[` + strings.Join(lists, ",") + "]}",
	}
}

func TestJSONAndCSVAreTheSameTable(t *testing.T) {
	for _, test := range []struct{ csv, args, want string }{
		{"a,b\n1.5,-2.5\n0.5,1.25\n", "", square},
		{"a,b,label\n1.5,-2.5,0\n0.5,1.25,1\n", "", square},
		{"text,a,b\n\"x\",1.5,-2.5\n\"y\",0.5,1.25\n", "", square},
		{"z0,z1,loss\n1.5,-2.5,0.5\n0.5,1.25,0.25\n", "", square},
		{"a,b,score\n1.5,-2.5,0.98\n0.5,1.25,0.68\n", "", `column 3 ("score") has a name that need not be a class's: leave it out with -columns 1-2`},
		{"a,b,score\n1.5,-2.5,0.98\n0.5,1.25,0.68\n", "-columns 1-2", square},
		{"a,b\n1.5,0.5\n-2.5,1.25\n", "-axis 0", square},
		{"a,b\n1.5,null\n-Infinity,2.0\n", "", "[[1.5 NaN] [-Inf 2]]"},
		{"image,class,logit\n0,0,1.5\n0,1,-2.5\n1,0,0.5\n1,1,1.25\n", "", "say -group-by 1"},
		{"image,class,logit\n0,0,1.5\n0,1,-2.5\n1,0,0.5\n1,1,1.25\n", "-group-by 1", square},
	} {
		var rows [][]string
		for line := range strings.FieldsSeq(test.csv) {
			rows = append(rows, strings.Split(line, ","))
		}
		for _, file := range append(asJSON(rows[0], rows[1:]), test.csv) {
			check(t, file, test.args, test.want)
		}
	}
}

func TestRowsAndColumnsMayOutnumberTheLimitOnKeys(t *testing.T) {
	const many = 20_000
	for _, shape := range [][2]int{{many, 2}, {2, many}} {
		var names []string
		for j := range shape[1] {
			names = append(names, fmt.Sprint("logit_", j))
		}
		rows, want := make([][]string, shape[0]), make([][]float64, shape[0])
		var keyed []string
		for i := range rows {
			for j := range names {
				want[i] = append(want[i], float64(i+j)+1.5)
				rows[i] = append(rows[i], fmt.Sprint(want[i][j]))
			}
			keyed = append(keyed, fmt.Sprintf(`"%d.jpg":{"z":[%s]}`, i, strings.Join(rows[i], ",")))
		}
		for _, file := range append(asJSON(names, rows)[:2], "{"+strings.Join(keyed, ",")+"}") {
			if got, _ := read(strings.NewReader(file), ""); got != fmt.Sprint(want) {
				t.Errorf("%.100s gives %.200s", file, got)
			}
		}
	}
}

func TestManyNumberedRecordsNeedAnOrientation(t *testing.T) {
	file := asJSON([]string{"0", "1"}, slices.Repeat([][]string{{"1.5", "-2.5"}}, 11))[1]
	check(t, file, "", "say -orient columns if this is what to_json writes by default, or -orient index")
	check(t, file, "-orient index", fmt.Sprint(slices.Repeat([][]float64{{1.5, -2.5}}, 11)))
	check(t, `{"statistics":`+file+`,"z":[1.5,-2.5]}`, "", "[[1.5 -2.5]]")
}

func TestWhatGorgoniaPrints(t *testing.T) {
	for _, shape := range [][]int{{3}, {12}, {1, 3}, {2, 3}, {10, 2}, {2, 12}, {2, 2, 3}, {2, 1, 3}, {2, 3, 2, 2}, {2, 1, 1, 3}} {
		values := make([]float32, tensor.Shape(shape).TotalSize())
		for i := range values {
			values[i] = 1.5 - 1.25*float32(i*i%7)
		}
		x := tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values))
		whole := fmt.Sprint(slices.Collect(slices.Chunk(values, shape[len(shape)-1])))
		for _, verb := range []string{"%#v", "%+#v", "%+-#v", "%#.3f", "%v", "%+v", "%.3f", "%e", "%s"} {
			want := whole
			if !strings.Contains(verb, "#") && slices.Max(shape) > 8 {
				want = "the verb %#v"
			}
			check(t, fmt.Sprintf(verb, x), "", want)
		}
	}
	x := tensor.New(tensor.WithShape(2, 2, 2), tensor.WithBacking([]float64{1, 2, 3, 4, 5, 6, 7, 8}))
	check(t, fmt.Sprintf("%+#v", x), "-axis 1", "[[1 3] [2 4] [5 7] [6 8]]")
	check(t, fmt.Sprintf("%#v", x), "-axis 1", "which the verb %+#v adds")
	check(t, fmt.Sprint(tensor.New(tensor.WithShape(2, 1), tensor.WithBacking([]float64{1.5, 2}))), "", "[[1.5 2]]")
	check(t, fmt.Sprint(tensor.New(tensor.FromScalar(1.5))), "", "only one number")
}

func TestPrintedValuesAreReadAsTheTypeTheyCameFrom(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, test := range []struct {
		verb            byte
		precision, bits int
	}{
		{'g', 5, 16}, {'f', 4, 16}, {'g', 9, 32}, {'g', -1, 32}, {'e', 18, 32},
		{'g', 9, 64}, {'g', -1, 64}, {'f', 6, 64}, {'f', 2, 64}, {'f', 1, 64},
	} {
		var table strings.Builder
		want := make([][]float64, 2000)
		for i := range want {
			for _, end := range ",,\n" {
				v := 5 * rng.NormFloat64()
				if test.bits == 16 { // above 1, where four decimals tell them apart
					v = float64(float16.Fromfloat32(float32(v + 40)).Float32())
				}
				cell := strconv.FormatFloat(v, test.verb, test.precision, max(test.bits, 32))
				if test.bits > 16 {
					v, _ = strconv.ParseFloat(cell, test.bits)
				}
				want[i] = append(want[i], v)
				table.WriteString(cell + string(end))
			}
		}
		lists := "[" + strings.ReplaceAll(strings.TrimSpace(table.String()), "\n", "]\n[") + "]"
		for _, file := range []string{table.String(), lists} {
			if got, _ := read(strings.NewReader(file), ""); got != fmt.Sprint(want) {
				t.Errorf("%c%d of float%d: got %.100s; want %v", test.verb, test.precision, test.bits, got, want[:2])
			}
		}
	}
}
