package digits

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// The names of the four standard files, without .gz.
const (
	TrainImages = "train-images-idx3-ubyte"
	TrainLabels = "train-labels-idx1-ubyte"
	TestImages  = "t10k-images-idx3-ubyte"
	TestLabels  = "t10k-labels-idx1-ubyte"
)

// torchvisionFolders are where torchvision keeps the files, seen from the
// folder of one data set and from the root of them all.
var torchvisionFolders = []string{"raw", "MNIST/raw", "FashionMNIST/raw"}

// Load reads the four standard files from dir, or from the folder under it in
// which torchvision keeps them. The test files become the validation set.
func Load(dir string) (Data, error) {
	info, err := os.Stat(dir)
	if err != nil {
		return Data{}, err
	}
	if !info.IsDir() {
		return Data{}, fmt.Errorf("%s is a file: name the folder that holds the four MNIST files, unpacking any archive first", dir)
	}
	for _, sub := range slices.Concat([]string{"."}, torchvisionFolders) {
		name := filepath.Join(dir, sub)
		if f := (folder{os.DirFS(name), name}); f.hasStandardFile() {
			return f.load()
		}
	}
	return Data{}, fmt.Errorf("%s: found no %s or other MNIST file, there or in %s",
		dir, TrainImages, strings.Join(torchvisionFolders, ", "))
}

// A folder holds the standard files. Its name is for messages.
type folder struct {
	files fs.FS
	name  string
}

// load checks all four files before it keeps an image, so it refuses a bad one
// in little memory, whatever the others hold.
func (f folder) load() (Data, error) {
	trainImages, trainLabels, err := f.checkSet(TrainImages, TrainLabels)
	if err != nil {
		return Data{}, err
	}
	testImages, testLabels, err := f.checkSet(TestImages, TestLabels)
	if err != nil {
		return Data{}, err
	}
	data := Data{Train: Set{Labels: trainLabels}, Validation: Set{Labels: testLabels}, Source: f.name}
	if data.Train.Images, err = trainImages.read(); err != nil {
		return Data{}, err
	}
	if data.Validation.Images, err = testImages.read(); err != nil {
		return Data{}, err
	}
	return data, nil
}

// checkSet returns a file of images, still to be read, and their labels.
func (f folder) checkSet(imagesName, labelsName string) (images file, labels []byte, err error) {
	if images, err = f.check(imagesName, checkImagesShape); err != nil {
		return file{}, nil, err
	}
	labelsFile, err := f.check(labelsName, checkLabelsShape)
	if err != nil {
		return file{}, nil, err
	}
	if images.shape[0] != labelsFile.shape[0] {
		return file{}, nil, fmt.Errorf("%v has %d images, but %v has %d labels", images, images.shape[0], labelsFile, labelsFile.shape[0])
	}
	if labels, err = labelsFile.read(); err != nil {
		return file{}, nil, err
	}
	for i, label := range labels {
		if label >= Classes {
			return file{}, nil, fmt.Errorf("%v: the label at index %d is %d, but the classes are 0 to %d", labelsFile, i, label, Classes-1)
		}
	}
	return images, labels, nil
}

// check finds a standard file and reads it through, keeping only its shape.
func (f folder) check(standardName string, checkShape func([]int) error) (file, error) {
	name, ok := f.find(standardName)
	if !ok {
		return file{}, fmt.Errorf("%s: a file is missing: found none of %s", f.name, strings.Join(spellings(standardName), ", "))
	}
	found := file{folder: f, name: name}
	var err error
	if found.shape, err = found.copyTo(io.Discard); err != nil {
		return file{}, err
	}
	if err := checkShape(found.shape); err != nil {
		return file{}, fmt.Errorf("%v: %w", found, err)
	}
	return found, nil
}

func (f folder) hasStandardFile() bool {
	return slices.ContainsFunc([]string{TrainImages, TrainLabels, TestImages, TestLabels}, func(name string) bool {
		_, ok := f.find(name)
		return ok
	})
}

// find returns the path at which f holds a standard file: under any spelling, and
// perhaps in a folder of such a name, as some programs unpack an archive. It does
// not pass over a name that it may not look at: opening that one reports the cause.
func (f folder) find(standardName string) (name string, ok bool) {
	names := spellings(standardName)
	for _, dir := range slices.Concat([]string{"."}, names) {
		for _, name := range names {
			name = path.Join(dir, name)
			info, err := fs.Stat(f.files, name)
			if errors.Is(err, fs.ErrPermission) || (err == nil && info.Mode().IsRegular()) {
				return name, true
			}
		}
	}
	return "", false
}

// spellings includes the dotted name, which is the one stored inside the standard .gz files.
func spellings(standardName string) []string {
	dotted := strings.Replace(standardName, "-idx", ".idx", 1)
	return []string{standardName, standardName + ".gz", dotted, dotted + ".gz"}
}
