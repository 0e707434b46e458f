//go:build cgo

// Command onnxruntime is the worker for ONNX Runtime. Its arguments are the path
// of the shared library, and the operator to use for attention.
package main

import (
	"errors"
	"log"
	"os"
	"runtime"

	ort "github.com/yalue/onnxruntime_go"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: onnxruntime LIBRARY OPERATOR")
	}
	if err := os.Setenv("ORT_DISABLE_TELEMETRY", "1"); err != nil {
		log.Fatal(err)
	}
	ort.SetSharedLibraryPath(os.Args[1])
	if err := ort.InitializeEnvironment(); err != nil {
		log.Fatal(err)
	}
	job.Library{Version: ort.GetVersion(), Prepare: prepare}.Serve()
}

func prepare(j job.Job, a job.Arena) (job.Kernel, error) {
	describe := onLanes
	if j.Function == job.Attention {
		describe = attentions[os.Args[2]]
	}
	n, ok := describe(j, a)
	if !ok || j.HasGradients() {
		return job.Kernel{}, errors.ErrUnsupported
	}
	inNames, in, errIn := bind(n.in)
	outNames, out, errOut := bind(n.out)
	if err := errors.Join(errIn, errOut); err != nil {
		return job.Kernel{}, err
	}
	options, err := ort.NewSessionOptions()
	if err != nil {
		return job.Kernel{}, err
	}
	if err := options.SetIntraOpNumThreads(runtime.GOMAXPROCS(0)); err != nil {
		return job.Kernel{}, err
	}
	session, err := ort.NewAdvancedSessionWithONNXData(n.model(), inNames, outNames, in, out, options)
	if err != nil {
		return job.Kernel{}, err
	}
	return job.Kernel{Call: session.Run, Store: n.store, Close: func() error {
		err := errors.Join(session.Destroy(), options.Destroy())
		for _, v := range append(in, out...) {
			err = errors.Join(err, v.Destroy())
		}
		return err
	}}, nil
}

// bind leaves out the optional tensors that are absent.
func bind(tensors []tensor) (names []string, values []ort.Value, err error) {
	for _, t := range tensors {
		if t.name == "" {
			continue
		}
		v, err := ort.NewCustomDataTensor(t.dims, t.data, ort.TensorElementDataType(t.elemType))
		if err != nil {
			return nil, nil, err
		}
		names, values = append(names, t.name), append(values, v)
	}
	return names, values, nil
}
