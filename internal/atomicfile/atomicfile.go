// Package atomicfile writes files that appear whole or not at all.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
)

// ErrInterrupted reports that Ctrl-C or SIGTERM arrived while a temporary file
// existed. The signal has been consumed, so the caller should stop.
var ErrInterrupted = errors.New("interrupted")

// PrepareDir creates dir if need be and checks that files can be made in it, so
// that a program can refuse a bad output folder before it starts its work.
func PrepareDir(dir string) error {
	err := os.MkdirAll(dir, 0o777)
	if err == nil {
		err = withTemp(dir, func(*os.File, func() bool) error { return nil })
	}
	if err != nil {
		return fmt.Errorf("cannot write to folder %s: %w", dir, withoutPath(err))
	}
	return nil
}

// Write makes or replaces the file at path with what fill writes. If fill or
// the disk fails, or the program is interrupted meanwhile, any earlier file
// stays as it was and nothing else is left behind.
func Write(path string, fill func(io.Writer) error) error {
	err := withTemp(filepath.Dir(path), func(temp *os.File, interrupted func() bool) error {
		w := bufio.NewWriter(temp)
		if err := fill(w); err != nil {
			return err
		}
		if err := errors.Join(w.Flush(), temp.Sync(), temp.Close()); err != nil {
			return err
		}
		if interrupted() {
			return ErrInterrupted
		}
		return os.Rename(temp.Name(), path)
	})
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, withoutPath(err))
	}
	return nil
}

// withTemp calls use with a new file in dir and then removes the file. It holds
// off the signals that would end the program in between.
func withTemp(dir string, use func(temp *os.File, interrupted func() bool) error) (err error) {
	signals := make(chan os.Signal, 1)
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		if !signal.Ignored(s) {
			signal.Notify(signals, s)
		}
	}
	interrupted := func() bool { return len(signals) > 0 }
	defer func() {
		signal.Stop(signals)
		if interrupted() {
			err = ErrInterrupted
		}
	}()

	// Unlike os.CreateTemp, this leaves the permissions to the umask.
	temp, err := os.OpenFile(filepath.Join(dir, "."+rand.Text()+".tmp"), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	defer temp.Close()
	return use(temp, interrupted)
}

// withoutPath drops the name of a temporary file, which means nothing to a user.
func withoutPath(err error) error {
	var pathErr *fs.PathError
	var linkErr *os.LinkError
	switch {
	case errors.As(err, &pathErr):
		return pathErr.Err
	case errors.As(err, &linkErr):
		return linkErr.Err
	}
	return err
}
