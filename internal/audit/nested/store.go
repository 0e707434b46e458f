package nested

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
)

// Which array is wanted is only known at the end of the file. Until then a store
// keeps the values of all, in runs that each start with their field and length.
type store struct {
	spool  rawarray.Spool
	out    *bufio.Writer
	field  int
	run    []byte
	values int64
}

const (
	headBytes   = 8
	maxRunBytes = 1 << 16
)

func (s *store) add(field int, v float64) error {
	if s.values++; s.values > rawarray.MaxValues {
		return errors.New("the file is beyond " + rawarray.Limits)
	}
	if field != s.field || len(s.run) == maxRunBytes {
		if err := s.endRun(); err != nil {
			return err
		}
	}
	s.field, s.run = field, rawarray.AppendValues(s.run, v)
	return nil
}

func (s *store) endRun() error {
	if s.out == nil {
		s.out = bufio.NewWriterSize(&s.spool, maxRunBytes)
	}
	head := binary.NativeEndian.AppendUint32(s.out.AvailableBuffer(), uint32(s.field))
	_, _ = s.out.Write(binary.NativeEndian.AppendUint32(head, uint32(len(s.run)))) // the next write repeats any error
	_, err := s.out.Write(s.run)
	s.run = s.run[:0]
	return err
}

// open ends the writing, and returns the bytes of one field's values.
func (s *store) open(field int) (io.Reader, error) {
	if err := s.endRun(); err != nil {
		return nil, err
	}
	err := s.out.Flush()
	return &fieldReader{in: bufio.NewReaderSize(s.spool.Contents(), maxRunBytes), field: field}, err
}

type fieldReader struct {
	in    *bufio.Reader
	field int
	left  int // bytes of the current run
}

func (r *fieldReader) Read(p []byte) (int, error) {
	for r.left == 0 {
		head, err := r.in.Peek(headBytes)
		if err != nil {
			return 0, err
		}
		skip, length := headBytes, int(binary.NativeEndian.Uint32(head[4:]))
		if int(binary.NativeEndian.Uint32(head)) == r.field {
			r.left = length
		} else {
			skip += length
		}
		if _, err := r.in.Discard(skip); err != nil {
			return 0, err
		}
	}
	n, err := r.in.Read(p[:min(len(p), r.left)])
	r.left -= n
	return n, err
}
