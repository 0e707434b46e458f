//go:build onednn

// Command onednn is the worker for oneDNN 2, which has neither float64 nor
// log-sum-exp. It needs the library to compile, hence the build tag.
package main

// #cgo LDFLAGS: -ldnnl
// #include <dnnl_debug.h>
// #include "softmax.h"
import "C"

import (
	"errors"
	"fmt"
	"runtime"
	"unsafe"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

func main() {
	runtime.LockOSThread() // OpenMP keeps a team for each calling thread
	v := C.dnnl_version()
	job.Library{Version: fmt.Sprintf("%d.%d.%d", v.major, v.minor, v.patch), Float32: prepare}.Serve()
}

var functions = map[job.Function]C.enum_function{
	job.Softmax:         C.SOFTMAX,
	job.LogSoftmax:      C.LOG_SOFTMAX,
	job.SoftmaxBackward: C.SOFTMAX_BACKWARD,
}

func prepare(j job.Job, a job.Arena) (job.Kernel, error) {
	function, ok := functions[j.Function]
	if !ok {
		return job.Kernel{}, errors.ErrUnsupported
	}
	var dims []C.dnnl_dim_t
	for _, n := range j.Shape.Dims() {
		dims = append(dims, C.dnnl_dim_t(n))
	}
	at := func(s job.Span) unsafe.Pointer { return unsafe.Pointer(&a[s.Offset]) }
	if err := check(C.prepare(function, C.int(len(dims)), &dims[0], at(j.X), at(j.G), at(j.Out))); err != nil {
		C.release()
		return job.Kernel{}, err
	}
	return job.Kernel{
		Call:  func() error { return check(C.execute()) },
		Close: func() { C.release() },
	}, nil
}

func check(status C.dnnl_status_t) error {
	if status == C.dnnl_success {
		return nil
	}
	return errors.New(C.GoString(C.dnnl_status2str(status)))
}
