package job

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"time"
)

// A Request is a line of JSON on a worker's standard input. With a Job, the
// worker prepares it. Without, it calls the last Job Warmups times and then
// times Calls more. With Store it then leaves the results in the Arena.
type Request struct {
	Job            *Job
	Warmups, Calls int
	Store          bool
	Trim           bool // with a Job: a Python worker then gives back its free memory
}

// A Reply is a line of JSON on a worker's standard output. A worker sends one
// with Version and ISA when it starts, and then one for each Request.
type Reply struct {
	Version, ISA string
	Elapsed      time.Duration
	Unsupported  bool // the library has no such function for this type
	Error        string
}

// A Kernel is a Job with everything allocated.
type Kernel struct {
	Call  func() error
	Store func() error // nil if Call writes to the Arena itself
	Close func() error // may be nil
}

func (k Kernel) run(r Request) (time.Duration, error) {
	if _, err := k.time(r.Warmups); err != nil {
		return 0, err
	}
	elapsed, err := k.time(r.Calls)
	if err == nil && r.Store && k.Store != nil {
		err = k.Store()
	}
	return elapsed, err
}

func (k Kernel) time(calls int) (time.Duration, error) {
	start := time.Now()
	for range calls {
		if err := k.Call(); err != nil {
			return 0, err
		}
	}
	return time.Since(start), nil
}

// A Library is one side of the comparison.
type Library struct {
	Version string
	ISA     string // the instruction set in use, if the library tells

	Prepare Preparer
}

// ModuleVersion returns the version of a Go module that this program was built with.
func ModuleVersion(path string) string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, dep := range info.Deps {
			if dep.Path == path {
				return dep.Version
			}
		}
	}
	return "unknown"
}

// A Preparer returns errors.ErrUnsupported for a Job that its library cannot do.
type Preparer func(Job, Arena) (Kernel, error)

// ByType returns a Preparer that takes float32 and float64 alone.
func ByType(float32s, float64s Preparer) Preparer {
	return func(j Job, a Arena) (Kernel, error) {
		switch j.Type {
		case Float32:
			return float32s(j, a)
		case Float64:
			return float64s(j, a)
		}
		return Kernel{}, errors.ErrUnsupported
	}
}

// Serve is a worker's main function. It answers Requests until its input ends.
func (l Library) Serve() {
	const arenaFD = 3 // the first of exec.Cmd's ExtraFiles
	arena, err := mapArena(arenaFD)
	if err == nil {
		err = l.serve(arena, json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout))
	}
	if !errors.Is(err, io.EOF) {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func (l Library) serve(arena Arena, in *json.Decoder, out *json.Encoder) error {
	var kernel Kernel
	reply := Reply{Version: l.Version, ISA: l.ISA}
	for {
		if err := out.Encode(reply); err != nil {
			return err
		}
		var request Request
		err := in.Decode(&request)
		if err != nil {
			return err
		}
		reply = Reply{}
		if request.Job != nil {
			if kernel.Close != nil {
				if err := kernel.Close(); err != nil {
					return err
				}
			}
			kernel, err = l.Prepare(*request.Job, arena)
		} else {
			reply.Elapsed, err = kernel.run(request)
		}
		if err != nil {
			reply = Reply{Error: err.Error(), Unsupported: errors.Is(err, errors.ErrUnsupported)}
		}
	}
}
