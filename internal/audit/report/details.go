package report

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"

	"github.com/maxshift-go/maxshift/accuracy"
)

// WriteDetails prints the paper's tables for r, and ends on which formula to use.
func WriteDetails(w io.Writer, r accuracy.Result) error {
	var p page
	p.paragraph(fmt.Sprintf("Softmax audit in %s (unit roundoff u = %.3g)", r.Format, r.UnitRoundoff))
	p.table(input(r))
	if r.Vectors > r.NonFiniteInputs+r.InputOverflows {
		p.table([][]string{
			{"Range", "overflows", "harmful underflows"},
			{accuracy.Basic.String(), whole(r.BasicOverflows), whole(r.BasicUnderflows)},
			{accuracy.Shifted.String(), whole(r.ShiftedOverflows), whole(r.ShiftedUnderflows)},
		})
		p.table(errorTable("Log-sum-exp error, in u", r.LogSumExp))
		p.table(errorTable("Softmax error, in u", r.Softmax))
		p.table(boundTable(r))
		p.caveats(r)
		p.comparison(r)
	}
	p.paragraph("Verdict: " + r.Verdict)
	return p.writeTo(w)
}

func input(r accuracy.Result) [][]string {
	t := [][]string{{"Input"}, {"vectors", whole(r.Vectors)}, {"classes", whole(r.Classes)}}
	if r.NonFiniteInputs > 0 {
		t = append(t, []string{"left out: NaN, +Inf or only -Inf", whole(r.NonFiniteInputs)})
	}
	if r.InputOverflows > 0 {
		t = append(t, []string{"left out: too large for the format", whole(r.InputOverflows)})
	}
	if r.InputRoundingError.Count == 0 {
		return t
	}
	return append(t,
		[]string{"logits", fmt.Sprintf("%.4g to %.4g", r.MinLogit, r.MaxLogit)},
		[]string{"largest condition number of log-sum-exp", largest(r.LogSumExpCondition)},
		[]string{"largest condition number of softmax", largest(r.SoftmaxCondition)},
		[]string{"largest softmax error from rounding them, in u", largest(r.InputRoundingError)},
	)
}

func errorTable(title string, rows []accuracy.Row) [][]string {
	t := [][]string{{title, "failed", "mean", "max"}}
	if rows[0].SumError != nil {
		t[0] = append(t[0], "|sum-1| mean", "|sum-1| max")
	}
	for _, row := range rows {
		cells := []string{Printable(row.Name), whole(row.Failures), mean(row.Error), largest(row.Error)}
		if row.SumError != nil {
			cells = append(cells, mean(*row.SumError), largest(*row.SumError))
		}
		t = append(t, cells)
	}
	return t
}

// named returns the rows of both functions, each named after its function.
func named(r accuracy.Result) []accuracy.Row {
	rows := slices.Concat(r.LogSumExp, r.Softmax)
	for i := range rows {
		function := "softmax"
		if i < len(r.LogSumExp) {
			function = "log-sum-exp"
		}
		rows[i].Name = Printable(rows[i].Name) + " " + function
	}
	return rows
}

func boundTable(r accuracy.Result) [][]string {
	t := [][]string{
		{"Error bounds", "", "exceeded as", "exceeded", "max error"},
		{"", "applies", "published", "restored", "/ restored"},
	}
	for _, row := range named(r) {
		if b := row.Bound; b != nil {
			t = append(t, []string{row.Name, whole(b.Applies), whole(b.PublishedExceeded), whole(b.RestoredExceeded), figure(b.MaxRatio, b.Applies)})
		}
	}
	return t
}

func (p *page) caveats(r accuracy.Result) {
	t := [][]string{{"Where a bound does not apply"}}
	for _, row := range named(r) {
		if row.Bound == nil {
			continue
		}
		for _, caveat := range slices.Sorted(maps.Keys(row.Bound.Caveats)) {
			t = append(t, []string{row.Name + ": " + string(caveat), whole(row.Bound.Caveats[caveat])})
		}
	}
	if len(t) > 1 {
		p.table(t)
	}
}

func (p *page) comparison(r accuracy.Result) {
	if r.Compared == 0 {
		p.paragraph("The algorithms cannot be compared: basic or shifted fails on every vector.")
		return
	}
	t := [][]string{{"Against shifted, where neither fails", "mean error", "better", "same", "worse"}}
	for _, row := range named(r) {
		same := row.ComparedError.Count - row.Better - row.Worse
		t = append(t, []string{row.Name, mean(row.ComparedError), whole(row.Better), whole(max(same, 0)), whole(row.Worse)})
	}
	p.table(t)
	text := fmt.Sprintf("Basic and shifted log-sum-exp are identical on %s of these %s vectors.", whole(r.IdenticalLSE), whole(r.Compared))
	if ratio := r.LSEErrorRatio; ratio.Count > 0 {
		text += fmt.Sprintf(" Basic error / shifted error: min %s, max %s, mean %.3g, standard error %.1g.",
			twoDigits(ratio.Min), twoDigits(ratio.Max), ratio.Mean, ratio.StdErr)
	}
	p.paragraph(text)
}

func mean(s accuracy.Summary) string    { return figure(s.Mean, s.Count) }
func largest(s accuracy.Summary) string { return figure(s.Max, s.Count) }

// figure formats a number drawn from count vectors.
func figure(v float64, count int) string {
	switch {
	case count == 0:
		return "-"
	case v >= 1e6 || v > 0 && v < 1e-3:
		return fmt.Sprintf("%.2e", v)
	}
	return fmt.Sprintf("%.3f", v)
}

func twoDigits(v float64) string {
	if v >= 10 && v < 1e6 {
		return fmt.Sprintf("%.0f", v)
	}
	return fmt.Sprintf("%.2g", v)
}

// whole formats a count with thousands separators.
func whole(n int) string {
	s := strconv.Itoa(n)
	for i := len(s) - 3; i > 0; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}
