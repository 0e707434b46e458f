package nested

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

var errNotNested = errors.New("not for this package")

// parse returns a document, which the test closes.
func parse(t testing.TB, text string) (*Document, error) {
	start, ok := Find(text)
	if !ok {
		return nil, errNotNested
	}
	d, err := Parse(strings.NewReader(text[start.Offset:]), start, "")
	if err == nil {
		t.Cleanup(func() { d.Close() })
	}
	return d, err
}

func valuesOf(t testing.TB, d *Document, i int) []float64 {
	raw, err := io.ReadAll(d.Data(i))
	values := make([]float64, len(raw)/8)
	if _, err2 := binary.Decode(raw, binary.NativeEndian, values); err != nil || err2 != nil {
		t.Fatal(err, err2)
	}
	return values
}

// describe gives each array's name, shape and values, or else the error.
func describe(t testing.TB, text string) string {
	d, err := parse(t, text)
	if err != nil {
		return err.Error()
	}
	var arrays []string
	for i, e := range d.Entries {
		switch {
		case e.OnlyByName:
		case e.Table:
			arrays = append(arrays, fmt.Sprint("table ", e.Name, e.Shape))
		case e.Unreadable != nil:
			arrays = append(arrays, e.Unreadable.Error())
		default:
			arrays = append(arrays, fmt.Sprint(e.Name, e.Shape, valuesOf(t, d, i))+strings.Join(d.Notes(i), ""))
		}
	}
	return strings.ReplaceAll(strings.Join(arrays, "; "), ") [", ")[")
}

const clean = "(2, 2)[1.5 -2.25 3 -Inf]"

var documents = map[string]string{
	"[[1.5, -2.25], [3, -Infinity]]":                          clean,
	"\ufeff[\r\n [\r\n  1.5,\r\n  -2.25\r\n ],[3e0,-inf,],]":  clean,
	"[1.5, -2.25]\n\n[3, \"-Infinity\"]\n":                    clean,
	"[[ 1.5  -2.25]\n [ 3.     -inf]]\n":                      clean,
	"[(1.5, -2.25), (np.float32(3.0), np.float32(-inf))]":     clean,
	"array([[ 1.5 , -2.25],\n [ 3.  , -inf]], dtype=float32)": clean,
	"Run 7\n```python\n>>> print(x)\nlogits: tensor([[ 1.5000, -2.2500],\n [ 3.0000, -inf]], device='cuda:0',\n dtype=torch.bfloat16, grad_fn=<AddmmBackward0>)\n```": "logits" + clean,
	"Out[3]: Array([[1.5, -2.25], [3., -inf]], dtype=bfloat16)":                   clean,
	"tf.Tensor(\n[[ 1.5 -2.25]\n [ 3. -inf]], shape=(2, 2), dtype=float32)":       clean,
	"tensor([1.5, -2.25])\ntensor([3., -inf], size=(2,))\n":                       clean,
	"// logits\n[[1.5, /* a */ -2.25], // b\n [3, -inf]] # c":                     clean,
	"Output(loss=tensor(0.5), logits=tensor([[1.5, -2.25], [3, -inf]]), h=None)":  "logits" + clean,
	`{"n": 2, "words": ["a", "...", "]\""], "z": [[1.5, -2.25], [3, -Infinity]]}`: "z" + clean,
	`[{"z": [1.5, -2.25], "ok": true}, {"y": null, "z": [3, -Infinity]}]`:         "z" + clean,
	"{'out': {'z': array([1.5, -2.25])}}\n{'out': {'z': array([3., -inf])}}":      "out.z" + clean,
	"{\"a\": [1], \"b\": [2.5]}\n{\"a\": [3], \"b\": [4.5]}":                      "a(2, 1)[1 3]; b(2, 1)[2.5 4.5]",
	"[[[1, 2]], [[3, 4]], [[5, 6]]]":                                              "(3, 1, 2)[1 2 3 4 5 6]",
	"[[1, 2]]\n[[3, 4], [5, 6]]":                                                  "(3, 2)[1 2 3 4 5 6]",
	"{\"z\": [1, 2]}\n{\"z\": null}\n{}":                                          `z(2)[1 2]there is no list "z" in 2 of the records`,
	"torch.Size([2, 2])\ntensor([1.5, -2.25])\ntensor([3, -inf])":                 clean,
	"step 1 z: [1.5, -2.25]\ny = [7]\nstep 2 z tensor([3, -inf])":                 "step z" + clean + "; y(1)[7]",
	"[NaN, null]": "(2)[NaN NaN]null is read as NaN: write a masked class as -Infinity, which to_json turns into null but to_csv keeps",
}

func TestDocuments(t *testing.T) {
	for text, want := range documents {
		if got := describe(t, text); got != want {
			t.Errorf("%q gives %s; want %s", text, got, want)
		}
	}
}

