package digits_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
)

const (
	trainImages = "train-images-idx3-ubyte"
	trainLabels = "train-labels-idx1-ubyte"
	testImages  = "t10k-images-idx3-ubyte"
	testLabels  = "t10k-labels-idx1-ubyte"
)

var trainSet, testSet = setOf(5, 0, 9), setOf(7, 2)

type files map[string][]byte

func standardFiles() files {
	return files{
		trainImages: idxFile(trainSet.Images, 3, 28, 28),
		trainLabels: idxFile(trainSet.Labels, 3),
		testImages:  idxFile(testSet.Images, 2, 28, 28),
		testLabels:  idxFile(testSet.Labels, 2),
	}
}

func idxFile(data []byte, dims ...uint32) []byte {
	file := []byte{0, 0, 8, byte(len(dims))}
	for _, dim := range dims {
		file = binary.BigEndian.AppendUint32(file, dim)
	}
	return append(file, data...)
}

func gzipped(file []byte) []byte {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write(file) // a Buffer cannot fail
	_ = w.Close()
	return b.Bytes()
}

func (f files) swap(a, b string) { f[a], f[b] = f[b], f[a] }

// save writes f into a new folder, which it returns.
func (f files) save(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	for name, contents := range f {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, contents, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestLoadFindsTheFiles(t *testing.T) {
	for _, tc := range []struct {
		name, folder, idx, suffix string
		gzipped                   bool
	}{
		{name: "plain", idx: "-idx"},
		{name: "gzipped", idx: "-idx", suffix: ".gz", gzipped: true},
		{name: "dotted", idx: ".idx"},
		{name: "dotted and gzipped", idx: ".idx", suffix: ".gz", gzipped: true},
		{name: "unpacked by a browser", idx: "-idx", suffix: ".gz"},
		{name: "gzipped without the suffix", idx: "-idx", gzipped: true},
		{name: "torchvision root", folder: "MNIST/raw", idx: "-idx"},
		{name: "torchvision data set", folder: "raw", idx: "-idx"},
		{name: "torchvision Fashion-MNIST", folder: "FashionMNIST/raw", idx: "-idx"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			f := files{}
			for name, contents := range standardFiles() {
				if tc.gzipped {
					contents = gzipped(contents)
				}
				f[filepath.Join(tc.folder, strings.Replace(name, "-idx", tc.idx, 1)+tc.suffix)] = contents
			}
			dir := f.save(t)
			data, err := digits.Load(dir)
			if err != nil {
				t.Fatal(err)
			}
			if !equal(data.Train, trainSet) || !equal(data.Validation, testSet) {
				t.Error("the sets differ from the files")
			}
			if want := filepath.Join(dir, tc.folder); data.Source != want {
				t.Errorf("source is %q, want %q", data.Source, want)
			}
		})
	}
}

func TestLoadLooksInAFolderNamedLikeAFile(t *testing.T) {
	const dotted = "train-images.idx3-ubyte"
	for _, paths := range [][]string{
		{trainImages + "/" + dotted}, {trainImages + "/" + trainImages}, {dotted + "/" + dotted + ".gz"}, {trainImages + ".gz/" + dotted},
		{trainImages + "/other", dotted},
	} {
		f := standardFiles()
		for _, path := range paths {
			f[path] = f[trainImages]
		}
		delete(f, trainImages)
		if data, err := digits.Load(f.save(t)); err != nil || !equal(data.Train, trainSet) {
			t.Errorf("%q: got %d training images and error %v", paths, data.Train.Len(), err)
		}
	}
}

func TestLoadNamesTheFileAndTheCause(t *testing.T) {
	for _, tc := range []struct {
		name        string
		damage      func(files)
		file, cause string
	}{
		{"no files", func(f files) { clear(f) }, trainImages, "MNIST/raw"},
		{"first missing", func(f files) { delete(f, trainImages) }, trainImages, "missing"},
		{"last missing", func(f files) { delete(f, testLabels) }, testLabels, "missing"},
		{"images and labels swapped", func(f files) { f.swap(testImages, testLabels) }, testImages, "2 labels, not images"},
		{"images twice", func(f files) { f[trainLabels] = f[trainImages] }, trainLabels, "3 images, not labels"},
		{"labels swapped", func(f files) { f.swap(trainLabels, testLabels) }, trainLabels, "has 3 images, but"},
		{"truncated", func(f files) { f[trainImages] = f[trainImages][:1000] }, trainImages, "cut short"},
		{"truncated gzip", func(f files) { f[testImages] = gzipped(f[testImages])[:30] }, testImages, "cut short"},
		{"empty", func(f files) { f[testLabels] = nil }, testLabels, "empty"},
		{"web page", func(f files) { f[trainLabels] = []byte("<html>") }, trainLabels, "not an IDX file"},
		{"claims more", func(f files) { f[trainImages] = idxFile(trainSet.Images, 300000, 28, 28) }, trainImages, "only 2352 follow"},
		{"claims fewer", func(f files) { f[trainImages] = idxFile(trainSet.Images, 2, 28, 28) }, trainImages, "too long"},
		{"other size", func(f files) { f[testImages] = idxFile(testSet.Images, 2, 14, 56) }, testImages, "28 × 28"},
		{"no images", func(f files) { f[testImages] = idxFile(nil, 0, 28, 28) }, testImages, "no images"},
		{"one-hot labels", func(f files) { f[testLabels] = idxFile(make([]byte, 20), 2, 10) }, testLabels, "[2 10]"},
		{"eleventh class", func(f files) { f[testLabels] = idxFile([]byte{9, 10}, 2) }, testLabels, "index 1 is 10"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			f := standardFiles()
			tc.damage(f)
			dir := f.save(t)
			_, err := digits.Load(dir)
			if err == nil {
				t.Fatal("no error")
			}
			// The folder is named after the test, so it must not supply the cause.
			before, rest, _ := strings.Cut(err.Error(), dir)
			rest = strings.ReplaceAll(rest, dir, "")
			if before != "" || !strings.Contains(rest, tc.file) || !strings.Contains(rest, tc.cause) {
				t.Errorf("got error %q, want the folder, %q and %q", err, tc.file, tc.cause)
			}
		})
	}
}

func TestLoadRefusesTheLastFileBeforeKeepingTheFirst(t *testing.T) {
	const images = 20_000
	f := standardFiles()
	f[trainImages] = gzipped(idxFile(make([]byte, images*28*28), images, 28, 28))
	f[trainLabels] = idxFile(make([]byte, images), images)
	f[testLabels] = idxFile([]byte{9, 10}, 2)
	dir := f.save(t)

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := digits.Load(dir)
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; err == nil || allocated > 1<<20 {
		t.Errorf("allocated %d bytes, with error %v", allocated, err)
	}
}

func TestLoadNeedsAFolder(t *testing.T) {
	dir := standardFiles().save(t)
	if _, err := digits.Load(filepath.Join(dir, trainImages)); err == nil || !strings.Contains(err.Error(), "is a file") {
		t.Errorf("given a file: got error %v", err)
	}
	if _, err := digits.Load(filepath.Join(dir, "absent")); !os.IsNotExist(err) {
		t.Errorf("given no such folder: got error %v", err)
	}
}
