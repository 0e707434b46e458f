// Mkdigits makes the example's embedded digits from the four standard MNIST files.
//
// Usage:
//
//	mkdigits MNIST_DIR OUT_DIR
package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"log"
	"os"
	"path/filepath"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
	"github.com/maxshift-go/maxshift/examples/mnist/internal/idx"
)

// The sizes that Blanchard, Higham and Higham use, in images of each digit.
const (
	trainPerClass      = 750
	validationPerClass = 250
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: mkdigits MNIST_DIR OUT_DIR")
	}
	if err := run(os.Args[1], os.Args[2]); err != nil {
		log.Fatal("mkdigits: ", err)
	}
}

func run(from, to string) error {
	data, err := digits.Load(from)
	if err != nil {
		return err
	}
	return errors.Join(
		writeSet(to, digits.TrainImages, digits.TrainLabels, data.Train.FirstOfEachClass(trainPerClass)),
		writeSet(to, digits.TestImages, digits.TestLabels, data.Validation.FirstOfEachClass(validationPerClass)),
	)
}

func writeSet(dir, imagesName, labelsName string, set digits.Set) error {
	return errors.Join(
		writeGzipped(filepath.Join(dir, imagesName+".gz"), set.Images, set.Len(), digits.Side, digits.Side),
		writeGzipped(filepath.Join(dir, labelsName+".gz"), set.Labels, set.Len()),
	)
}

func writeGzipped(path string, data []byte, shape ...int) error {
	var b bytes.Buffer
	zipped, _ := gzip.NewWriterLevel(&b, gzip.BestCompression)
	if err := errors.Join(idx.Write(zipped, shape, data), zipped.Close()); err != nil {
		return err
	}
	return os.WriteFile(path, b.Bytes(), 0o644)
}
