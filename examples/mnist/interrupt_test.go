//go:build unix

package main

import (
	"bufio"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"testing"
	"time"
)

// interrupt starts cmd, sends it Ctrl-C once ready returns, and checks that this ends it.
func interrupt(t *testing.T, cmd *exec.Cmd, ready func()) {
	t.Helper()
	// A background job ignores Ctrl-C, and passes that on unless it has a handler.
	handler := make(chan os.Signal, 1)
	signal.Notify(handler, os.Interrupt)
	err := cmd.Start()
	signal.Stop(handler)
	if err != nil {
		t.Fatal(err)
	}
	ready()
	if err := cmd.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	err = cmd.Wait()
	if status := cmd.ProcessState.Sys().(syscall.WaitStatus); status.Signal() != syscall.SIGINT && status.ExitStatus() != exitInterrupted {
		t.Errorf("the command ended with %v, not through Ctrl-C", err)
	}
}

func TestCtrlCWhileTrainingLeavesNoFile(t *testing.T) {
	out := t.TempDir()
	cmd := command(t, "-out", out)
	progress := bufio.NewReader(must(cmd.StderrPipe()))
	interrupt(t, cmd, func() { must(progress.ReadString('\n')) })
	if names := wholeFiles(t, out); len(names) > 0 {
		t.Errorf("left %v behind", names)
	}
}

func TestCtrlCWhileSavingLeavesOnlyWholeFiles(t *testing.T) {
	out := t.TempDir()
	cmd := command(t, "-data", smallData(t), "-out", out)
	results := must(cmd.StdoutPipe())
	interrupt(t, cmd, func() {
		must(results.Read(make([]byte, 1))) // saving comes next
		// A second entry is the first figure, most likely still unfinished.
		for len(must(os.ReadDir(out))) < 2 {
			time.Sleep(time.Millisecond)
		}
	})
	if names := wholeFiles(t, out); len(names) == 0 {
		t.Error("the finished logits are gone")
	}
}
