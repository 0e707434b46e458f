package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/internal/audit/npy"
)

// The basic algorithm overflows fp16 on the second vector: exp(12) > 65504.
const table = ",0,1,2\n0,1.5,2,3\n1,12,9.5,-4\n"

func execute(stdin string, args ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	status = command(args, strings.NewReader(stdin), &out, &errs)
	return status, out.String(), errs.String()
}

func save(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestEveryRouteGivesOneReport(t *testing.T) {
	var array strings.Builder
	if err := npy.WriteMatrix(&array, []float32{1.5, 2, 3, 12, 9.5, -4}, 3); err != nil {
		t.Fatal(err)
	}
	_, want, _ := execute(table)
	want, source, _ := strings.Cut(want, "Read ")
	if !strings.HasPrefix(want, "fp16 with float32 sums, as in PyTorch: survives, off by up to 0.0") ||
		source != "2 vectors of 3 classes from columns 2-4, and skipped 1 line.\nNote: skipping column 1.\n" {
		t.Fatalf("got report\n%sRead %s", want, source)
	}
	for _, test := range [][]string{
		{table, "-"}, {array.String()}, {"", save(t, "a.csv", table)}, {"", save(t, "misnamed.csv", array.String()), "-format", "half,fp16"},
		{"7,1.5,2,3\n3,12,9.5,-4\n", "-columns", "2-"}, {"tensor([[1.5, 12], [2, 9.5], [3, -4]])", "-axis", "0"},
	} {
		if status, got, stderr := execute(test[0], test[1:]...); status != 0 || !strings.HasPrefix(got, want+"Read 2 vectors of 3 classes") {
			t.Errorf("%q: status %d, %s\n%s", test, status, stderr, got)
		}
	}
}

func TestTheGuideQuotesTheRealOutput(t *testing.T) {
	guide, err := os.ReadFile("../../docs/audit.md")
	_, stdout, _ := execute("", "-format", "bfloat16", "../../testdata/mnist-logits.npy")
	if err != nil || !strings.Contains(strings.ReplaceAll(string(guide), "\r", ""), "```text\n"+stdout+"```") {
		t.Errorf("docs/audit.md should quote\n%s%v", stdout, err)
	}
}

func TestDetailsFollowTheSummary(t *testing.T) {
	_, summary, _ := execute(table, "-format", "fp16,bf16")
	_, full, _ := execute(table, "-format", "fp16,bf16", "-details")
	details, ok := strings.CutPrefix(full, summary)
	if !ok || strings.Contains(summary, "Error bounds") || strings.Count(details, "Error bounds") != 2 {
		t.Errorf("got\n%s\nand with -details\n%s", summary, full)
	}
}

func TestCheckGoesByFloat32Sums(t *testing.T) {
	for _, test := range []struct {
		logits, formats string
		status          int
	}{
		{strings.Repeat("0 ", 512) + "\n", "bfloat16", 0}, // which fails in the format
		{"70000.5,0.5\n", "bfloat16", 0},
		{"70000.5,0.5\n", "bfloat16,fp16", exitCheck},
		{"1.5,2.5\ninf,0.5\nnan,nan\n", "fp32", exitCheck},
		{"-inf,-inf\n", "fp32", exitCheck},
		{"0,1\n1.5,2.5\n,\n0.5,1.25\n", "fp16", exitCheck}, // a row of NaN from pandas
		{",0,1\n0,300.2,300.8\n", "fp16", 0},               // float16 values from pandas
	} {
		status, stdout, stderr := execute(test.logits, "-check", "-json", "-format", test.formats)
		passes := fmt.Sprintf("{\n  \"passes_check\": %v,", test.status == 0)
		if status != test.status || !json.Valid([]byte(stdout)) || !strings.HasPrefix(stdout, passes) || strings.Contains(stderr, "does not survive") != (status != 0) {
			t.Errorf("%.20q in %s: status %d, %s", test.logits, test.formats, status, stderr)
		}
		if status, _, _ := execute(test.logits, "-format", test.formats); status != 0 {
			t.Errorf("%.20q in %s: status %d without -check", test.logits, test.formats, status)
		}
	}
}

func TestJSONOfSeveralFormatsAndBatches(t *testing.T) {
	const rows = 2*batchVectors + 5
	_, stdout, stderr := execute(strings.Repeat("0.5,0.5\n", rows-2)+"70000.5,0.5\n0.5,0.5\n", "-json", "-format", "half, tf32,float8_e4m3fn")
	type result struct {
		Format  string
		Vectors int
		Sums    map[string]any `json:"float32_sums"`
		Others  []result
	}
	var got result
	err := json.Unmarshal([]byte(stdout), &got)
	fails := map[string]any{"survives": false, "worst_error": 1, "worst_row": rows - 2, "total_error": 1, "total_error_row": rows - 2, "arithmetic_error": 0}
	survives := map[string]any{"survives": true, "worst_error": 0, "worst_row": 0, "total_error": 0, "total_error_row": 0, "arithmetic_error": 0}
	want := result{"fp16", rows, fails, []result{{"tf32", rows, survives, nil}, {"e4m3", rows, fails, nil}}}
	if err != nil || fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("got %v, %v, %s; want %v", got, err, stderr, want)
	}
}

