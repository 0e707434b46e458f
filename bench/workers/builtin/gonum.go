package main

import (
	"errors"

	"gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/floats"

	"github.com/maxshift-go/maxshift/bench/internal/blasjob"
	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// prepareGonum covers all that gonum has: products, and log-sum-exp of contiguous float64.
func prepareGonum(j job.Job, a job.Arena) (job.Kernel, error) {
	if j.Function == job.Product || j.Function == job.MatrixVector {
		return blasjob.Prepare(gonum.Implementation{}, j, a), nil
	}
	if j.Function != job.LogSumExp || j.Type != job.Float64 || j.Shape.Inner != 1 {
		return job.Kernel{}, errors.ErrUnsupported
	}
	x, out, n := job.Slice[float64](a, j.In[0]), job.Slice[float64](a, j.Out[0]), j.Shape.N
	return job.Kernel{Call: func() error {
		for i := range out {
			out[i] = floats.LogSumExp(x[i*n:][:n])
		}
		return nil
	}}, nil
}
