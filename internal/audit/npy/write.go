package npy

import (
	"encoding/binary"
	"fmt"
	"io"
	"strings"
)

// WriteMatrix writes data, a row-major matrix with the given number of columns,
// as a float32 .npy file.
func WriteMatrix(w io.Writer, data []float32, columns int) error {
	if columns < 1 || len(data)%columns != 0 {
		return fmt.Errorf("npy: %d values do not fill rows of %d", len(data), columns)
	}
	const start, alignment = Magic + "\x01\x00", 64
	text := fmt.Sprintf("{'descr': '<f4', 'fortran_order': False, 'shape': (%d, %d), }", len(data)/columns, columns)
	used := len(start) + 2 + len(text) + len("\n")
	text += strings.Repeat(" ", (alignment-used%alignment)%alignment) + "\n"
	head := append(binary.LittleEndian.AppendUint16([]byte(start), uint16(len(text))), text...)
	if _, err := w.Write(head); err != nil {
		return err
	}
	return binary.Write(w, binary.LittleEndian, data)
}
