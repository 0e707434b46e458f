// Command onnxruntime is the worker for ONNX Runtime. Its argument is the path
// of the shared library.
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
	if len(os.Args) != 2 {
		log.Fatal("usage: onnxruntime LIBRARY")
	}
	if err := os.Setenv("ORT_DISABLE_TELEMETRY", "1"); err != nil {
		log.Fatal(err)
	}
	ort.SetSharedLibraryPath(os.Args[1])
	if err := ort.InitializeEnvironment(); err != nil {
		log.Fatal(err)
	}
	job.Library{Version: ort.GetVersion(), Float32: prepare[float32], Float64: prepare[float64]}.Serve()
}

func prepare[T job.Float](j job.Job, a job.Arena) (job.Kernel, error) {
	operator, ok := operators[j.Function]
	if !ok {
		return job.Kernel{}, errors.ErrUnsupported
	}
	var inShape ort.Shape
	for _, n := range j.Shape.Dims() {
		inShape = append(inShape, int64(n))
	}
	outShape := inShape.Clone()
	if j.Function == job.LogSumExp {
		outShape[1] = 1
	}
	x, errX := ort.NewTensor(inShape, job.Slice[T](a, j.X))
	y, errY := ort.NewTensor(outShape, job.Slice[T](a, j.Out))
	if err := errors.Join(errX, errY); err != nil {
		return job.Kernel{}, err
	}
	session, err := newSession(model(operator, j.Type, inShape, outShape), x, y)
	if err != nil {
		return job.Kernel{}, errors.Join(err, x.Destroy(), y.Destroy())
	}
	return job.Kernel{Call: session.Run, Close: func() {
		if err := errors.Join(session.Destroy(), x.Destroy(), y.Destroy()); err != nil {
			log.Fatal(err)
		}
	}}, nil
}

func newSession(model message, x, y ort.Value) (session *ort.AdvancedSession, err error) {
	options, err := ort.NewSessionOptions()
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, options.Destroy()) }()
	if err := options.SetIntraOpNumThreads(runtime.GOMAXPROCS(0)); err != nil {
		return nil, err
	}
	return ort.NewAdvancedSessionWithONNXData(model, []string{"x"}, []string{"y"}, []ort.Value{x}, []ort.Value{y}, options)
}
