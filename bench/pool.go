package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// A pool builds and starts each entrant's process when it is first wanted, and keeps it.
type pool struct {
	dir       string // holds the workers
	arena     job.Arena
	arenaFile *os.File
	built     map[string]error     // by worker
	processes map[entrant]*process // by key
	missing   map[entrant]error
}

func newPool() (*pool, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	arena, file, err := job.NewArena()
	if err != nil {
		return nil, err
	}
	return &pool{filepath.Dir(self), arena, file, map[string]error{}, map[entrant]*process{}, map[entrant]error{}}, nil
}

// key is the same for entrants that differ in name alone.
func key(e entrant) entrant {
	e.name = ""
	return e
}

// process returns e's process, or why there is none. One that died is replaced.
func (p *pool) process(e entrant) (*process, error) {
	e = key(e)
	if known := p.processes[e]; p.missing[e] == nil && (known == nil || known.death != nil) {
		p.processes[e], p.missing[e] = p.start(e)
	}
	return p.processes[e], p.missing[e]
}

func (p *pool) start(e entrant) (*process, error) {
	if _, tried := p.built[e.worker]; !tried {
		p.built[e.worker] = e.build(p.dir)
	}
	if err := p.built[e.worker]; err != nil {
		return nil, err
	}
	cmd := e.command(p.dir)
	cmd.ExtraFiles = []*os.File{p.arenaFile}
	started, err := startProcess(cmd)
	if err != nil {
		return nil, err
	}
	if e.peer == "" && e.isa != native && instructionSet(started.isa) != e.isa {
		return nil, started.end(fmt.Errorf("it chose the instruction set %q, not %q", started.isa, e.isa))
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

// prepared returns e's process, ready to do j.
func (p *pool) prepared(e entrant, j job.Job) (*process, error) {
	process, err := p.process(e)
	if err != nil {
		return nil, err
	}
	return process, process.prepare(j)
}
