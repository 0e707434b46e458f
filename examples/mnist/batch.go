package main

import (
	"math/rand/v2"
	"slices"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
)

// batchAt copies size images of set, in the given order, from position start.
// A graph's batch size is fixed, so the last batch is filled up from the beginning.
func batchAt(set digits.Set, order []int, start, size int) digits.Set {
	var batch digits.Set
	for position := start; position < start+size; position++ {
		i := order[position%len(order)]
		batch.Images = append(batch.Images, set.Image(i)...)
		batch.Labels = append(batch.Labels, set.Labels[i])
	}
	return batch
}

// jitter moves each image by up to a pixel along each axis, which keeps the
// network from learning a small training set by heart.
func jitter(batch digits.Set, rng *rand.Rand) {
	for i := range batch.Len() {
		translate(batch.Image(i), rng.IntN(3)-1, rng.IntN(3)-1)
	}
}

// translate moves an image in place, with background behind it.
func translate(image []byte, down, right int) {
	original := slices.Clone(image)
	clear(image)
	for y := max(0, down); y < digits.Side+min(0, down); y++ {
		for x := max(0, right); x < digits.Side+min(0, right); x++ {
			image[y*digits.Side+x] = original[(y-down)*digits.Side+x-right]
		}
	}
}
