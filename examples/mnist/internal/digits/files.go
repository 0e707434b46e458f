package digits

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/maxshift-go/maxshift/internal/idx"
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
		return Data{}, fmt.Errorf("%s is a file: name the folder that holds the four MNIST files", dir)
	}
	for _, sub := range slices.Concat([]string{"."}, torchvisionFolders) {
		path := filepath.Join(dir, sub)
		if f := (folder{os.DirFS(path), path}); f.hasStandardFile() {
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

func (f folder) load() (Data, error) {
	train, err := f.readSet(TrainImages, TrainLabels)
	if err != nil {
		return Data{}, err
	}
	validation, err := f.readSet(TestImages, TestLabels)
	if err != nil {
		return Data{}, err
	}
	return Data{Train: train, Validation: validation, Source: f.name}, nil
}

func (f folder) readSet(imagesName, labelsName string) (Set, error) {
	images, imagesPath, err := f.read(imagesName, checkImages)
	if err != nil {
		return Set{}, err
	}
	labels, labelsPath, err := f.read(labelsName, checkLabels)
	if err != nil {
		return Set{}, err
	}
	if images.Shape[0] != labels.Shape[0] {
		return Set{}, fmt.Errorf("%s has %d images, but %s has %d labels",
			imagesPath, images.Shape[0], labelsPath, labels.Shape[0])
	}
	return Set{Images: images.Data, Labels: labels.Data}, nil
}

// read returns the checked contents of a standard file, and its path.
func (f folder) read(standardName string, check func(idx.Array) error) (idx.Array, string, error) {
	name, ok := f.find(standardName)
	if !ok {
		return idx.Array{}, "", fmt.Errorf("%s: a file is missing: found none of %s",
			f.name, strings.Join(spellings(standardName), ", "))
	}
	path := filepath.Join(f.name, name)
	file, err := f.files.Open(name)
	if err != nil {
		return idx.Array{}, "", fmt.Errorf("%s: %w", f.name, err)
	}
	defer file.Close()

	array, err := idx.Read(file)
	if err == nil {
		err = check(array)
	}
	if err != nil {
		return idx.Array{}, "", fmt.Errorf("%s: %w", path, err)
	}
	return array, path, nil
}

func (f folder) hasStandardFile() bool {
	return slices.ContainsFunc([]string{TrainImages, TrainLabels, TestImages, TestLabels}, func(name string) bool {
		_, ok := f.find(name)
		return ok
	})
}

// find returns the spelling under which f holds a standard file. It passes over
// folders, which some unzip programs name after the archive, but not over a
// name that it may not look at: opening that one reports the cause.
func (f folder) find(standardName string) (name string, ok bool) {
	for _, name := range spellings(standardName) {
		info, err := fs.Stat(f.files, name)
		if errors.Is(err, fs.ErrPermission) || (err == nil && !info.IsDir()) {
			return name, true
		}
	}
	return "", false
}

// spellings includes the dotted name, which is the one stored inside the standard .gz files.
func spellings(standardName string) []string {
	dotted := strings.Replace(standardName, "-idx", ".idx", 1)
	return []string{standardName, standardName + ".gz", dotted, dotted + ".gz"}
}

func checkImages(a idx.Array) error {
	switch {
	case len(a.Shape) == 1:
		return fmt.Errorf("holds %d labels, not images: are the files swapped?", a.Shape[0])
	case !slices.Equal(a.Shape[1:], []int{Side, Side}):
		return fmt.Errorf("has shape %v, but the images must be %d × %d", a.Shape, Side, Side)
	case a.Shape[0] == 0:
		return errors.New("holds no images")
	}
	return nil
}

func checkLabels(a idx.Array) error {
	switch {
	case len(a.Shape) == 3:
		return fmt.Errorf("holds %d images, not labels: are the files swapped?", a.Shape[0])
	case len(a.Shape) != 1:
		return fmt.Errorf("has shape %v, but there must be one label for each image", a.Shape)
	}
	for i, label := range a.Data {
		if label >= Classes {
			return fmt.Errorf("the label at index %d is %d, but the classes are 0 to %d", i, label, Classes-1)
		}
	}
	return nil
}
