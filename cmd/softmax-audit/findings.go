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

// findings are what a run prints, draws and checks.
type findings struct {
	results []accuracy.Result // one for each format
	input   logits.Description
}

func (f findings) writeText(w io.Writer, details bool) error {
	var text bytes.Buffer
	err := report.WriteSummary(&text, f.results...)
	text.WriteByte('\n')
	err = errors.Join(err, f.writeSource(&text))
	if details {
		for _, r := range f.results {
			text.WriteByte('\n')
			err = errors.Join(err, report.WriteDetails(&text, r))
		}
	}
	if err == nil {
		_, err = text.WriteTo(w)
	}
	return err
}

func (f findings) writeSource(w io.Writer) error {
	return report.WriteSource(w, f.results[0], f.input.Source, f.input.Notes)
}

func (f findings) writeJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(struct {
		accuracy.Result
		Others []accuracy.Result `json:"others,omitempty"`
	}{f.results[0], f.results[1:]})
}

// draw saves the figures in dir, and names each on log.
func (f findings) draw(dir string, log io.Writer) error {
	for _, r := range f.results {
		paths, err := figures.Write(dir, r)
		for _, path := range paths {
			fmt.Fprintln(log, "Saved", path)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

var errDoesNotSurvive = errors.New("with float32 sums, softmax does not survive")

func (f findings) check() error {
	var failed []string
	for _, r := range f.results {
		if !r.Float32Sums.Survives {
			failed = append(failed, r.Format)
		}
	}
	if failed == nil {
		return nil
	}
	return fmt.Errorf("%w %s", errDoesNotSurvive, strings.Join(failed, ", "))
}
