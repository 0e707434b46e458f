package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"image/png"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
	"github.com/maxshift-go/maxshift/examples/mnist/internal/idx"
	"github.com/maxshift-go/maxshift/internal/audit/logits"
)

// runAsCommand, in the environment, turns the test binary into the example.
const runAsCommand = "MNIST_TEST_RUN_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(runAsCommand) != "" {
		main()
		return
	}
	m.Run()
}

// command returns the example, to be run in an empty working directory.
func command(t *testing.T, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), must(os.Executable()), args...)
	cmd.Env = append(os.Environ(), runAsCommand+"=1")
	cmd.Dir = t.TempDir()
	return cmd
}

// execute runs the example, which must exit with wantStatus.
func execute(t *testing.T, wantStatus int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errOut strings.Builder
	cmd := command(t, args...)
	cmd.Stdout, cmd.Stderr = &out, &errOut
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != wantStatus {
		t.Fatalf("%v: got %v, want exit status %d; standard error:\n%s", args, err, wantStatus, &errOut)
	}
	return out.String(), errOut.String()
}

// smallValidationSet does not fill a whole number of batches.
func smallValidationSet() digits.Set { return must(embeddedDigits()).Validation.FirstOfEachClass(5) }

// smallData returns a folder of standard files with very few images.
func smallData(t *testing.T) string {
	dir := t.TempDir()
	save := func(name string, data []byte, shape ...int) {
		var file bytes.Buffer
		err := idx.Write(&file, shape, data)
		if err := errors.Join(err, os.WriteFile(filepath.Join(dir, name), file.Bytes(), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	train, validation := firstDigits(50), smallValidationSet()
	save(digits.TrainImages, train.Images, train.Len(), 28, 28)
	save(digits.TrainLabels, train.Labels, train.Len())
	save(digits.TestImages, validation.Images, validation.Len(), 28, 28)
	save(digits.TestLabels, validation.Labels, validation.Len())
	return dir
}

func readLogits(t *testing.T, path string) (rows [][]float64) {
	t.Helper()
	r := must(logits.NewReader(bytes.NewReader(must(os.ReadFile(path))), logits.Options{}))
	defer r.Close()
	for {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			return rows
		}
		if err != nil || len(row) != 10 {
			t.Fatalf("%s: got a row of %d and error %v", path, len(row), err)
		}
		rows = append(rows, slices.Clone(row))
	}
}

// accuracyOf returns the share of rows whose largest logit is at the label.
func accuracyOf(rows [][]float64, labels []byte) float64 {
	var correct float64
	for i, row := range rows {
		if row[labels[i]] == slices.Max(row) {
			correct++
		}
	}
	return correct / float64(len(rows))
}

// wholeFiles returns the names in an output folder, each of which must be a complete result.
func wholeFiles(t *testing.T, dir string) (names []string) {
	t.Helper()
	for _, entry := range must(os.ReadDir(dir)) {
		names = append(names, entry.Name())
		path := filepath.Join(dir, entry.Name())
		if entry.Name() == "logits.npy" {
			readLogits(t, path)
		} else if _, err := png.Decode(bytes.NewReader(must(os.ReadFile(path)))); err != nil || filepath.Ext(path) != ".png" {
			t.Errorf("%s is no finished figure (error %v)", entry.Name(), err)
		}
	}
	return names
}

func TestJSONAndSavedFilesDescribeTheSameRun(t *testing.T) {
	out := filepath.Join(t.TempDir(), "new", "folder")
	stdout, _ := execute(t, 0, "-data", smallData(t), "-json", "-out", out)

	type audit struct {
		Format  string `json:"format"`
		Vectors int    `json:"vectors"`
	}
	var got struct {
		Accuracy float64 `json:"validation_accuracy"`
		Images   int     `json:"validation_images"`
		FP16     audit   `json:"audit"`
		BFloat16 audit   `json:"audit_bfloat16"`
	}
	if err := json.Unmarshal([]byte(stdout), &got); err != nil {
		t.Fatalf("standard output is not one JSON object: %v", err)
	}
	if got.Images != 50 || got.FP16 != (audit{"fp16", 50}) || got.BFloat16 != (audit{"bfloat16", 50}) {
		t.Errorf("got %+v, want 50 images, audited in each format", got)
	}
	logits := readLogits(t, filepath.Join(out, "logits.npy"))
	if want := accuracyOf(logits, smallValidationSet().Labels); len(logits) != 50 || got.Accuracy != want {
		t.Errorf("the accuracy is %v, but the %d saved rows give %v", got.Accuracy, len(logits), want)
	}
	if names := wholeFiles(t, out); len(names) != 9 {
		t.Errorf("saved %v, want the logits and four figures for each format", names)
	}
}

func TestTextIsPlainAndFollowsTheSeed(t *testing.T) {
	data := smallData(t)
	stdout, stderr := execute(t, 0, "-data", data, "-epochs", "3", "-seed", "7")
	for _, want := range []string{"of 50 images", "fp16 with float32 sums", "bfloat16 with float32 sums", "op.Softmax is off by"} {
		if !strings.Contains(stdout, want) || strings.Count(stdout, "\n") > 15 {
			t.Errorf("the summary is long, or lacks %q:\n%s", want, stdout)
		}
	}
	if strings.Count(stderr, "Epoch ") != 3 || strings.ContainsAny(stderr, "\r\x1b") {
		t.Errorf("want one plain line for each of 3 epochs, got %q", stderr)
	}

	again, _ := execute(t, 0, "-data", data, "-epochs", "3", "-seed", "7", "-details")
	if !strings.HasSuffix(again, stdout) || strings.Count(again, "Softmax audit in") != 2 || !strings.Contains(again, "maxshift operator") {
		t.Errorf("the same seed gave\n%s\nand then, with -details,\n%s", stdout, again)
	}
	if other, _ := execute(t, 0, "-data", data, "-epochs", "3", "-seed", "8"); other == stdout {
		t.Error("another seed gave the same report")
	}
}

func TestLeadingZerosAreNotOctal(t *testing.T) {
	for text, want := range map[string]int{"010": 10, "009": 9, "+0100": 100, "0x10": 16} {
		if opts, err := parseOptions([]string{"-epochs", text, "-seed", strings.TrimPrefix(text, "+")}, io.Discard); err != nil || opts.epochs != want || opts.seed != uint64(want) {
			t.Errorf("%s: got %+v, %v", text, opts, err)
		}
	}
}

func TestMistakesAreReportedBeforeTraining(t *testing.T) {
	truncated := smallData(t)
	file := filepath.Join(truncated, digits.TestImages)
	if err := os.Truncate(file, 1000); err != nil {
		t.Fatal(err)
	}
	underFile := filepath.Join(file, "out")
	for _, tc := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{"-help"}, 0, "-data DIR"},
		{[]string{"-epochs", "0"}, exitUsage, "-epochs is 0"},
		{[]string{"-epochs", fmt.Sprint(maxEpochs + 1)}, exitUsage, "must be from 1 to"},
		{[]string{"-seed", "x"}, exitUsage, `"x" for flag -seed`},
		{[]string{"-out", ""}, exitUsage, "-out: the folder's name is empty"},
		{[]string{"digits"}, exitUsage, `unexpected argument "digits"`},
		{[]string{"-data", "absent"}, exitFailure, "absent"},
		{[]string{"-json", "-data", truncated}, exitFailure, file + ": cut short"},
		{[]string{"-out", underFile}, exitFailure, "cannot write to folder " + underFile},
	} {
		stdout, stderr := execute(t, tc.status, tc.args...)
		if stdout != "" || !strings.Contains(stderr, tc.want) || strings.Contains(stderr, "Training on") {
			t.Errorf("%v: printed %q and %q, want nothing and %q", tc.args, stdout, stderr, tc.want)
		}
	}
}

func TestDefaultRunReaches97Percent(t *testing.T) {
	if os.Getenv("MAXSHIFT_LONG") == "" {
		t.Skip("set MAXSHIFT_LONG=1 to train on all the embedded digits")
	}
	out := t.TempDir()
	execute(t, 0, "-out", out)
	logits := readLogits(t, filepath.Join(out, "logits.npy"))
	if got := accuracyOf(logits, must(embeddedDigits()).Validation.Labels); len(logits) != 2500 || got < 0.97 {
		t.Errorf("the accuracy is %v on %d images, want at least 0.97 on 2500", got, len(logits))
	}
}
