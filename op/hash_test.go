package op_test

import (
	"math"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

// everyVariant applies each operator to a cube, whose axes only a hash can tell
// apart, with each combination of options.
func everyVariant(x, mask, labels node) (nodes gorgonia.Nodes) {
	add := func(n node, err error) { nodes = append(nodes, must(n, err)) }
	optional := []node{nil, mask}
	for _, axes := range [][]int{{0}, {1}, {2}, {0, 1}, {0, 2}, {1, 2}, {0, 1, 2}} {
		for _, m := range optional {
			for _, temperature := range (floats{0, 2, math.Nextafter(2, 3)}) {
				add(op.SoftmaxOptions{Mask: m, Temperature: temperature}.Softmax(x, axes...))
				add(op.SoftmaxOptions{Mask: m, Temperature: temperature}.LogSoftmax(x, axes...))
			}
			add(op.SoftmaxOptions{Mask: m, Exact: true}.Softmax(x, axes...))
			add(op.SoftmaxOptions{Mask: m, Exact: true}.LogSoftmax(x, axes...))
			add(op.LogSumExpOptions{Mask: m, Exact: true}.LogSumExp(x, axes...))
			for _, w := range optional {
				for _, keep := range []bool{false, true} {
					add(op.LogSumExpOptions{Mask: m, Weights: w, KeepDims: keep}.LogSumExp(x, axes...))
					logAbs, sign, err := op.LogSumExpOptions{Mask: m, Weights: w, KeepDims: keep}.Signed(x, axes...)
					add(logAbs, err)
					add(sign, err)
				}
			}
		}
	}
	for axis := range 3 {
		add(op.CrossEntropyOptions{Exact: true}.CrossEntropy(x, labels, axis))
		add(op.CrossEntropyOptions{Mask: mask}.CrossEntropy(x, labels, axis))
		add(op.LogCumSumExp(x, axis))
		add(op.LogCumSumExpOptions{Reverse: true}.LogCumSumExp(x, axis))
		for _, weights := range []floats{nil, {1, 2}, {2, 1}} {
			for _, ignore := range [][]int{nil, {1}, {1, 2}, {12}} {
				for _, smoothing := range (floats{0, 0.1}) {
					for _, reduction := range []op.Reduction{op.Mean, op.Sum, op.None} {
						add(op.CrossEntropyOptions{ClassWeights: weights, Ignore: ignore, LabelSmoothing: smoothing, Reduction: reduction}.CrossEntropy(x, labels, axis))
					}
				}
			}
		}
	}
	for _, dtype := range []tensor.Dtype{tensor.Float32, op.Float16, op.BFloat16} {
		add(op.Cast(x, dtype))
	}
	return nodes
}

func TestDifferentOptionsNeverShareANode(t *testing.T) {
	g := graphtest.New()
	x, mask, labels := g.Normal(2, 2, 2), g.Normal(2, 2, 2), input(g, make([]int, 4), 2, 2)
	nodes := everyVariant(x, mask, labels)
	// TapeMachine merges by the hash alone.
	seen := make(map[uint32]int)
	for i, n := range nodes {
		if j, ok := seen[n.Hashcode()]; ok {
			t.Errorf("variants %d and %d share %v", j, i, n)
		}
		seen[n.Hashcode()] = i
	}
	if !slices.Equal(everyVariant(x, mask, labels), nodes) {
		t.Error("equal options do not share their nodes")
	}
}

func TestOptionsAreCopied(t *testing.T) {
	g := graphtest.New()
	o := op.CrossEntropyOptions{ClassWeights: floats{1, 3}, Ignore: []int{7, 5}, Reduction: op.Sum}
	loss := must(o.CrossEntropy(g.Vector(0, 0), g.Bind(gorgonia.NewI(1))))
	if o.Ignore[0] != 7 {
		t.Errorf("Ignore has become %v", o.Ignore)
	}
	o.ClassWeights[1], o.Ignore[0] = 100, 1
	graphtest.Near(t, "loss", graphtest.Run(t, loss)[0], floats{3 * math.Ln2}, 1e-15)
}
