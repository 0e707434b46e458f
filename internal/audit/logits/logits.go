// Package logits reads vectors of logits as people save them: .npy, .npz,
// safetensors, JSON, a printout or a table, any of them perhaps compressed.
//
// Memory depends on the length of a vector, not on the number of vectors or on what
// a header claims. Input that cannot be read in one pass goes through a temporary
// file once it passes 4 MiB: JSON and printouts, a table read downwards, and, from a
// pipe or compressed, .npz and any array whose vectors do not lie in order.
package logits

import (
	"errors"
	"fmt"
	"io"
)

// A Reader streams the vectors of a file.
type Reader struct {
	contents
	progress   func(done, total int64)
	done       int64 // values
	reported   int64 // the values that progress was last told of
	classes    int
	lookalikes lookalikes
}

// contents are what opening a file yields.
type contents struct {
	vectors vectorSource
	values  int64    // 0 if unknown
	notes   []string // those that are known before the vectors are read
	// These two are good once the vectors have been read.
	describe     func() Description
	skippedLines func() int64 // nil for a binary file
	closers      []io.Closer
}

type vectorSource interface{ Next() ([]float64, error) }

// A Description tells how a file was read.
type Description struct {
	// Source is the part of the file that was used, and how many lines were not.
	Source string
	// Notes tell what else was skipped, or is in doubt.
	Notes []string
}

// NewReader tells the kind of file from its first bytes, never from its name.
// If src is a regular file, one of a wrong or excessive size is refused at once.
func NewReader(src io.Reader, opts Options) (*Reader, error) {
	r := &Reader{progress: opts.Progress}
	if r.progress == nil {
		r.progress = func(int64, int64) {}
	}
	s, err := openSource(src, func(done, total int64) {
		if r.values == 0 {
			r.progress(done, total)
		}
	})
	if err == nil {
		err = r.open(s, opts)
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// Next returns the next vector, which is valid until the next call, or io.EOF
// after the last. All have one length.
func (r *Reader) Next() ([]float64, error) {
	const valuesPerReport = 1 << 16
	x, err := r.vectors.Next()
	if err != nil {
		return nil, err
	}
	r.classes = len(x)
	r.lookalikes.add(x)
	if r.done += int64(len(x)); r.values > 0 && r.done-r.reported >= valuesPerReport {
		r.reported = r.done
		r.progress(r.done, r.values)
	}
	return x, nil
}

// Describe tells how the file was read. Call it after the last vector.
func (r *Reader) Describe() Description {
	d := r.describe()
	if r.skippedLines != nil {
		if n := r.skippedLines(); n == 1 {
			d.Source += ", and skipped 1 line"
		} else {
			d.Source += fmt.Sprintf(", and skipped %d lines", n)
		}
	}
	d.Notes = append(d.Notes, r.notes...)
	if r.classes == 1 {
		d.Notes = append(d.Notes, "there is only one class, whose softmax is 1 in any format")
	} else {
		d.Notes = append(d.Notes, r.lookalikes.notes()...)
	}
	return d
}

// Close removes any temporary files. It does not close the source.
func (r *Reader) Close() (err error) {
	for _, c := range r.closers {
		err = errors.Join(err, c.Close())
	}
	return err
}