var faults = map[string]string{
	"[[1.5 2.5 ... 3.5]\n [1.5 2.5 ... 3.5]]": `line 1: the printout is shortened with "..."`,
	"tensor([[1., 2.],\n ...,\n [1., 2.]])":   "line 2: the printout is shortened",
	"[[1, 2],\r[3]]":                          "line 2: the lists are ragged: 1 values here, but 2 on line 1",
	"title\n[[1, 2],\r\n[[3, 4]]]":            "line 3: the lists are ragged: they are 3 deep here, but 2 on line 2",
	"[[1, 2], []]":                            "a list is empty",
	"[1, [2, 3]]":                             "beside its single values",
	"[1.5, true]":                             `"true" is not a number`,
	"[1.5, 1e999]":                            "too large for float64",
	"[1,5 2,5]":                               `found "2" in place of a comma or ]`,
	"[1 2,5]":                                 "some values have a comma",
	"[1.5,, 2]":                               `found "," in place of a value`,
	"[1.5, 2]\n3.5 [1, 2]":                    `line 2: "3.5" is outside any list`,
	"[1.5, 2]\nThanks\n[1, 2]":                `line 2: "Thanks" is outside any list`,
	"[1.5, 2]\n...\n[1, 2]":                   "shortened",
	"[1.5, 2]\n3.5":                           `line 2: "3.5" is outside any list`,
	`{"z": [1, 2], "z": [3, 4]}`:              `has "z" twice`,
	`{"z" [1, 2]}`:                            "in place of a colon",
	`[{"a": "b"}]`:                            "found no numbers",
	`["a", "b"]`:                              `"a" is not a number`,
	"[1,\x00]":                                "binary data",
	"[" + strings.Repeat("1", 600) + "]":      "limit of 512 bytes",
	strings.Repeat("[", 100):                  "deeper than the limit of 64",
	strings.Repeat(`{"a":`, 100):              "deeper than the limit of 64",
	strings.Repeat(`{"abcdefghijklmno":`, 50): "limit of 512 bytes",
}

func TestFaultsAreNamed(t *testing.T) {
	for text, cause := range faults {
		if got := describe(t, text); !strings.Contains(got, cause) {
			t.Errorf("%.60q gives %s; want %s", text, got, cause)
		}
	}
	var many strings.Builder
	for i := range 1<<14 + 1 {
		fmt.Fprintf(&many, "{\"k%d\": [[1], [2]]}\n", i)
	}
	if got := describe(t, many.String()); !strings.Contains(got, "limit of 16384 different keys") {
		t.Errorf("got %.100s", got)
	}
}

func TestEveryCutIsRefused(t *testing.T) {
	for _, text := range []string{`{"z": [[1.5, -2.25], [3, 4]], "a": "b"}`, "tensor([[1.5, 2.5]], grad_fn=<Add>)", "[[1.5 2.5]\n [3.5 4.5]]"} {
		for n := strings.IndexAny(text, "[{") + 1; n < len(text); n++ {
			if got := describe(t, text[:n]); !strings.Contains(got, "cut short") {
				t.Errorf("%q gives %s", text[:n], got)
			}
		}
	}
}

func TestTablesAreLeftAlone(t *testing.T) {
	for _, text := range []string{
		"[CLS],1.5,2.5\n", "[,1.5,2.5\n", "{\t1.5\t2.5\n", "[1,] 1.5 2.5\n", "[1],1.5,2.5\n", "     [,1] [,2]\n", "a,1.5,2.5\n[[,1.5,2.5\n",
		"Logits (run 7)\n1.5,2.5\n", "[info] done\n1.5,2.5\n", "p(a),p(b)\n1.5,2.5\n", "# [1.5, 2.5]\n1.5,2.5\n",
		"z [0],z [1]\n1.5,2.5\n", "[[,1.5,2.5\n", "shape: (2, 2)\n1.5,2.5\n", "shape: [2, 2]\n1.5,2.5\n", "[2024-01-01 10:00] logits\n1.5,2.5\n",
	} {
		if _, ok := Find(text); ok {
			t.Errorf("%q is taken for nested lists", text)
		}
	}
}

func TestSkippedLinesAreCounted(t *testing.T) {
	if d, err := parse(t, "Title\n\n```\n[1, 2] # a\n# b\n```\n"); err != nil || d.SkippedLines != 4 {
		t.Errorf("got %+v, %v", d, err)
	}
}

func TestReadsWhatEncodingJSONWrites(t *testing.T) {
	type record struct {
		Text   string
		Logits [][3]float64
		IDs    []int32
	}
	records := rapid.SliceOfN(rapid.Make[record]().Filter(func(r record) bool { return len(r.Logits) > 0 }), 1, 5)
	for seed := range 100 {
		in := records.Example(seed)
		if seed == 0 { // beyond a run, and the spool's memory
			in[0].Logits = slices.Repeat([][3]float64{{1, 2, 3}}, 200_000)
		}
		var want []float64
		for _, r := range in {
			for _, x := range r.Logits {
				want = append(want, x[:]...)
			}
		}
		text, err := json.Marshal(in)
		if err != nil {
			t.Fatal(err)
		}
		d, err := Parse(strings.NewReader(string(text)), Start{}, "")
		if err != nil || d.Entries[0].Name != "Logits" || !slices.Equal(valuesOf(t, d, 0), want) {
			t.Fatalf("%.300s gives %v", text, err)
		}
	}
}

// Every array fills its shape, and is what package json makes of a plain matrix.
func FuzzParse(f *testing.F) {
	for _, texts := range []map[string]string{documents, faults} {
		for text := range texts {
			f.Add(text)
		}
	}
	f.Add("[[1.5, 2], [3e1, -0]]")
	f.Fuzz(func(t *testing.T, text string) {
		d, err := parse(t, text)
		if err != nil {
			if strings.ContainsFunc(err.Error(), func(r rune) bool { return r < ' ' }) {
				t.Fatalf("the error %q holds a control character", err)
			}
			return
		}
		for i, e := range d.Entries {
			if e.Unreadable != nil || e.Table {
				continue
			}
			values := valuesOf(t, d, i)
			if size, err := e.Shape.Values(); len(e.Shape) <= MaxDepth && (err != nil || size != int64(len(values))) {
				t.Fatalf("%d values in shape %v, %v", len(values), e.Shape, err)
			}
			var matrix [][]float64
			if json.Unmarshal([]byte(text), &matrix) == nil && !slices.ContainsFunc(values, math.IsNaN) && !slices.Equal(values, slices.Concat(matrix...)) {
				t.Fatalf("got %v; want %v", values, matrix)
			}
		}
	})
}
