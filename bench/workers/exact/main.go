// Command exact is the worker for this project's correctly rounded functions.
package main

import (
	"errors"

	"github.com/maxshift-go/maxshift"
	"github.com/maxshift-go/maxshift/bench/internal/job"
	"github.com/maxshift-go/maxshift/exact"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
)

func main() {
	job.Library{Version: "this tree", ISA: isa.Active().String(), Prepare: job.ByType(prepare[float32], prepare[float64])}.Serve()
}

func prepare[T job.Float](j job.Job, a job.Arena) (job.Kernel, error) {
	along, ok := map[job.Function]func(dst, x []T, l maxshift.Layout){
		job.Softmax:    exact.SoftmaxAlong[T],
		job.LogSoftmax: exact.LogSoftmaxAlong[T],
		job.LogSumExp:  exact.LogSumExpAlong[T],
	}[j.Function]
	if !ok {
		return job.Kernel{}, errors.ErrUnsupported
	}
	x, y := job.Slice[T](a, j.In[0]), job.Slice[T](a, j.Out[0])
	return job.Kernel{Call: func() error { along(y, x, maxshift.Layout(j.Shape)); return nil }}, nil
}
