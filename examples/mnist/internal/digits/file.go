package digits

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/idx"
)

// A file is an IDX file whose shape is known from reading it through.
type file struct {
	folder folder
	name   string
	shape  []int
}

func (f file) String() string { return filepath.Join(f.folder.name, f.name) }

// read returns the elements.
func (f file) read() ([]byte, error) {
	size := 1
	for _, dim := range f.shape {
		size *= dim
	}
	// With less than MinRead to spare, a Buffer doubles before it meets the end.
	data := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	shape, err := f.copyTo(data)
	if err != nil {
		return nil, err
	}
	if !slices.Equal(shape, f.shape) {
		return nil, fmt.Errorf("%v: changed while it was being read", f)
	}
	return data.Bytes(), nil
}

func (f file) copyTo(dst io.Writer) (shape []int, err error) {
	src, err := f.folder.files.Open(f.name)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.folder.name, err)
	}
	defer src.Close()
	if shape, err = idx.Copy(dst, src); err != nil {
		return nil, fmt.Errorf("%v: %w", f, err)
	}
	return shape, nil
}

func checkImagesShape(shape []int) error {
	switch {
	case len(shape) == 1:
		return fmt.Errorf("holds %d labels, not images: are the files swapped?", shape[0])
	case !slices.Equal(shape[1:], []int{Side, Side}):
		return fmt.Errorf("has shape %v, but the images must be %d × %d", shape, Side, Side)
	case shape[0] == 0:
		return errors.New("holds no images")
	}
	return nil
}

func checkLabelsShape(shape []int) error {
	switch {
	case len(shape) == 3:
		return fmt.Errorf("holds %d images, not labels: are the files swapped?", shape[0])
	case len(shape) != 1:
		return fmt.Errorf("has shape %v, but there must be one label for each image", shape)
	}
	return nil
}
