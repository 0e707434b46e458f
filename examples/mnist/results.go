package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/maxshift-go/maxshift/accuracy"
	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
	"github.com/maxshift-go/maxshift/internal/atomicfile"
	"github.com/maxshift-go/maxshift/internal/audit/figures"
	"github.com/maxshift-go/maxshift/internal/audit/npy"
	"github.com/maxshift-go/maxshift/internal/audit/report"
	"github.com/maxshift-go/maxshift/op"
)

// results are what a run prints and saves.
type results struct {
	Accuracy float64         `json:"validation_accuracy"`
	Correct  int             `json:"validation_correct"`
	Images   int             `json:"validation_images"`
	FP16     accuracy.Result `json:"audit"`
	BFloat16 accuracy.Result `json:"audit_bfloat16"`

	logits []float32
}

func newResults(v validation) (r results, err error) {
	r = results{Accuracy: v.accuracy(), Correct: v.correct, Images: v.images, logits: v.logits}
	if r.FP16, err = audit(v.logits, accuracy.FP16, op.Float16); err != nil {
		return results{}, err
	}
	if r.BFloat16, err = audit(v.logits, accuracy.BFloat16, op.BFloat16); err != nil {
		return results{}, err
	}
	return r, nil
}

func (r results) audits() []accuracy.Result { return []accuracy.Result{r.FP16, r.BFloat16} }

// writeText ends on the summary, where a terminal leaves it in view.
func (r results) writeText(w io.Writer, details bool) (err error) {
	var text bytes.Buffer
	if details {
		for _, result := range r.audits() {
			err = errors.Join(err, report.WriteDetails(&text, result))
			text.WriteByte('\n')
		}
	}
	fmt.Fprintf(&text, "Validation accuracy: %.2f%% (%d of %d images)\n\n", 100*r.Accuracy, r.Correct, r.Images)
	err = errors.Join(err, report.WriteSummary(&text, r.audits()...))
	fmt.Fprintf(&text, "On the rounded logits, op.Softmax is off by up to %.2g%% in fp16 and %.2g%% in bfloat16.\n",
		100*operatorError(r.FP16), 100*operatorError(r.BFloat16))
	if err == nil {
		_, err = text.WriteTo(w)
	}
	return err
}

// operatorError returns op.Softmax's worst error, as a fraction of the largest probability.
func operatorError(r accuracy.Result) float64 {
	return r.Softmax[len(r.Softmax)-1].Error.Max * r.UnitRoundoff
}

func (r results) writeJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}

// save writes the logits and each audit's figures into dir. Every file appears
// whole or not at all, even after Ctrl-C.
func (r results) save(dir string) error {
	err := atomicfile.Write(filepath.Join(dir, "logits.npy"), func(w io.Writer) error {
		return npy.WriteMatrix(w, r.logits, digits.Classes)
	})
	if err != nil {
		return err
	}
	for _, result := range r.audits() {
		if _, err := figures.Write(dir, result); err != nil {
			return err
		}
	}
	return nil
}
