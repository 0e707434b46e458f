package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/maxshift-go/maxshift/accuracy"
	"github.com/maxshift-go/maxshift/internal/audit/figures"
	"github.com/maxshift-go/maxshift/internal/audit/logits"
	"github.com/maxshift-go/maxshift/internal/audit/report"
)

// An output is what a run prints, draws and checks.
type output struct {
	results []accuracy.Result // one for each format
	input   logits.Description
}

func (o output) writeText(w io.Writer, details bool) error {
	var text bytes.Buffer
	err := report.WriteSummary(&text, o.results...)
	text.WriteByte('\n')
	err = errors.Join(err, o.writeSource(&text))
	if details {
		for _, r := range o.results {
			text.WriteByte('\n')
			err = errors.Join(err, report.WriteDetails(&text, r))
		}
	}
	if err == nil {
		_, err = text.WriteTo(w)
	}
	return err
}

func (o output) writeSource(w io.Writer) error {
	return report.WriteSource(w, o.results[0], o.input.Source, o.input.Notes)
}

func (o output) writeJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(struct {
		PassesCheck bool `json:"passes_check"`
		accuracy.Result
		Others []accuracy.Result `json:"others,omitempty"`
	}{o.check() == nil, o.results[0], o.results[1:]})
}

// draw saves the figures in dir, and names each on log.
func (o output) draw(dir string, log io.Writer) error {
	for _, r := range o.results {
		paths, err := figures.Write(dir, r)
		for _, path := range paths {
			fmt.Fprintln(log, "Saved", report.Printable(path))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

var errDoesNotSurvive = errors.New("with float32 sums, softmax does not survive")

func (o output) check() error {
	var failed []string
	for _, r := range o.results {
		if !r.Float32Sums.Survives {
			failed = append(failed, r.Format)
		}
	}
	if failed == nil {
		return nil
	}
	return fmt.Errorf("%w %s", errDoesNotSurvive, strings.Join(failed, ", "))
}
