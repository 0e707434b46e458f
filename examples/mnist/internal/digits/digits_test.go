package digits_test

import (
	"bytes"
	"os"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
)

// setOf returns a set in which every pixel of image i is i.
func setOf(labels ...byte) digits.Set {
	set := digits.Set{Labels: labels}
	for i := range labels {
		set.Images = append(set.Images, bytes.Repeat([]byte{byte(i)}, 28*28)...)
	}
	return set
}

func equal(a, b digits.Set) bool {
	return bytes.Equal(a.Images, b.Images) && bytes.Equal(a.Labels, b.Labels)
}

func TestFirstOfEachClass(t *testing.T) {
	got := setOf(3, 3, 9, 3, 0, 9, 9).FirstOfEachClass(2)
	if want := []byte{3, 3, 9, 0, 9}; !bytes.Equal(got.Labels, want) {
		t.Fatalf("labels are %v, want %v", got.Labels, want)
	}
	if want := []byte{0, 1, 2, 4, 5}; len(got.Images) != 5*28*28 || !bytes.Equal(slices.Compact(got.Images), want) {
		t.Errorf("the images are not numbers %v", want)
	}
}

func TestEmbedded(t *testing.T) {
	t.Chdir(t.TempDir())
	data, err := digits.Embedded()
	if err != nil {
		t.Fatal(err)
	}
	for digit := range byte(10) {
		train, validation := bytes.Count(data.Train.Labels, []byte{digit}), bytes.Count(data.Validation.Labels, []byte{digit})
		if train != 750 || validation != 250 {
			t.Errorf("digit %d has %d training and %d validation images, want 750 and 250", digit, train, validation)
		}
	}

	seen := make(map[string]bool)
	for i := range data.Train.Len() {
		seen[string(data.Train.Image(i))] = true
	}
	for i := range data.Validation.Len() {
		if seen[string(data.Validation.Image(i))] {
			t.Errorf("validation image %d is a training image", i)
		}
	}
}

func TestEmbeddedIsPartOfMNIST(t *testing.T) {
	dir := os.Getenv("MAXSHIFT_MNIST")
	if dir == "" {
		t.Skip("set MAXSHIFT_MNIST to a folder with the four standard files")
	}
	full, err := digits.Load(dir)
	if err != nil {
		t.Fatal(err)
	}
	if full.Train.Len() != 60000 || full.Validation.Len() != 10000 {
		t.Fatalf("%s has %d and %d images, want 60000 and 10000", dir, full.Train.Len(), full.Validation.Len())
	}
	embedded, err := digits.Embedded()
	if err != nil {
		t.Fatal(err)
	}
	if !equal(embedded.Train, full.Train.FirstOfEachClass(750)) || !equal(embedded.Validation, full.Validation.FirstOfEachClass(250)) {
		t.Error("the embedded digits are not the first of each class in MNIST")
	}
}
