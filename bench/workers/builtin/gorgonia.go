package main

import (
	"errors"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// prepareGorgonia calls package tensor as Gorgonia's operators do, without the
// cost of a graph. Gorgonia's LogSumExp is left out: it computes another function.
func prepareGorgonia[T job.Float](j job.Job, a job.Arena) (job.Kernel, error) {
	dense := func(s job.Array) *tensor.Dense {
		return tensor.New(tensor.WithShape(j.Shape.Dims()...), tensor.WithBacking(job.Slice[T](a, s)))
	}
	var apply func(tensor.Tensor, int, ...tensor.FuncOpt) (tensor.Tensor, error)
	switch j.Function {
	case job.Softmax:
		apply = tensor.SoftMax
	case job.LogSoftmax:
		apply = tensor.LogSoftMax
	case job.SoftmaxBackward:
		g := dense(j.Input("g"))
		apply = func(y tensor.Tensor, axis int, opts ...tensor.FuncOpt) (tensor.Tensor, error) {
			return tensor.SoftMaxB(y, g, axis, opts...)
		}
	default:
		return job.Kernel{}, errors.ErrUnsupported
	}
	x, reuse := dense(j.In[0]), tensor.WithReuse(dense(j.Out[0]))
	return job.Kernel{Call: func() error {
		_, err := apply(x, 1, reuse, tensor.UseUnsafe())
		return err
	}}, nil
}
