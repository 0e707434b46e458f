// Command maxshift is the worker for this project's kernels.
package main

import (
	"errors"
	"os"
	"slices"

	"github.com/maxshift-go/maxshift"
	"github.com/maxshift-go/maxshift/bench/internal/job"
	"github.com/maxshift-go/maxshift/internal/kernel"
)

func main() {
	job.Library{
		Version: "this tree",
		Tier:    kernel.Tier(),
		Float32: prepare[float32],
		Float64: prepare[float64],
	}.Serve()
}

func prepare[T job.Float](j job.Job, a job.Arena) (job.Kernel, error) {
	x, out := job.Slice[T](a, j.X), job.Slice[T](a, j.Out)
	l := maxshift.Layout{Outer: j.Shape.Outer, N: j.Shape.N, Inner: j.Shape.Inner}
	oneLane := j.Shape.Lanes() == 1 // a user would call the function on a slice
	var call func() error
	switch {
	case j.Function == job.Softmax && oneLane:
		call = func() error { maxshift.Softmax(out, x); return nil }
	case j.Function == job.LogSoftmax && oneLane:
		call = func() error { maxshift.LogSoftmax(out, x); return nil }
	case j.Function == job.LogSumExp && oneLane:
		call = func() error { out[0] = maxshift.LogSumExp(x); return nil }
	case j.Function == job.Softmax:
		call = func() error { maxshift.SoftmaxAlong(out, x, l); return nil }
	case j.Function == job.LogSoftmax:
		call = func() error { maxshift.LogSoftmaxAlong(out, x, l); return nil }
	case j.Function == job.LogSumExp:
		call = func() error { maxshift.LogSumExpAlong(out, x, l); return nil }
	case j.Function == job.SoftmaxBackward:
		g := job.Slice[T](a, j.G)
		call = func() error { maxshift.SoftmaxBackward(out, x, g, l); return nil }
	case j.Function == job.CrossEntropy && !slices.Contains(os.Args[1:], "op"):
		classes := job.Slice[int](a, j.Classes)
		call = func() (err error) {
			out[len(x)], err = maxshift.CrossEntropy(out[:len(x)], x, classes, l)
			return err
		}
	case j.Function == job.CrossEntropy:
		call = crossEntropy(out, x, job.Slice[int](a, j.Classes), kernel.Layout(j.Shape))
	default:
		return job.Kernel{}, errors.ErrUnsupported
	}
	return job.Kernel{Call: call}, nil
}

// crossEntropy makes the two kernel calls that op.CrossEntropy and its gradient make.
func crossEntropy[T job.Float](out, x []T, classes []int, l kernel.Layout) func() error {
	gradient, mean := kernel.Floats(out[:len(x)]), kernel.Floats(out[len(x):])
	in := kernel.Input{X: kernel.Floats(x), Layout: l}
	loss := kernel.Loss{Classes: classes}
	one := kernel.Floats([]T{1})
	return func() error {
		if err := kernel.CrossEntropy(mean, in, loss); err != nil {
			return err
		}
		return kernel.CrossEntropyBackward(gradient, one, in, loss)
	}
}
