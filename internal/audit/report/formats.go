package report

import (
	"fmt"
	"io"

	"github.com/maxshift-go/maxshift/accuracy"
)

// WriteFormats prints the paper's Tables 1 and 2 for the given formats.
func WriteFormats(w io.Writer, formats []accuracy.Format) error {
	constants := [][]string{{"Constants", "u", "min positive", "min normal", "max"}}
	logarithms := [][]string{{"Their logarithms", "min positive", "min normal", "max"}}
	for _, f := range formats {
		constants = append(constants, formatRow(f, "%.2e", f.UnitRoundoff(), f.MinPositive(), f.MinNormal(), f.Max()))
		minPositive, minNormal, largest := f.ExpLimits()
		logarithms = append(logarithms, formatRow(f, "%.2f", minPositive, minNormal, largest))
	}
	var p page
	p.table(constants)
	p.table(logarithms)
	return p.writeTo(w)
}

func formatRow(f accuracy.Format, verb string, values ...float64) []string {
	cells := []string{f.String()}
	for _, v := range values {
		cells = append(cells, fmt.Sprintf(verb, v))
	}
	return cells
}
