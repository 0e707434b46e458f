package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// An entrant is a library on a number of threads.
type entrant struct {
	library
	threads int
}

// A pool starts each entrant's process when it is first wanted, and keeps it.
type pool struct {
	dir       string // holds the workers
	arena     job.Arena
	arenaFile *os.File
	processes map[entrant]*process
	missing   map[entrant]error
}

var errProcessor = errors.New("this processor cannot run it")

func newPool() (*pool, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	arena, file, err := job.NewArena()
	if err != nil {
		return nil, err
	}
	return &pool{filepath.Dir(self), arena, file, map[entrant]*process{}, map[entrant]error{}}, nil
}

// process returns e's process, or why there is none. One that died is replaced.
func (p *pool) process(e entrant) (*process, error) {
	if known := p.processes[e]; p.missing[e] == nil && (known == nil || known.death != nil) {
		p.processes[e], p.missing[e] = p.start(e)
	}
	return p.processes[e], p.missing[e]
}

func (p *pool) start(e entrant) (*process, error) {
	if e.lacking {
		return nil, errProcessor
	}
	cmd := e.command(p.dir, e.threads)
	cmd.ExtraFiles = []*os.File{p.arenaFile}
	started, err := startProcess(cmd)
	if err != nil {
		return nil, err
	}
	if e.tier != "" && started.tier != e.tier {
		return nil, started.end(fmt.Errorf("with %s it chose the tier %q, not %q", e.env, started.tier, e.tier))
	}
	return started, nil
}

func (p *pool) close() {
	for _, process := range p.processes {
		if process != nil {
			_ = process.end(io.EOF)
		}
	}
}
