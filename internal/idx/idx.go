// Package idx reads and writes arrays of unsigned bytes in IDX, the file format
// of MNIST: two zero bytes, an element type, the number of dimensions, each
// dimension as a big-endian uint32, then the elements in row-major order.
package idx

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
)

// MaxSize is the most elements that an array may have, over five times MNIST's
// training images. It bounds the memory that a small gzip file can demand.
const MaxSize = 1 << 28

const unsignedByte = 0x08

var otherElementTypes = map[byte]string{
	0x09: "int8",
	0x0b: "int16",
	0x0c: "int32",
	0x0d: "float32",
	0x0e: "float64",
}

var (
	gzipMagic = []byte{0x1f, 0x8b}
	zipMagic  = []byte("PK\x03\x04")
)

// Array is a row-major array of bytes.
type Array struct {
	Shape []int
	Data  []byte
}

// Read reads the array that makes up the whole of r, gzipped or not. Its memory
// grows with the data that arrives, never with what the header claims.
func Read(r io.Reader) (Array, error) {
	r, err := decompress(r)
	if err != nil {
		return Array{}, err
	}
	shape, err := readShape(r)
	if err != nil {
		return Array{}, err
	}
	size, err := sizeOf(shape)
	if err != nil {
		return Array{}, err
	}

	// Asking for one byte too many finds trailing data, and takes gzip to its checksum.
	var data chunks
	n, err := io.Copy(&data, io.LimitReader(r, int64(size)+1))
	switch {
	case err != nil && !isEOF(err):
		return Array{}, fmt.Errorf("reading the data: %w", err)
	case n < int64(size):
		return Array{}, fmt.Errorf("cut short: the header's shape %v needs %d bytes, but only %d follow", shape, size, n)
	case n > int64(size):
		return Array{}, fmt.Errorf("too long: more follows the %d bytes of the header's shape %v", size, shape)
	case err != nil:
		return Array{}, errors.New("cut short before the end of the gzip checksum")
	}
	return Array{Shape: shape, Data: slices.Concat(data...)}, nil
}

// chunks collects bytes without the copies that a growing slice leaves behind,
// so a file that proves bad takes no more memory than it holds.
type chunks [][]byte

func (c *chunks) Write(p []byte) (int, error) {
	*c = append(*c, bytes.Clone(p))
	return len(p), nil
}

// Write writes a to w, uncompressed.
func Write(w io.Writer, a Array) error {
	size, err := sizeOf(a.Shape)
	if err != nil {
		return err
	}
	if len(a.Data) != size {
		return fmt.Errorf("shape %v needs %d bytes, but the array has %d", a.Shape, size, len(a.Data))
	}
	header := []byte{0, 0, unsignedByte, byte(len(a.Shape))}
	for _, dim := range a.Shape {
		header = binary.BigEndian.AppendUint32(header, uint32(dim))
	}
	if _, err := w.Write(header); err != nil {
		return err
	}
	_, err = w.Write(a.Data)
	return err
}

// decompress goes by content, since browsers unpack a download and leave .gz in its name.
func decompress(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(r)
	start, err := buffered.Peek(len(gzipMagic))
	if err != nil && !isEOF(err) {
		return nil, headerError(err)
	}
	if !bytes.Equal(start, gzipMagic) {
		return buffered, nil
	}
	unzipped, err := gzip.NewReader(buffered)
	if err != nil {
		return nil, headerError(err)
	}
	return unzipped, nil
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
	case bytes.HasPrefix(magic[:], gzipMagic):
		return nil, errors.New("gzipped twice: unpack it first")
	case bytes.HasPrefix(magic[:], zipMagic):
		return nil, errors.New("a zip archive: unpack it first")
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
