package nested

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/maxshift-go/maxshift/internal/audit/rawarray"
	"github.com/maxshift-go/maxshift/internal/audit/text"
)

// Which values are wanted, and whether as an array or as a table, is only known at
// the end of the file. Until then a store keeps the text of every scalar.
type store struct {
	spool rawarray.Spool
	out   *bufio.Writer
	items int64
}

// An item is a scalar of a list or a record, or else the end of their scalars.
type item struct {
	key     []byte // in a record; at the end, the key of the list or record itself
	text    []byte
	endLine int64 // 0 for a scalar; at the end, where the list or record started
}

// A sequence numbers the lists of one field, or its records.
type sequence uint64

const storeBufferBytes = 1 << 16

func (s *store) add(seq sequence, key, text string, endLine int64) error {
	if s.items++; s.items > 2*rawarray.MaxValues {
		return errors.New("the file is beyond " + rawarray.Limits)
	}
	b := s.out.AvailableBuffer()
	for _, n := range [...]uint64{uint64(seq), uint64(endLine), uint64(len(key)), uint64(len(text))} {
		b = binary.AppendUvarint(b, n)
	}
	_, err := s.out.Write(append(append(b, key...), text...))
	return err
}

// size returns where the next item will start.
func (s *store) size() int64 { return s.spool.Contents().Size() + int64(s.out.Buffered()) }

// A cursor reads the items of some sequences, in the order of the file.
type cursor struct {
	file    *io.SectionReader
	in      *bufio.Reader
	wanted  []sequence // sorted
	scratch []byte
}

func (s *store) cursor(wanted []sequence, offset int64, bufferBytes int) *cursor {
	file := s.spool.Contents()
	_, _ = file.Seek(offset, io.SeekStart) // mere arithmetic, which cannot fail
	return &cursor{file: file, in: bufio.NewReaderSize(file, bufferBytes), wanted: wanted}
}

// offset returns where the next item starts.
func (c *cursor) offset() int64 {
	offset, _ := c.file.Seek(0, io.SeekCurrent)
	return offset - int64(c.in.Buffered())
}

// next returns an item that is valid until the next call, or io.EOF.
func (c *cursor) next() (_ item, err error) {
	for {
		var head [4]uint64
		for i := range head {
			if head[i], err = binary.ReadUvarint(c.in); err != nil {
				return item{}, err
			}
		}
		seq, endLine, keyBytes, size := sequence(head[0]), int64(head[1]), head[2], int(head[2]+head[3])
		c.scratch = slices.Grow(c.scratch[:0], size)[:size]
		if _, err := io.ReadFull(c.in, c.scratch); err != nil {
			return item{}, err
		}
		if _, ok := slices.BinarySearch(c.wanted, seq); ok {
			return item{c.scratch[:keyBytes], c.scratch[keyBytes:], endLine}, nil
		}
	}
}

// A numberReader turns scalars that are known to be numbers into the bytes of a
// [rawarray.Native] array.
type numberReader struct {
	*cursor
	value  [8]byte
	unread []byte
}

func (r *numberReader) Read(p []byte) (n int, err error) {
	for n < len(p) {
		if len(r.unread) == 0 {
			it, err := r.next()
			if err != nil {
				return n, err
			}
			if it.endLine > 0 {
				continue
			}
			v, _, _ := text.Number(string(it.text))
			r.unread = rawarray.AppendValues(r.value[:0], v)
		}
		copied := copy(p[n:], r.unread)
		n, r.unread = n+copied, r.unread[copied:]
	}
	return n, nil
}
