package rawarray

import (
	"bytes"
	"fmt"
	"io"
	"os"
)

const spoolMemory = 4 << 20

// A Spool keeps what is written to it for reading in any order: a little in
// memory, and more in a temporary file. The zero Spool is empty.
type Spool struct {
	memory []byte
	file   *os.File
	size   int64
}

func (s *Spool) Write(p []byte) (n int, err error) {
	s.size += int64(len(p))
	if s.size <= spoolMemory {
		s.memory = append(s.memory, p...)
		return len(p), nil
	}
	if s.file == nil {
		err = s.moveToFile()
	}
	if err == nil {
		n, err = s.file.Write(p)
	}
	if err != nil {
		err = fmt.Errorf("this input needs a temporary file: %w", err)
	}
	return n, err
}

func (s *Spool) moveToFile() (err error) {
	if s.file, err = os.CreateTemp("", "logits-"); err != nil {
		return err
	}
	// Where an open file can be removed, not even a crash leaves it behind.
	_ = os.Remove(s.file.Name())
	_, err = s.file.Write(s.memory)
	s.memory = nil
	return err
}

// Contents returns all that has been written.
func (s *Spool) Contents() *io.SectionReader {
	if s.file == nil {
		return io.NewSectionReader(bytes.NewReader(s.memory), 0, int64(len(s.memory)))
	}
	return io.NewSectionReader(s.file, 0, s.size)
}

// Close removes any temporary file.
func (s *Spool) Close() error {
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	_ = os.Remove(s.file.Name()) // already gone, except on Windows
	*s = Spool{}
	return err
}
