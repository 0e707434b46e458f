package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// A process is a worker that is stopped except while it answers a request, so
// that its idle threads never spin while another library is timed.
type process struct {
	cmd          *exec.Cmd
	requests     *json.Encoder
	replies      *json.Decoder
	stderr       bytes.Buffer
	version, isa string
	death        error // why it no longer answers
}

// hung is the silence after which a worker is killed.
const hung = 2 * time.Minute

func startProcess(cmd *exec.Cmd) (*process, error) {
	p := &process{cmd: cmd}
	cmd.Stderr = &p.stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Pdeathsig: syscall.SIGKILL, // a stopped process would not see its input end
		Setpgid:   true,            // nor must the shell's job control wake it
	}
	stdin, errIn := cmd.StdinPipe()
	stdout, errOut := cmd.StdoutPipe()
	if err := errors.Join(errIn, errOut); err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	p.requests, p.replies = json.NewEncoder(stdin), json.NewDecoder(stdout)
	hello, err := p.receive()
	p.version, p.isa = hello.Version, hello.ISA
	return p, err
}

// prepare returns errors.ErrUnsupported if the library cannot do j.
func (p *process) prepare(j job.Job) error {
	_, err := p.ask(job.Request{Job: &j})
	return err
}

func (p *process) time(request job.Request) (time.Duration, error) {
	reply, err := p.ask(request)
	return reply.Elapsed, err
}

// heap returns the bytes of private memory that the process has touched, which
// leaves out its code and the arena.
func (p *process) heap() (int, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	if err != nil {
		return 0, err
	}
	_, field, _ := strings.Cut(string(status), "RssAnon:")
	var kB int
	_, err = fmt.Sscan(field, &kB)
	return kB << 10, err
}

func (p *process) ask(request job.Request) (job.Reply, error) {
	if p.death != nil {
		return job.Reply{}, p.death
	}
	if err := errors.Join(p.requests.Encode(request), p.cmd.Process.Signal(syscall.SIGCONT)); err != nil {
		return job.Reply{}, p.end(err)
	}
	return p.receive()
}

func (p *process) receive() (reply job.Reply, err error) {
	defer time.AfterFunc(hung, func() { _ = p.cmd.Process.Kill() }).Stop()
	if err := p.replies.Decode(&reply); err != nil {
		return reply, p.end(fmt.Errorf("the worker ended: %w", err))
	}
	if err := p.cmd.Process.Signal(syscall.SIGSTOP); err != nil {
		return reply, p.end(err)
	}
	switch {
	case reply.Unsupported:
		err = errors.ErrUnsupported
	case reply.Error != "":
		err = errors.New(reply.Error)
	}
	return reply, err
}

// end kills the process and returns cause with the process's last words.
func (p *process) end(cause error) error {
	if p.death == nil {
		_ = p.cmd.Process.Kill() // it may have exited already
		_ = p.cmd.Wait()
		p.death = fmt.Errorf("%w (%v)", cause, p.cmd.ProcessState)
		if said := strings.TrimSpace(p.stderr.String()); said != "" {
			p.death = errors.New(said)
		}
	}
	return p.death
}
