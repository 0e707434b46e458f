package main

import (
	"bytes"
	"testing"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
)

func TestLastBatchIsFilledFromTheBeginning(t *testing.T) {
	set := firstDigits(3)
	batch := batchAt(set, []int{2, 0, 1}, 2, 5)
	if batch.Len() != 5 {
		t.Fatalf("the batch has %d images, want 5", batch.Len())
	}
	for row, i := range []int{1, 2, 0, 1, 2} {
		if batch.Labels[row] != set.Labels[i] || !bytes.Equal(batch.Image(row), set.Image(i)) {
			t.Errorf("row %d is not image %d", row, i)
		}
	}
}

func TestTranslate(t *testing.T) {
	type pixels map[[2]int]byte // by row and column
	draw := func(p pixels) []byte {
		image := make([]byte, digits.Pixels)
		for at, value := range p {
			image[at[0]*digits.Side+at[1]] = value
		}
		return image
	}
	original := pixels{{0, 0}: 1, {5, 0}: 2, {5, 27}: 3, {27, 27}: 4}
	for _, tc := range []struct {
		down, right int
		want        pixels
	}{
		{0, 0, original},
		{0, 1, pixels{{0, 1}: 1, {5, 1}: 2}},
		{1, 0, pixels{{1, 0}: 1, {6, 0}: 2, {6, 27}: 3}},
		{-1, -1, pixels{{4, 26}: 3, {26, 26}: 4}},
	} {
		image := draw(original)
		if translate(image, tc.down, tc.right); !bytes.Equal(image, draw(tc.want)) {
			t.Errorf("moving %d down and %d right did not give %v", tc.down, tc.right, tc.want)
		}
	}
}
