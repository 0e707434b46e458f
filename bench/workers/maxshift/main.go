// Command maxshift is the worker for this project's functions on slices. With an
// argument, it does attention alone, on that kind of cache.
package main

import (
	"errors"
	"log"
	"os"
	"strings"

	"github.com/x448/float16"

	"github.com/maxshift-go/maxshift"
	"github.com/maxshift-go/maxshift/bench/internal/blasjob"
	"github.com/maxshift-go/maxshift/bench/internal/job"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/matmul"
)

func main() {
	l := job.Library{Version: "this tree", ISA: isa.Active().String()}
	switch cache := strings.Join(os.Args[1:], " "); cache {
	case "":
		l.Prepare = job.ByType(prepare[float32], prepare[float64])
	case "plain":
		l.Prepare = preparePlainCache
	case "packed":
		l.Prepare = preparePackedCache
	case "float16":
		l.Prepare = halfCache(float16.Fromfloat32)
	case "bfloat16":
		l.Prepare = halfCache(maxshift.NewBFloat16)
	default:
		log.Fatalf("unknown cache %q: want plain, packed, float16 or bfloat16", cache)
	}
	l.Serve()
}

func prepare[T job.Float](j job.Job, a job.Arena) (job.Kernel, error) {
	x, y := job.Slice[T](a, j.In[0]), job.Slice[T](a, j.Out[0])
	l := maxshift.Layout(j.Shape)
	oneLane := j.Shape.Lanes() == 1 // a user would call the function on a slice
	var call func() error
	switch {
	case j.Function == job.Softmax && oneLane:
		call = func() error { maxshift.Softmax(y, x); return nil }
	case j.Function == job.LogSoftmax && oneLane:
		call = func() error { maxshift.LogSoftmax(y, x); return nil }
	case j.Function == job.LogSumExp && oneLane:
		call = func() error { y[0] = maxshift.LogSumExp(x); return nil }
	case j.Function == job.Softmax:
		call = func() error { maxshift.SoftmaxAlong(y, x, l); return nil }
	case j.Function == job.LogSoftmax:
		call = func() error { maxshift.LogSoftmaxAlong(y, x, l); return nil }
	case j.Function == job.LogSumExp:
		call = func() error { maxshift.LogSumExpAlong(y, x, l); return nil }
	case j.Function == job.SoftmaxBackward:
		g := job.Slice[T](a, j.Input("g"))
		call = func() error { maxshift.SoftmaxBackward(y, x, g, l); return nil }
	case j.Function == job.CrossEntropy:
		dx, classes := job.Slice[T](a, j.Out[1]), job.Slice[int](a, j.Input("targets"))
		call = func() (err error) {
			y[0], err = maxshift.CrossEntropy(dx, x, classes, l)
			return err
		}
	case j.Function == job.Attention && !j.HasGradients():
		return newAttentionCall[T](j, a).kernel(), nil
	case j.Function == job.Product || j.Function == job.MatrixVector:
		return blasjob.Prepare(matmul.BLAS{}, j, a), nil
	default:
		return job.Kernel{}, errors.ErrUnsupported
	}
	return job.Kernel{Call: call}, nil
}
