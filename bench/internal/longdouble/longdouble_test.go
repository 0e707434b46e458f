package longdouble

import (
	"math"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

func TestWorstULP(t *testing.T) {
	const tail = 4.248354255291589e-18 // e⁻⁴⁰
	inf, row := math.Inf(1), func(n int) job.Shape { return job.Shape{Outer: 1, N: n, Inner: 1} }
	for name, test := range map[string]struct {
		function    job.Function
		shape       job.Shape
		x, g, out   []float64
		least, most float64
	}{
		"a fraction of an ULP": {job.Softmax, row(3), []float64{7, 7, 7}, nil, []float64{1. / 3, 1. / 3, 1. / 3}, 0.332, 0.335},
		"three ULP":            {job.Softmax, row(2), []float64{0, 0}, nil, []float64{0.5, 0.5 + 0x3p-53}, 3, 3},
		"strided lanes":        {job.Softmax, job.Shape{Outer: 1, N: 2, Inner: 2}, []float64{0, 0, 0, -inf}, nil, []float64{0.5, 1, 0.5, 0}, 0, 0},
		"a flushed subnormal":  {job.Softmax, row(2), []float64{0, -1070 * math.Ln2}, nil, []float64{1, 0}, 15.99, 16.01},
		"a NaN":                {job.Softmax, row(2), []float64{0, 0}, nil, []float64{math.NaN(), 0.5}, inf, inf},
		"a confident class":    {job.LogSoftmax, row(3), []float64{40, 0, -inf}, nil, []float64{-tail, -40, -inf}, 0, 0.5},
		"a finite −Inf":        {job.LogSoftmax, row(2), []float64{0, -inf}, nil, []float64{0, -1e300}, inf, inf},
		"one term dominates":   {job.LogSumExp, row(2), []float64{0, -40}, nil, []float64{tail}, 0, 0.5},
		"the sum cancels":      {job.LogSumExp, row(2), []float64{-math.Ln2, -math.Ln2}, nil, []float64{0x1p-52}, 1.78, 1.8},
		"backward":             {job.SoftmaxBackward, row(2), []float64{0.25, 0.75}, []float64{4, 8}, []float64{-0.75, 0.75 + 0x1p-50}, 1, 1},
		"the gradient cancels": {job.CrossEntropy, row(2), []float64{40, 0}, nil, []float64{-tail, tail, tail}, 0, 0.5},
		"the loss is a mean":   {job.CrossEntropy, job.Shape{Outer: 2, N: 2, Inner: 1}, []float64{1, 1, 2, 2}, nil, []float64{-0.25, 0.25, -0.25, 0.25, math.Ln2}, 0.2, 0.22},
	} {
		j, arena := job.OnLanes(test.function, job.Plain, job.Float64, test.shape), make(job.Arena, 1<<16)
		if j.Function == job.CrossEntropy {
			j = j.WithGradients()
		}
		j, _ = j.At(0)
		copy(job.Slice[float64](arena, j.Input("x")), test.x)
		copy(job.Slice[float64](arena, j.Input("g")), test.g)
		for _, out := range slices.Backward(j.Out) {
			test.out = test.out[copy(job.Slice[float64](arena, out), test.out):]
		}
		if got := Of(j, arena).WorstULP(j, arena); !(test.least <= got && got <= test.most) {
			t.Errorf("%s: %g ULP, want %g to %g", name, got, test.least, test.most)
		}
	}
}

func TestFloat32HasItsOwnULP(t *testing.T) {
	j, end := job.OnLanes(job.Softmax, job.Plain, job.Float32, job.Shape{Outer: 1, N: 2, Inner: 1}).At(0)
	arena := make(job.Arena, end)
	copy(job.Slice[float32](arena, j.Out[0]), []float32{0.5, 0.5 + 0x2p-24})
	if got := Of(j, arena).WorstULP(j, arena); got != 2 {
		t.Errorf("%g ULP, want 2", got)
	}
}
