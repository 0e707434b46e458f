package main

import (
	"errors"
	"math"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// prepareLoop covers one lane with the loops that a Go programmer would write.
func prepareLoop[T job.Float](j job.Job, a job.Arena) (job.Kernel, error) {
	x, y := job.Slice[T](a, j.In[0]), job.Slice[T](a, j.Out[0])
	call := map[job.Function]func() error{
		job.Softmax:    func() error { softmax(y, x); return nil },
		job.LogSoftmax: func() error { logSoftmax(y, x); return nil },
		job.LogSumExp:  func() error { y[0] = logSumExp(x); return nil },
	}[j.Function]
	if call == nil || j.Shape.Lanes() != 1 {
		return job.Kernel{}, errors.ErrUnsupported
	}
	return job.Kernel{Call: call}, nil
}

// largest is quicker than slices.Max, which looks out for NaNs.
func largest[T job.Float](x []T) T {
	top := x[0]
	for _, v := range x[1:] {
		if v > top {
			top = v
		}
	}
	return top
}

func softmax[T job.Float](y, x []T) {
	top, sum := largest(x), T(0)
	for i, v := range x {
		y[i] = T(math.Exp(float64(v - top)))
		sum += y[i]
	}
	for i := range y {
		y[i] /= sum
	}
}

func logSoftmax[T job.Float](y, x []T) {
	lse := logSumExp(x)
	for i, v := range x {
		y[i] = v - lse
	}
}

func logSumExp[T job.Float](x []T) T {
	top, sum := largest(x), 0.0
	for _, v := range x {
		sum += math.Exp(float64(v - top))
	}
	return top + T(math.Log(sum))
}