func TestJSONIsAloneOnStandardOutput(t *testing.T) {
	for format, overflows := range map[string]float64{"fp16": 1, "bfloat16": 0} {
		status, stdout, stderr := execute(table, "-json", "-format", format)
		var got map[string]any
		if err := json.Unmarshal([]byte(stdout), &got); status != 0 || err != nil || !strings.Contains(stderr, "Note: skipping column 1") {
			t.Fatalf("status %d, %v, %s", status, err, stderr)
		}
		if got["format"] != format || got["vectors"] != 2.0 || got["basic_overflows"] != overflows || got["shifted_overflows"] != 0.0 || got["identical_lse"] == nil {
			t.Errorf("got %v", got)
		}
		for _, key := range []string{"min", "max", "mean", "stderr"} {
			if ratio, _ := got["lse_error_ratio"].(map[string]any); ratio[key] == nil {
				t.Errorf("lse_error_ratio lacks %s", key)
			}
		}
	}
}

func TestOutDrawsFourFigures(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	if status, stdout, stderr := execute(table, "-json", "-out", dir); status != 0 || !json.Valid([]byte(stdout)) {
		t.Fatalf("status %d, %s\n%s", status, stderr, stdout)
	}
	entries, err := os.ReadDir(dir)
	var got []string
	for _, e := range entries {
		got = append(got, e.Name())
	}
	if want := []string{"fp16-logsumexp.png", "fp16-softmax.png", "fp16-sum-basic.png", "fp16-sum-shifted.png"}; !slices.Equal(got, want) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestFailuresGiveACauseAndNoReport(t *testing.T) {
	ragged := save(t, "ragged.csv", "1.5,2,3\n4,5\n")
	for _, test := range []struct {
		args   []string
		status int
		says   string
	}{
		{[]string{"-h"}, 0, "Usage:"},
		{nil, exitFailure, "standard input: the file is empty"},
		{[]string{"-json", ragged}, exitFailure, "ragged.csv: line 2: the table is ragged"},
		{[]string{ragged + ".missing"}, exitFailure, "ragged.csv.missing"},
		{[]string{filepath.Dir(ragged)}, exitFailure, filepath.Dir(ragged)},
		{[]string{"-out", ragged, ragged}, exitFailure, "cannot write to folder"}, // before reading
		{[]string{"-format", "fp17"}, exitUsage, "unknown format"},
		{[]string{"-format", "fp16,"}, exitUsage, "unknown format"},
		{[]string{"-check", save(t, "late.csv", strings.Repeat("1.5,2.5\n", batchVectors+1)+"1.5\n")}, exitFailure, "line 16386: the table is ragged"},
		{[]string{"a", "b"}, exitUsage, "want one file"},
	} {
		if status, stdout, stderr := execute("", test.args...); status != test.status || stdout != "" || !strings.Contains(stderr, test.says) {
			t.Errorf("%q: got status %d, %q, %q; want %d, %q", test.args, status, stdout, stderr, test.status, test.says)
		}
	}
}

func TestRowsOfOnlyMinusInfinityAreSetAgainstPyTorch(t *testing.T) {
	const logits = "1.5,2.5\n-inf,-inf\n"
	_, text, _ := execute(logits)
	_, object, _ := execute(logits, "-json")
	verdicts, _, _ := strings.Cut(text, "\n\n")
	if !strings.HasSuffix(verdicts, "1 row of nothing but -Inf, where PyTorch gives NaN and maxshift gives zeros.") ||
		!strings.Contains(object, `"masked_inputs": 1,`) || !strings.Contains(object, "PyTorch gives NaN there, and maxshift gives zeros") {
		t.Errorf("got\n%s\n%s", text, object)
	}
}

func TestControlCharactersDoNotReachTheTerminal(t *testing.T) {
	const escape = "\x1b[2J\u009b"
	runs := [][]string{
		{"", escape}, {"", "-" + escape}, {"", "-axis", escape}, {"", "-format", escape}, {`{"a": [1.5, 2]}`, "-name", escape},
		{"a,b," + escape + "\n1.5,2.5,cat\n"}, {"1.5,2\n3," + escape + "\n"}, {`{"\u001b[2J": [1.5, 2]}`},
	}
	if runtime.GOOS != "windows" { // which allows no such name
		file := save(t, escape, "")
		runs = append(runs, []string{"", file}, []string{table, "-out", file}, []string{table, "-out", file + "2"})
	}
	for _, run := range runs {
		_, stdout, stderr := execute(run[0], run[1:]...)
		if text := stdout + stderr; strings.ContainsAny(text, "\x1b\u009b") || !strings.Contains(text, "1b[2J") {
			t.Errorf("%q prints %q", run, text)
		}
	}
}

func TestDoesNotWaitOnATerminal(t *testing.T) {
	if _, err := parseOptions(nil, true, io.Discard); err == nil {
		t.Error("no file and no pipe is accepted")
	}
}

func TestFormats(t *testing.T) {
	if status, stdout, _ := execute("", "-formats"); status != 0 || !strings.Contains(stdout, "4.48e+02") {
		t.Errorf("status %d\n%s", status, stdout)
	}
}

// BenchmarkCommand times the full fp16 audit, from the bytes of a file to the
// report, at one size, at ten times that, and at a language model's.
func BenchmarkCommand(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, shape := range [][2]int{{100_000, 10}, {1_000_000, 10}, {1000, 1000}, {10_000, 1000}, {2000, 32_000}} {
		for _, kind := range []string{"npy", "csv"} {
			b.Run(fmt.Sprintf("%s/%dx%d", kind, shape[0], shape[1]), func(b *testing.B) {
				values := make([]float32, shape[0]*shape[1])
				for i := range values {
					values[i] = float32(5 * rng.NormFloat64())
				}
				file := encode(b, kind, values, shape[1])
				for b.Loop() {
					if status := command(nil, bytes.NewReader(file), io.Discard, os.Stderr); status != 0 {
						b.Fatal("status", status)
					}
				}
				b.ReportMetric(float64(b.N*len(values))/b.Elapsed().Seconds()/1e6, "Mvalues/s")
			})
		}
	}
}

func encode(b *testing.B, kind string, values []float32, columns int) []byte {
	var file bytes.Buffer
	if kind == "npy" {
		if err := npy.WriteMatrix(&file, values, columns); err != nil {
			b.Fatal(err)
		}
		return file.Bytes()
	}
	for row := range slices.Chunk(values, columns) {
		for _, v := range row {
			file.WriteString(strconv.FormatFloat(float64(v), 'g', 9, 32) + ",")
		}
		file.Bytes()[file.Len()-1] = '\n'
	}
	return file.Bytes()
}
