package job

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
)

// A Request is a line of JSON on a worker's standard input. With a Job, the
// worker prepares it. Without, it calls the last Job Warmups times and then
// times Calls more.
type Request struct {
	Job            *Job
	Warmups, Calls int
}

// A Reply is a line of JSON on a worker's standard output. A worker sends one
// with Version and Tier when it starts, and then one for each Request.
type Reply struct {
	Version, Tier string
	Elapsed       time.Duration
	Unsupported   bool // the library has no such function for this type
	Error         string
}

// A Kernel is a Job with everything allocated.
type Kernel struct {
	Call  func() error
	Close func() // may be nil
}

func (k Kernel) close() {
	if k.Close != nil {
		k.Close()
	}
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
	Tier    string // the instruction set in use, if the library tells

	// Float32 and Float64 prepare a Job of that Type, or return errors.ErrUnsupported.
	Float32, Float64 func(Job, Arena) (Kernel, error)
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
	reply := Reply{Version: l.Version, Tier: l.Tier}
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
			kernel.close()
			kernel, err = l.prepare(*request.Job, arena)
		} else if _, err = kernel.time(request.Warmups); err == nil {
			reply.Elapsed, err = kernel.time(request.Calls)
		}
		if err != nil {
			reply = Reply{Error: err.Error(), Unsupported: errors.Is(err, errors.ErrUnsupported)}
		}
	}
}

func (l Library) prepare(j Job, arena Arena) (Kernel, error) {
	prepare := l.Float32
	if j.Type == Float64 {
		prepare = l.Float64
	}
	if prepare == nil {
		return Kernel{}, errors.ErrUnsupported
	}
	return prepare(j, arena)
}
