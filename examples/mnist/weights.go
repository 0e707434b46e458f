package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
)

// features is the size of the last block's output: 32 channels, pooled twice.
const features = 32 * (digits.Side / 4) * (digits.Side / 4)

// weights are everything that the solver learns.
type weights struct {
	blocks      []blockWeights
	dense, bias *tensor.Dense
}

// blockWeights belong to a convolution and its batch norm. The convolution has
// no bias, which the batch norm would subtract again.
type blockWeights struct {
	filters, scale, shift *tensor.Dense
}

// newWeights draws from rng because Gorgonia's initialisers cannot be seeded.
func newWeights(rng *rand.Rand) *weights {
	return &weights{
		blocks: []blockWeights{
			newBlockWeights(rng, 1, 8),
			newBlockWeights(rng, 8, 16),
			newBlockWeights(rng, 16, 32),
		},
		dense: uniform(rng, features, features, digits.Classes),
		bias:  zeros(1, digits.Classes),
	}
}

func newBlockWeights(rng *rand.Rand, in, out int) blockWeights {
	return blockWeights{
		filters: uniform(rng, in*3*3, out, in, 3, 3),
		// BatchNorm's own scale and shift are random, and one per pixel of each image in the batch.
		scale: tensor.Ones(tensor.Float32, 1, out, 1, 1),
		shift: zeros(1, out, 1, 1),
	}
}

// uniform returns a tensor drawn uniformly from ±1/√fanIn.
func uniform(rng *rand.Rand, fanIn int, shape ...int) *tensor.Dense {
	limit := float32(1 / math.Sqrt(float64(fanIn)))
	t := zeros(shape...)
	values := t.Float32s()
	for i := range values {
		values[i] = limit * (2*rng.Float32() - 1)
	}
	return t
}

func zeros(shape ...int) *tensor.Dense {
	return tensor.New(tensor.Of(tensor.Float32), tensor.WithShape(shape...))
}

// checkPooled refuses weights that could send a NaN into a max pool, which hides
// it from the loss and then panics in its gradient. They are few, so this costs
// far less than Gorgonia's WithNaNWatch.
func (w *weights) checkPooled() error {
	const limit = 1e4 // below it nothing overflows
	for i, b := range w.blocks[:len(w.blocks)-1] {
		for _, v := range slices.Concat(b.filters.Float32s(), b.scale.Float32s(), b.shift.Float32s()) {
			if !(-limit < v && v < limit) {
				return fmt.Errorf("a weight of block %d is %v", i+1, v)
			}
		}
	}
	return nil
}
