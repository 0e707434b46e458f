package graph_test

import (
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
)

type node = *gorgonia.Node

// builtins applies Gorgonia's operators to x, of rank 4, with the arguments
// that give each the least to do, since then it might return x itself.
func builtins(g graphtest.Graph, x node) {
	must, shape := gorgonia.Must, x.Shape()
	ones, zeros := []int{1, 1}, []int{0, 0}
	flat, matrix := must(gorgonia.Ravel(x)), must(gorgonia.Reshape(x, tensor.Shape{1, shape.TotalSize()}))
	one := g.Bind(graphtest.Tensor([]float64{1}, 1, 1))
	for _, f := range []func(node) (node, error){gorgonia.Neg, gorgonia.Abs, gorgonia.Sigmoid, gorgonia.Rectify, gorgonia.GlobalAveragePool2D} {
		must(f(x))
	}
	for _, f := range []func(a, b node) (node, error){gorgonia.Add, gorgonia.HadamardProd, gorgonia.MaxBetween, gorgonia.MinBetween} {
		must(f(x, x))
	}
	for _, f := range []func(node, ...int) (node, error){gorgonia.Sum, gorgonia.Max, gorgonia.Mean, gorgonia.SoftMax} {
		must(f(matrix, 0))
	}
	must(gorgonia.ApplyOp(gorgonia.Iop{}, x))
	must(gorgonia.Concat(0, x))
	must(gorgonia.Concat(0, x, x))
	must(gorgonia.Dropout(x, 0))
	must(gorgonia.Dropout(flat, 0.5))
	must(gorgonia.Transpose(x, 1, 0, 2, 3))
	must(gorgonia.Slice(matrix, nil))
	must(gorgonia.Slice(matrix, gorgonia.S(0)))
	must(gorgonia.ByIndices(matrix, g.Bind(graphtest.Tensor([]int{0}, 1)), 0))
	must(gorgonia.BroadcastAdd(matrix, flat, nil, []byte{0})) // which repeats once
	must(gorgonia.Mul(one, matrix))
	must(gorgonia.Sparsemax(matrix))
	must(gorgonia.Upsample2D(x, 1))
	must(gorgonia.Im2Col(x, ones, zeros, ones, ones))
	must(gorgonia.MaxPool2D(x, ones, zeros, ones))
	must(gorgonia.AveragePool2D(x, ones, zeros, ones))
	if shape.TotalSize() > 1 { // otherwise Gorgonia panics
		must(gorgonia.DiagFlat(flat))
		must(gorgonia.Tensordot([]int{1}, []int{0}, g.Normal(2, 2), must(gorgonia.Reshape(x, tensor.Shape{2, 3}))))
		must(gorgonia.GroupNorm(x, g.Normal(1, 1, 1, 1), g.Normal(1, 1, 1, 1), 1, 1, 1e-5))
		if _, _, _, _, err := gorgonia.BatchNorm(x, g.Normal(1, 1, 1, 1), g.Normal(1, 1, 1, 1), 0.9, 1e-5); err != nil {
			panic(err)
		}
	}
}

// The oracle is where TapeMachine puts the values.
func TestIsAliasKnowsEveryOperatorThatSharesMemory(t *testing.T) {
	var shared []string
	for _, shape := range [][]int{{1, 1, 1, 1}, {1, 1, 2, 3}} {
		for _, options := range [][]gorgonia.VMOpt{nil, {gorgonia.EvalMode()}} {
			g := graphtest.New()
			builtins(g, g.Normal(shape...))
			nodes := slices.Clone(g.AllNodes())
			for _, n := range nodes {
				gorgonia.Read(n, new(gorgonia.Value)) // so that nothing is done in place
			}
			graphtest.RunMachine(t, gorgonia.NewTapeMachine(g.ExprGraph, options...))
			for _, n := range nodes {
				for _, child := range graph.Children(n) {
					if !memoryOf(t, n).Overlaps(memoryOf(t, child)) {
						continue
					}
					if shared = append(shared, graph.BuiltinName(n.Op())); !graph.IsAlias(n) {
						t.Errorf("%v shares the memory of its operand of shape %v", n, child.Shape())
					}
				}
			}
		}
	}
	slices.Sort(shared)
	if want := []string{"Iop", "byIndicesOp", "concatOp", "dropoutOp", "reshapeOp"}; !slices.Equal(slices.Compact(shared), want) {
		t.Errorf("memory is shared by %v, want %v", shared, want)
	}
}

func memoryOf(t *testing.T, n node) dense.Array {
	t.Helper()
	view, err := dense.ViewOf(n.Value())
	if err != nil {
		t.Fatalf("%v: %v", n, err)
	}
	return view.Array()
}
