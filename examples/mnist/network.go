package main

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
)

const (
	normMomentum = 0.1 // the weight of each new batch in the running statistics
	normEpsilon  = 1e-5
)

// A network is the model as a graph from a batch of images to their logits:
//
//	convolution (8)  → batch norm → ReLU → max pool
//	convolution (16) → batch norm → ReLU → max pool
//	convolution (32) → batch norm → ReLU → dense (10)
type network struct {
	graph      *gorgonia.ExprGraph
	images     *gorgonia.Node // (batch, 1, 28, 28)
	logits     *gorgonia.Node // (batch, 10)
	learnables gorgonia.Nodes
	norms      []*gorgonia.BatchNormOp
}

// newNetwork builds a graph on w's own tensors, so networks made from the same
// weights all see what one of them learns. It uses Must because every shape is
// fixed here: a layer can fail only through a mistake in this file.
func newNetwork(w *weights, batchSize int) (*network, error) {
	n := &network{graph: gorgonia.NewGraph()}
	n.images = gorgonia.NewTensor(n.graph, tensor.Float32, 4,
		gorgonia.WithShape(batchSize, 1, digits.Side, digits.Side), gorgonia.WithName("images"))

	x := n.images
	for i, block := range w.blocks {
		if i > 0 {
			x = gorgonia.Must(gorgonia.MaxPool2D(x, tensor.Shape{2, 2}, []int{0, 0}, []int{2, 2}))
		}
		filters := n.learnable(fmt.Sprint("filters", i), block.filters)
		scale := n.learnable(fmt.Sprint("scale", i), block.scale)
		shift := n.learnable(fmt.Sprint("shift", i), block.shift)

		x = gorgonia.Must(gorgonia.Conv2d(x, filters, tensor.Shape{3, 3}, []int{1, 1}, []int{1, 1}, nil))
		normalised, _, _, norm, err := gorgonia.BatchNorm(x, scale, shift, normMomentum, normEpsilon)
		if err != nil {
			return nil, err
		}
		n.norms = append(n.norms, norm)
		x = gorgonia.Must(gorgonia.Rectify(normalised))
	}

	x = gorgonia.Must(gorgonia.Reshape(x, tensor.Shape{batchSize, features}))
	x = gorgonia.Must(gorgonia.Mul(x, n.learnable("dense", w.dense)))
	n.logits = gorgonia.Must(gorgonia.BroadcastAdd(x, n.learnable("bias", w.bias), nil, []byte{0}))
	return n, nil
}

// learnable adds value to the graph. The name must be unique, or Gorgonia
// merges the node with another of its shape.
func (n *network) learnable(name string, value *tensor.Dense) *gorgonia.Node {
	node := gorgonia.NodeFromAny(n.graph, value, gorgonia.WithName(name))
	n.learnables = append(n.learnables, node)
	return node
}

// setImages makes the batch's images, scaled to [0, 1], the input of the next run.
func (n *network) setImages(batch digits.Set) error {
	pixels := make([]float32, len(batch.Images))
	for i, pixel := range batch.Images {
		pixels[i] = float32(pixel) / 255
	}
	return gorgonia.Let(n.images, tensor.New(tensor.WithShape(n.images.Shape()...), tensor.WithBacking(pixels)))
}
