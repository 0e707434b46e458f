package npy

import (
	"cmp"
	"fmt"
	"io"
	"slices"
)

const (
	blockBytes   = 16 << 20 // of rows gathered at a time
	maxBlockRows = 1 << 16
	maxGapBytes  = 4 << 10 // cheaper to read through than to skip
	maxReadBytes = 1 << 20
)

// A transposer reads the values of a Fortran-order array in C order. There each
// column lies in one piece, so it gathers a block of rows column by column.
type transposer struct {
	header
	src       io.ReaderAt
	blockRows int
	nextRow   int
	block     []byte
	unread    []byte
	places    []place
	scratch   []byte
}

// A place ties a row of the block to its byte offset within each column.
type place struct {
	row    int
	offset int64
}

func newTransposer(h header, src io.ReaderAt) *transposer {
	return &transposer{header: h, src: src, blockRows: min(max(1, blockBytes/(h.columns*h.width)), maxBlockRows)}
}

func (t *transposer) Read(p []byte) (int, error) {
	if len(t.unread) == 0 {
		if t.nextRow == t.rows {
			return 0, io.EOF
		}
		if err := t.gather(min(t.blockRows, t.rows-t.nextRow)); err != nil {
			return 0, err
		}
	}
	n := copy(p, t.unread)
	t.unread = t.unread[n:]
	return n, nil
}

// gather fills the block with the next n rows.
func (t *transposer) gather(n int) error {
	t.places = t.places[:0]
	for row := range n {
		t.places = append(t.places, place{row, int64(t.fortranIndex(t.nextRow+row)) * int64(t.width)})
	}
	slices.SortFunc(t.places, func(p, q place) int { return cmp.Compare(p.offset, q.offset) })
	rowBytes := t.columns * t.width
	t.block = slices.Grow(t.block[:0], n*rowBytes)[:n*rowBytes]
	for rest := t.places; len(rest) > 0; {
		run := leadingRun(rest)
		rest = rest[len(run):]
		start := run[0].offset
		size := int(run[len(run)-1].offset-start) + t.width
		t.scratch = slices.Grow(t.scratch[:0], size)[:size]
		for column := range t.columns {
			columnStart := int64(column) * int64(t.rows) * int64(t.width)
			if got, err := t.src.ReadAt(t.scratch, columnStart+start); got < size {
				return fmt.Errorf("reading column %d: %w", column+1, err)
			}
			for _, p := range run {
				copy(t.block[p.row*rowBytes+column*t.width:][:t.width], t.scratch[p.offset-start:])
			}
		}
	}
	t.nextRow += n
	t.unread = t.block
	return nil
}

// leadingRun returns as many of the sorted places as one read should cover.
func leadingRun(places []place) []place {
	for i := 1; i < len(places); i++ {
		if places[i].offset-places[i-1].offset > maxGapBytes || places[i].offset-places[0].offset > maxReadBytes {
			return places[:i]
		}
	}
	return places
}

// fortranIndex converts an index over the leading axes from C to Fortran order.
func (t *transposer) fortranIndex(row int) (index int) {
	for _, n := range slices.Backward(t.shape[:len(t.shape)-1]) {
		index, row = index*n+row%n, row/n
	}
	return index
}
