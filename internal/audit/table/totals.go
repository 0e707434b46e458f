package table

import (
	"math"
	"slices"
	"strings"
)

// totals finds the row of sums or means that a spreadsheet puts below a table. Its
// label alone would not tell: "total" is a token too.
type totals struct {
	sums, sizes []float64 // of each class, and of its absolute values
	rows        float64
}

var totalLabels = []string{"total", "totals", "grand total", "sum", "mean", "average", "avg"}

// take reports whether x, with this label, sums up the rows before it. If not, it
// becomes one of them.
func (t *totals) take(label string, x []float64) bool {
	named := slices.ContainsFunc(totalLabels, func(l string) bool { return strings.EqualFold(l, strings.TrimSuffix(label, ":")) })
	if named && t.rows > 1 && (t.equal(x, 1) || t.equal(x, t.rows)) {
		return true
	}
	if t.rows++; t.sums == nil {
		t.sums, t.sizes = make([]float64, len(x)), make([]float64, len(x))
	}
	for i, v := range x {
		t.sums[i] += v
		t.sizes[i] += math.Abs(v)
	}
	return false
}

// equal reports whether x times factor is the sums, to the digits that tables show.
func (t *totals) equal(x []float64, factor float64) bool {
	for i, v := range x {
		if !(math.Abs(v*factor-t.sums[i]) <= 1e-3*t.sizes[i]) {
			return false
		}
	}
	return true
}
