package logits

import (
	"errors"
	"io"
	"slices"

	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// restoreDtype turns printed float16 or float32 values back into those values, so
// that a text gives the same result as the array that it came from. If the type is
// not given, the first vectors tell it.
func (c *contents) restoreDtype(given text.Dtype) (err error) {
	const sampleValues = 4096
	r := &restoredVectors{rest: c.vectors, dtype: given}
	c.vectors = r
	if given != 0 {
		return nil
	}
	var sample []float64
	for len(sample) < sampleValues {
		x, err := r.rest.Next()
		if errors.Is(err, io.EOF) {
			r.rest = nil
			break
		} else if err != nil {
			return err
		}
		r.ahead, sample = append(r.ahead, slices.Clone(x)), append(sample, x[:min(len(x), sampleValues)]...)
	}
	if r.dtype, err = text.DetectDtype(sample); r.dtype == text.Float16 {
		c.notes = append(c.notes, "reading the numbers as the float16 values that print so: to take them as written, say -dtype float64")
	}
	return err
}

type restoredVectors struct {
	ahead [][]float64  // read already
	rest  vectorSource // nil if there are no more
	dtype text.Dtype
}

func (r *restoredVectors) Next() (x []float64, err error) {
	switch {
	case len(r.ahead) > 0:
		x, r.ahead[0], r.ahead = r.ahead[0], nil, r.ahead[1:]
	case r.rest == nil:
		return nil, io.EOF
	default:
		x, err = r.rest.Next()
	}
	for i, v := range x {
		x[i] = r.dtype.Restore(v)
	}
	return x, err
}
