package main

import (
	"fmt"
	"math"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
	"github.com/maxshift-go/maxshift/op"
)

// A validator classifies images with the weights that a trainer is fitting.
// It has a graph of its own, because putting a batch norm back into training
// mode wipes its running statistics.
type validator struct {
	*network
	machine gorgonia.VM

	// Read copies these out of the machine, which may overwrite a node's own value.
	batchLogits, batchProbabilities gorgonia.Value
}

// validation is the outcome on one set of images.
type validation struct {
	logits          []float32 // digits.Classes for each image
	correct, images int
}

func (v validation) accuracy() float64 { return float64(v.correct) / float64(v.images) }

func newValidator(w *weights, batchSize int) (*validator, error) {
	net, err := newNetwork(w, batchSize)
	if err != nil {
		return nil, err
	}
	probabilities, err := op.Softmax(net.logits)
	if err != nil {
		return nil, err
	}
	v := &validator{network: net}
	gorgonia.Read(net.logits, &v.batchLogits)
	gorgonia.Read(probabilities, &v.batchProbabilities)
	v.machine = gorgonia.NewTapeMachine(net.graph, gorgonia.EvalMode())
	return v, nil
}

// validate classifies every image of set, normalising with the running statistics of trained.
func (v *validator) validate(trained *network, set digits.Set) (validation, error) {
	for i, norm := range v.norms {
		if err := norm.SetStats(trained.norms[i].Stats()); err != nil {
			return validation{}, err
		}
	}
	order := make([]int, set.Len())
	for i := range order {
		order[i] = i
	}

	var result validation
	size := v.images.Shape()[0]
	for start := 0; start < set.Len(); start += size {
		if err := v.setImages(batchAt(set, order, start, size)); err != nil {
			return validation{}, err
		}
		v.machine.Reset()
		if err := v.machine.RunAll(); err != nil {
			return validation{}, err
		}
		for row := range min(size, set.Len()-start) {
			if math.IsNaN(float64(rowOf(v.batchProbabilities, row)[0])) {
				return validation{}, fmt.Errorf("a logit of image %d is NaN", start+row)
			}
			result.logits = append(result.logits, rowOf(v.batchLogits, row)...)
			result.images++
			if argmax(rowOf(v.batchProbabilities, row)) == int(set.Labels[start+row]) {
				result.correct++
			}
		}
	}
	return result, nil
}

func rowOf(batch gorgonia.Value, row int) []float32 {
	return batch.Data().([]float32)[row*digits.Classes:][:digits.Classes]
}

func argmax(x []float32) int { return slices.Index(x, slices.Max(x)) }
