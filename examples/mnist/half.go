package main

import (
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
	"github.com/maxshift-go/maxshift/op"
)

// A halfHead is the network's last layer in half precision. It casts one
// image's logits down, applies the operators there, and casts their results up.
type halfHead struct {
	logits             *gorgonia.Node
	machine            gorgonia.VM
	probabilities, lse gorgonia.Value
}

// newHalfHead returns a head in dtype, which is op.Float16 or op.BFloat16.
func newHalfHead(dtype tensor.Dtype) (*halfHead, error) {
	g := gorgonia.NewGraph()
	h := &halfHead{
		logits: gorgonia.NewMatrix(g, tensor.Float64, gorgonia.WithShape(1, digits.Classes), gorgonia.WithName("logits")),
	}
	half, err := op.Cast(h.logits, dtype)
	if err != nil {
		return nil, err
	}
	probabilities := gorgonia.Must(op.Softmax(half, 1))
	lse := gorgonia.Must(op.LogSumExp(half, 1))
	gorgonia.Read(gorgonia.Must(op.Cast(probabilities, tensor.Float64)), &h.probabilities)
	gorgonia.Read(gorgonia.Must(op.Cast(lse, tensor.Float64)), &h.lse)
	h.machine = gorgonia.NewTapeMachine(g)
	return h, nil
}

// softmax stores the softmax of x in dst and returns the log-sum-exp.
func (h *halfHead) softmax(dst, x []float64) (lse float64, err error) {
	if err := gorgonia.Let(h.logits, tensor.New(tensor.WithShape(1, len(x)), tensor.WithBacking(x))); err != nil {
		return 0, err
	}
	h.machine.Reset()
	if err := h.machine.RunAll(); err != nil {
		return 0, err
	}
	copy(dst, h.probabilities.(*tensor.Dense).Float64s())
	return h.lse.(*tensor.Dense).GetF64(0), nil
}
