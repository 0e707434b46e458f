package main

import (
	"errors"
	"io"
	"runtime"
	"slices"

	"github.com/maxshift-go/maxshift/accuracy"
	"github.com/maxshift-go/maxshift/internal/audit/logits"
)

// A batch ends at either size. With these, each thread has some 16 vectors of a
// language model's width, and so little time is lost waiting for the last.
const (
	batchValuesPerThread = 1 << 19
	batchVectors         = 1 << 14
)

// audit measures the vectors of r in each format. It reads one batch while the
// threads work on the batch before.
func audit(r *logits.Reader, formats []accuracy.Format) ([]accuracy.Result, error) {
	audits := make([]*accuracy.Audit, len(formats))
	for i, f := range formats {
		audits[i] = accuracy.NewAudit(f)
	}
	var current, next batch
	err := current.fill(r)
	for ; err == nil; current, next = next, current {
		filled := make(chan error)
		go func() { filled <- next.fill(r) }()
		current.addTo(audits)
		err = <-filled
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	current.addTo(audits)
	results := make([]accuracy.Result, len(audits))
	for i, a := range audits {
		results[i] = a.Result()
	}
	return results, nil
}

type batch struct {
	vectors [][]float64 // beyond its length are those of earlier use, for their memory
}

// fill returns io.EOF with the last vectors.
func (b *batch) fill(r *logits.Reader) error {
	b.vectors = b.vectors[:0]
	for room := batchValuesPerThread * runtime.GOMAXPROCS(0); room > 0 && len(b.vectors) < batchVectors; {
		x, err := r.Next()
		if err != nil {
			return err
		}
		n := len(b.vectors)
		b.vectors = slices.Grow(b.vectors, 1)[:n+1]
		b.vectors[n] = append(b.vectors[n][:0], x...)
		room -= len(x)
	}
	return nil
}

func (b *batch) addTo(audits []*accuracy.Audit) {
	for _, a := range audits {
		a.AddAll(b.vectors)
	}
}
