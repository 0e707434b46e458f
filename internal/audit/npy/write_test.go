package npy

import (
	"io"
	"strings"
	"testing"
)

func TestWriteMatrixWritesWhatNumPyDoes(t *testing.T) {
	want := "\x93NUMPY\x01\x00v\x00{'descr': '<f4', 'fortran_order': False, 'shape': (1, 2), }" +
		strings.Repeat(" ", 58) + "\n\x00\x00\x80\x3f\x00\x00\x20\xc0"
	var got strings.Builder
	if err := WriteMatrix(&got, []float32{1, -2.5}, 2); err != nil || got.String() != want {
		t.Errorf("got %q, %v; want %q", got.String(), err, want)
	}
}

func TestWriteMatrixRefusesAPartialRow(t *testing.T) {
	for _, columns := range []int{0, 2} {
		if WriteMatrix(io.Discard, make([]float32, 3), columns) == nil {
			t.Errorf("3 values in rows of %d are accepted", columns)
		}
	}
}
