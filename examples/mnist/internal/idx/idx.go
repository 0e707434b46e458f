// Package idx reads and writes arrays of unsigned bytes in IDX, the file format
// of MNIST: two zero bytes, an element type, the number of dimensions, each
// dimension as a big-endian uint32, then the elements in row-major order.
package idx

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
)

// MaxSize is the most elements that an array may have, over five times MNIST's
// training images. It bounds the work that a small gzip file can demand.
const MaxSize = 1 << 28

const unsignedByte = 0x08

var otherElementTypes = map[byte]string{
	0x09: "int8",
	0x0b: "int16",
	0x0c: "int32",
	0x0d: "float32",
	0x0e: "float64",
}

// Copy copies to dst the elements of the array that makes up the whole of src,
// gzipped or not, and returns its shape. Its own memory is constant, so a copy
// to [io.Discard] checks a file before anything is allocated for it.
func Copy(dst io.Writer, src io.Reader) (shape []int, err error) {
	r, err := unwrap(src)
	if err != nil {
		return nil, err
	}
	if shape, err = readShape(r); err != nil {
		return nil, err
	}
	size, err := sizeOf(shape)
	if err != nil {
		return nil, err
	}

	n, err := io.CopyN(dst, r, int64(size))
	if isEOF(err) {
		return nil, fmt.Errorf("cut short: the header's shape %v needs %d bytes, but only %d follow", shape, size, n)
	}
	if err == nil {
		// One more byte finds trailing data, and takes gzip to its checksum.
		_, err = r.ReadByte()
	}
	switch {
	case err == nil:
		return nil, fmt.Errorf("too long: more follows the %d bytes of the header's shape %v", size, shape)
	case errors.Is(err, io.EOF):
		return shape, nil
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errors.New("cut short before the end of the gzip checksum")
	}
	return nil, fmt.Errorf("reading the data: %w", err)
}

// Write writes to w, uncompressed, the array with the given shape and elements.
func Write(w io.Writer, shape []int, data []byte) error {
	size, err := sizeOf(shape)
	if err != nil {
		return err
	}
	if len(data) != size {
		return fmt.Errorf("shape %v needs %d bytes, but the array has %d", shape, size, len(data))
	}
	header := []byte{0, 0, unsignedByte, byte(len(shape))}
	for _, dim := range shape {
		header = binary.BigEndian.AppendUint32(header, uint32(dim))
	}
	if _, err := w.Write(header); err != nil {
		return err
	}
	_, err = w.Write(data)
	return err
}

func readShape(r io.Reader) ([]int, error) {
	var magic [4]byte
	if _, err := io.ReadFull(r, magic[:]); errors.Is(err, io.EOF) {
		return nil, errors.New("the file is empty")
	} else if err != nil {
		return nil, headerError(err)
	}
	elementType, rank := magic[2], magic[3]
	otherType, isOtherType := otherElementTypes[elementType]
	switch {
	case magic[0] != 0 || magic[1] != 0 || (elementType != unsignedByte && !isOtherType):
		return nil, fmt.Errorf("not an IDX file: it starts with %q", magic)
	case isOtherType:
		return nil, fmt.Errorf("the elements are %s, not unsigned bytes", otherType)
	}

	dims := make([]uint32, rank)
	if err := binary.Read(r, binary.BigEndian, dims); err != nil {
		return nil, headerError(err)
	}
	shape := make([]int, rank)
	for i, dim := range dims {
		if dim > MaxSize { // and so, perhaps, beyond a 32-bit int
			return nil, tooLarge(dims)
		}
		shape[i] = int(dim)
	}
	return shape, nil
}

func sizeOf(shape []int) (int, error) {
	if len(shape) == 0 || len(shape) > math.MaxUint8 {
		return 0, fmt.Errorf("%d dimensions, where IDX has 1 to %d", len(shape), math.MaxUint8)
	}
	size := 1
	for _, dim := range shape {
		if dim < 0 {
			return 0, fmt.Errorf("shape %v has a negative dimension", shape)
		}
		if dim > MaxSize/max(size, 1) {
			return 0, tooLarge(shape)
		}
		size *= dim
	}
	return size, nil
}

func tooLarge[T int | uint32](shape []T) error {
	return fmt.Errorf("shape %v is beyond the limit of %d MiB", shape, MaxSize>>20)
}

func headerError(err error) error {
	if isEOF(err) {
		return errors.New("cut short inside the header")
	}
	return fmt.Errorf("reading the header: %w", err)
}

func isEOF(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}
