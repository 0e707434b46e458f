package main

import (
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"

	"github.com/maxshift-go/maxshift/accuracy"
	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
	"github.com/maxshift-go/maxshift/internal/atomicfile"
	"github.com/maxshift-go/maxshift/internal/figures"
	"github.com/maxshift-go/maxshift/internal/npy"
	"github.com/maxshift-go/maxshift/internal/report"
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

func (r results) writeText(w io.Writer) error {
	if _, err := fmt.Fprintf(w, "Validation accuracy: %.2f%% (%d of %d images)\n", 100*r.Accuracy, r.Correct, r.Images); err != nil {
		return err
	}
	for _, result := range r.audits() {
		if _, err := fmt.Fprintln(w); err != nil {
			return err
		}
		if err := report.Write(w, result); err != nil {
			return err
		}
	}
	return nil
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
