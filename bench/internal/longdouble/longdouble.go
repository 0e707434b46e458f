// Package longdouble computes reference results in C's long double, which has at
// least 11 more bits than float64. It shares neither code nor method with maxshift.
package longdouble

// #cgo LDFLAGS: -lm
// #include "longdouble.h"
import "C"

import (
	"math"
	"unsafe"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// A Result is the exact output of a job.
type Result struct{ outputs [][]C.exact }

// Of returns the exact output of j, which is a plain forward function on lanes,
// the softmax gradient, or the mean loss with its gradient. Logits must be −Inf
// or within ±10,000, and every lane must have a finite one.
//
// An element's ULP is taken at its own magnitude, except where the last
// operation can cancel: for log-sum-exp y, at max(|y|, y − max x), and for the
// softmax gradient, at no less than y·max(|g|, Σ|y·g|).
func Of(j job.Job, a job.Arena) Result {
	s := j.Shape
	l := C.lane{n: C.long(s.N), stride: C.long(s.Inner), bits: 53, least: math.SmallestNonzeroFloat64}
	if j.Type == job.Float32 {
		l.bits, l.least = 24, math.SmallestNonzeroFloat32
	}
	x, g := doubles(a, j.Input("x")), doubles(a, j.Input("g"))
	if j.Function == job.CrossEntropy {
		dst := make([]C.exact, len(x)+1)
		C.cross_entropy(&dst[0], &x[0], (*C.int64_t)(unsafe.Pointer(&a[j.Input("targets").Offset])), C.long(s.Outer), l)
		return Result{[][]C.exact{dst[len(x):], dst[:len(x)]}}
	}
	dst := make([]C.exact, j.Out[0].Len())
	for lane := range s.Lanes() {
		i := lane/s.Inner*s.N*s.Inner + lane%s.Inner
		switch j.Function {
		case job.Softmax:
			C.softmax(&dst[i], &x[i], l)
		case job.LogSoftmax:
			C.log_softmax(&dst[i], &x[i], l)
		case job.LogSumExp:
			C.log_sum_exp(&dst[lane], &x[i], l)
		case job.SoftmaxBackward:
			C.softmax_backward(&dst[i], &x[i], &g[i], l)
		}
	}
	return Result{[][]C.exact{dst}}
}

func doubles(a job.Arena, of job.Array) []C.double {
	get, _ := a.Numbers(of)
	wide := make([]C.double, of.Len())
	for i := range wide {
		wide[i] = C.double(get(i))
	}
	return wide
}

// Nearest returns a function that reads an output, rounded to float64.
func (r Result) Nearest(output int) func(i int) float64 {
	values := r.outputs[output]
	return func(i int) float64 { return float64(values[i].nearest) }
}

// WorstULP returns the largest error in j's outputs. A NaN or an infinity out of
// place is an infinite error.
func (r Result) WorstULP(j job.Job, a job.Arena) float64 {
	worst := 0.0
	for k, want := range r.outputs {
		got, _ := a.Numbers(j.Out[k])
		for i, w := range want {
			distance := C.double(0)
			if v := C.double(got(i)); v != w.nearest { // equal infinities have no difference
				distance = (v - w.nearest) / w.ulp
			}
			worst = max(worst, math.Abs(float64(distance-w.rest)))
		}
	}
	if math.IsNaN(worst) {
		return math.Inf(1)
	}
	return worst
}
