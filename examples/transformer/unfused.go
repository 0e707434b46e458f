package main

import (
	"math"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/op"
)

// unfused is the same layers from Gorgonia's products, for comparison.
type unfused struct{}

func (unfused) attend(q, k, v *gorgonia.Node) *gorgonia.Node {
	byHead := func(x *gorgonia.Node, order ...int) *gorgonia.Node {
		x = must(gorgonia.Transpose(must(gorgonia.Reshape(x, tensor.Shape{batchSize, length, heads, headWidth})), order...))
		return must(gorgonia.Reshape(x, tensor.Shape{batchSize * heads, x.Shape()[2], x.Shape()[3]}))
	}
	past := make([]bool, length*length)
	for i := range past {
		past[i] = i%length <= i/length
	}
	causal := gorgonia.NodeFromAny(q.Graph(), tensor.New(tensor.WithShape(length, length), tensor.WithBacking(past)), gorgonia.WithName("causal"))

	scores := must(gorgonia.BatchedMatMul(byHead(q, 0, 2, 1, 3), byHead(k, 0, 2, 3, 1)))
	weights := must(op.SoftmaxOptions{Mask: causal, Temperature: math.Sqrt(headWidth)}.Softmax(scores))
	attended := must(gorgonia.BatchedMatMul(weights, byHead(v, 0, 2, 1, 3)))
	attended = must(gorgonia.Transpose(must(gorgonia.Reshape(attended, tensor.Shape{batchSize, heads, length, headWidth})), 0, 2, 1, 3))
	return must(gorgonia.Reshape(attended, tensor.Shape{batchSize, length, width}))
}

func (unfused) loss(x, w, b, targets *gorgonia.Node) *gorgonia.Node {
	logits := must(gorgonia.BroadcastAdd(must(gorgonia.Mul(x, w)), b, nil, []byte{0}))
	return must(op.CrossEntropyOptions{Ignore: []int{ignored}}.CrossEntropy(logits, targets))
}
