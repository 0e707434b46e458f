//go:build unix

package atomicfile

import (
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"
	"testing"
)

func TestInterruptLeavesNoTrace(t *testing.T) {
	for _, s := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		// This also undoes the ignoring of SIGINT that background jobs inherit.
		arrived := make(chan os.Signal, 1)
		signal.Notify(arrived, s)
		path := oldFile(t)
		err := Write(path, func(w io.Writer) error {
			if err := errors.Join(writeString(large)(w), syscall.Kill(os.Getpid(), s)); err != nil {
				return err
			}
			<-arrived
			signal.Stop(arrived) // returns once every listener has the signal
			return nil
		})
		if !errors.Is(err, ErrInterrupted) {
			t.Errorf("%v: got error %v", s, err)
		}
		checkAlone(t, path, "old")
	}
}
