package accuracy_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/accuracy"
	"github.com/maxshift-go/maxshift/internal/audit/logits"
)

// paperData returns the rows of one of the authors' files, which are not part of
// this module.
func paperData(t *testing.T, name string) (rows [][]float64) {
	t.Helper()
	dir := os.Getenv("MAXSHIFT_PAPER_DIR")
	if dir == "" {
		dir = filepath.Join("..", "..", "shared", "paper")
		if _, err := os.Stat(dir); err != nil {
			t.Skip("set MAXSHIFT_PAPER_DIR to the folder with the paper's data")
		}
	}
	file, err := os.Open(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	r, err := logits.NewReader(file, logits.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	for {
		row, err := r.Next()
		if errors.Is(err, io.EOF) {
			return rows
		}
		if err != nil {
			t.Fatal(err)
		}
		rows = append(rows, slices.Clone(row))
	}
}

var paperInputs = []string{"logits.npy", "logits.csv"}

func TestPaperFigures(t *testing.T) {
	for _, name := range paperInputs {
		r := audit(accuracy.FP16, paperData(t, name)...)
		ratio := r.LSEErrorRatio
		got := fmt.Sprintf("%d vectors, overflows %d and %d, %d identical of %d, ratio %.2f %.0f %.2f %.2f, errors",
			r.Vectors, r.BasicOverflows, r.ShiftedOverflows, r.IdenticalLSE, r.Compared, ratio.Min, ratio.Max, ratio.Mean, ratio.StdErr)
		for _, row := range r.Softmax {
			got += fmt.Sprintf(" %.3f", row.ComparedError.Mean)
		}
		const want = "2500 vectors, overflows 475 and 0, 1863 identical of 2025, ratio 0.19 59 1.07 0.03, errors 0.707 0.529 3.148 3.052"
		if got != want {
			t.Errorf("%s:\ngot  %s\nwant %s", name, got, want)
		}
		for _, row := range slices.Concat(r.LogSumExp, r.Softmax) {
			if row.Bound.Applies < 2025 || row.Bound.PublishedExceeded > 0 {
				t.Errorf("%s: %s: got %+v; want the bound met", name, row.Name, row.Bound)
			}
		}
		if r := audit(accuracy.BFloat16, paperData(t, name)...); r.Compared != 2500 {
			t.Errorf("%s: %d vectors stay in range in bfloat16; want all", name, r.Compared)
		}
	}
}

func TestPaperResultsBitForBit(t *testing.T) {
	results := paperData(t, "fp16-results.npy")
	for _, name := range paperInputs {
		// The authors round to 0 what lies between 2⁻²⁵ and 2⁻²⁴; IEEE 754 does not.
		roundedUp := 0
		for i, x := range paperData(t, name) {
			var row []float64
			for _, pair := range [][2]accuracy.Algorithm{{accuracy.Basic, accuracy.DivisionFree}, {accuracy.Shifted, accuracy.DivisionFreeShifted}} {
				row = append(row, pair[0].LogSumExp(accuracy.FP16, x))
				for _, alg := range pair {
					g := make([]float64, len(x))
					alg.Softmax(accuracy.FP16, g, x)
					row = append(row, g...)
				}
			}
			for j, want := range results[i] {
				if row[j] == 0x1p-24 && want == 0 {
					roundedUp++
				} else if !same(row[j], want) {
					t.Fatalf("%s: vector %d, column %d: got %v; want %v", name, i, j, row[j], want)
				}
			}
		}
		if roundedUp != 1240 {
			t.Errorf("%s: %d entries are 2⁻²⁴ instead of 0; want 1240", name, roundedUp)
		}
	}
}
