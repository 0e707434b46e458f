package main

import (
	"fmt"
	"math"
	"slices"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/accuracy"
	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
)

// audit measures, on each image's logits, the paper's algorithms in a simulated
// format and op's own operators on tensors of dtype, which is that same format.
func audit(logits []float32, format accuracy.Format, dtype tensor.Dtype) (accuracy.Result, error) {
	head, err := newHalfHead(dtype)
	if err != nil {
		return accuracy.Result{}, err
	}
	defer head.machine.Close()

	var headErr error
	a := accuracy.NewAudit(format, accuracy.Implementation{
		Name: "maxshift operator",
		Softmax: func(dst, x []float64) (lse float64) {
			if lse, headErr = head.softmax(dst, x); headErr != nil {
				return math.NaN()
			}
			return lse
		},
	})
	x := make([]float64, digits.Classes)
	for row := range slices.Chunk(logits, digits.Classes) {
		for i, logit := range row {
			x[i] = float64(logit)
		}
		if a.Add(x); headErr != nil {
			return accuracy.Result{}, fmt.Errorf("softmax in %v: %w", format, headErr)
		}
	}
	return a.Result(), nil
}
