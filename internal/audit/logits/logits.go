// Package logits reads vectors of logits as people save them: .npy, .npz,
// safetensors, JSON, a printout or a table, any of them perhaps compressed.
package logits

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
)

// A Reader streams the vectors of a file.
type Reader struct {
	contents
	progress  func(done, total int64)
	done      int64 // values
	reported  int64 // the values that progress was last told of
	classes   int
	allShares bool // every vector so far could be probabilities
}

// contents are what opening a file yields.
type contents struct {
	vectors vectorSource
	values  int64 // 0 if unknown
	// describe is good once the vectors have been read.
	describe func() Description
	closers  []io.Closer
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
	r := &Reader{progress: opts.Progress, allShares: true}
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
	r.classes, r.allShares = len(x), r.allShares && areShares(x)
	if r.done += int64(len(x)); r.values > 0 && r.done-r.reported >= valuesPerReport {
		r.reported = r.done
		r.progress(r.done, r.values)
	}
	return x, nil
}

// areShares reports whether x lies in [0, 1] and sums to 1, as well as numbers
// with two decimals, or in bfloat16, can be expected to.
func areShares(x []float64) bool {
	var sum float64
	for _, v := range x {
		if !(0 <= v && v <= 1) {
			return false
		}
		sum += v
	}
	return math.Abs(sum-1) <= 0.025
}

// Describe tells how the file was read. Call it after the last vector.
func (r *Reader) Describe() Description {
	d := r.describe()
	switch {
	case r.classes == 1:
		d.Notes = append(d.Notes, "there is only one class, whose softmax is 1 in any format")
	case r.allShares:
		d.Notes = append(d.Notes, "these look like probabilities, as every vector lies in [0, 1] and sums to 1: audit the logits that went into the softmax")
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

// setArray makes the vectors those of an array along the axis.
func (c *contents) setArray(data io.Reader, l rawarray.Layout, axis int) error {
	r, err := rawarray.NewReader(data, l, axis)
	if err != nil {
		return err
	}
	c.vectors, c.closers = r, append(c.closers, r)
	c.values, err = l.Shape.Values()
	return err
}

func skippedLines(n int64) string {
	if n == 1 {
		return ", and skipped 1 line"
	}
	return fmt.Sprintf(", and skipped %d lines", n)
}
