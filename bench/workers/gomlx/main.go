// Command gomlx is the worker for GoMLX's backend in pure Go. It is a module of its
// own, so that no other needs GoMLX or its version of Go. It compiles without
// GOEXPERIMENT=simd, which is enough to lint it, but GoMLX then has no vector code.
package main

import (
	"errors"
	"log"
	"runtime"

	"github.com/gomlx/compute"
	"github.com/gomlx/compute/dtypes"
	"github.com/gomlx/compute/gobackend"
	"github.com/gomlx/compute/shapes"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

func main() {
	backend, err := gobackend.New("")
	if err != nil {
		log.Fatal(err)
	}
	job.Library{
		Version: job.ModuleVersion("github.com/gomlx/compute") + ", " + runtime.Version(),
		Prepare: job.ByType(preparer[float32](backend), preparer[float64](backend)),
	}.Serve()
}

func preparer[T job.Float](backend compute.Backend) job.Preparer {
	return func(j job.Job, a job.Arena) (job.Kernel, error) {
		operator, ok := operators[j.Function]
		if !ok || j.HasGradients() {
			return job.Kernel{}, errors.ErrUnsupported
		}
		executable, err := compile(backend, j, operator)
		if err != nil {
			return job.Kernel{}, err
		}
		c := &call{executable: executable}
		for _, in := range j.In {
			buffer, err := upload[T](backend, a, in)
			if err != nil {
				return job.Kernel{}, err
			}
			c.operands = append(c.operands, buffer)
		}
		store := func() error { return c.results[0].ToFlatData(job.Slice[T](a, j.Out[0])) }
		return job.Kernel{Call: c.run, Store: store, Close: c.close}, nil
	}
}

var elementTypes = map[job.Type]dtypes.DType{job.Float32: dtypes.Float32, job.Float64: dtypes.Float64, job.Bool: dtypes.Bool}

func shapeOf(a job.Array) shapes.Shape { return shapes.Make(elementTypes[a.Type], a.Dims...) }

func compile(backend compute.Backend, j job.Job, apply operator) (compute.Executable, error) {
	builder := backend.Builder(string(j.Function))
	f, in := builder.Main(), parameters{}
	for _, array := range j.In {
		parameter, err := f.Parameter(array.Name, shapeOf(array), nil)
		if err != nil {
			return nil, err
		}
		in[array.Name] = parameter
	}
	y, err := apply(f, j, in)
	if err != nil {
		return nil, err
	}
	if err := f.Return([]compute.Value{y}, nil); err != nil {
		return nil, err
	}
	return builder.Compile()
}

func upload[T job.Float](backend compute.Backend, a job.Arena, in job.Array) (compute.Buffer, error) {
	if in.Type == job.Bool {
		return backend.BufferFromFlatData(0, job.Slice[bool](a, in), shapeOf(in))
	}
	return backend.BufferFromFlatData(0, job.Slice[T](a, in), shapeOf(in))
}

// A call is a compiled graph with its operands, and the results of its last run.
type call struct {
	executable        compute.Executable
	operands, results []compute.Buffer
}

// run first returns the last results to GoMLX's pool, so that it need not allocate.
func (c *call) run() (err error) {
	if err := finalize(c.results); err != nil {
		return err
	}
	c.results, err = c.executable.Execute(c.operands, nil, 0)
	return err
}

func (c *call) close() error {
	c.executable.Finalize()
	return errors.Join(finalize(c.operands), finalize(c.results))
}

func finalize(buffers []compute.Buffer) (err error) {
	for _, b := range buffers {
		err = errors.Join(err, b.Finalize())
	}
	return err
}
