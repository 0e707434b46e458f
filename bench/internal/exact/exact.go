// Package exact computes reference results in C's long double, which has at
// least 11 more bits than float64. It shares neither code nor method with maxshift.
package exact

// #cgo LDFLAGS: -lm
// #include "exact.h"
import "C"

import (
	"math"
	"unsafe"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// A Result is the exact output of a job.
type Result struct{ values []C.exact }

// Of returns the exact output of j. Logits must be −Inf or within ±10,000, and
// every lane must have a finite one.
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
	dst, x, g := make([]C.exact, j.Out.Len), doubles(a, j.X, j.Type), doubles(a, j.G, j.Type)
	if j.Function == job.CrossEntropy {
		C.cross_entropy(&dst[0], &x[0], (*C.int64_t)(unsafe.Pointer(&a[j.Classes.Offset])), C.long(s.Outer), l)
		return Result{dst}
	}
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
	return Result{dst}
}

func doubles(a job.Arena, s job.Span, t job.Type) []C.double {
	if t == job.Float64 {
		return unsafe.Slice((*C.double)(unsafe.Pointer(&a[s.Offset])), s.Len)
	}
	wide := make([]C.double, s.Len)
	for i, v := range job.Slice[float32](a, s) {
		wide[i] = C.double(v)
	}
	return wide
}

// Nearest returns element i rounded to float64.
func (r Result) Nearest(i int) float64 { return float64(r.values[i].nearest) }

// WorstULP returns the largest error in j's output. A NaN or an infinity out of
// place is an infinite error.
func (r Result) WorstULP(j job.Job, a job.Arena) float64 {
	if j.Type == job.Float32 {
		return worstULP(job.Slice[float32](a, j.Out), r.values)
	}
	return worstULP(job.Slice[float64](a, j.Out), r.values)
}

func worstULP[T job.Float](got []T, want []C.exact) float64 {
	worst := 0.0
	for i, w := range want {
		distance := C.double(0)
		if v := C.double(got[i]); v != w.nearest { // equal infinities have no difference
			distance = (v - w.nearest) / w.ulp
		}
		worst = max(worst, math.Abs(float64(distance-w.rest)))
	}
	if math.IsNaN(worst) {
		return math.Inf(1)
	}
	return worst
}
