package graph_test

import (
	"testing"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
)

// x is [[1 2 3] [4 5 6]] and y is [10 0 30].
func TestValuesAndGradientsOfTheJoiningFunctions(t *testing.T) {
	type term = graph.Term
	for name, c := range map[string]struct {
		build func(b *graph.Builder, x, y term) term
		want  []float64
	}{
		"Add":         {(*graph.Builder).Add, []float64{11, 2, 33, 14, 5, 36}},
		"Sub":         {(*graph.Builder).Sub, []float64{-9, 2, -27, -6, 5, -24}},
		"ScaledMul":   {func(b *graph.Builder, x, y term) term { return b.ScaledMul(0.5, y, x) }, []float64{5, 0, 45, 20, 0, 90}},
		"Masked":      {func(b *graph.Builder, x, y term) term { return b.Masked(x, b.Constant(y, y.Shape, 7, 0)) }, []float64{1, 0, 3, 4, 0, 6}},
		"SumTo":       {func(b *graph.Builder, x, y term) term { return b.SumTo(x, y.Shape) }, []float64{5, 7, 9}},
		"SumTo, rows": {func(b *graph.Builder, x, _ term) term { return b.SumTo(x, tensor.Shape{2, 1}) }, []float64{6, 15}},
		"Permute":     {func(b *graph.Builder, x, _ term) term { return b.Permute(x, []int{2, 0, 1}) }, []float64{1, 4, 2, 5, 3, 6}},
	} {
		t.Run(name, func(t *testing.T) {
			graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
				g, b := graphtest.New(), new(graph.Builder)
				x, y := g.Bind(graphtest.Tensor([]float64{1, 2, 3, 4, 5, 6}, 2, 3)), g.Vector(10, 0, 30)
				z, err := b.Node(c.build(b, b.Term("x", x), b.Term("y", y)))
				if err != nil {
					t.Fatal(err)
				}
				if _, err := (autodiff.CheckOptions{Machine: machine, SecondOrder: true}).Check(z, x); err != nil {
					t.Error(err)
				}
				graphtest.Near(t, "value", graphtest.Run(t, z)[0], c.want, 0)
			})
		})
	}
}

// Rows longer than a block of the arithmetic, in each way that it computes.
func TestLongRows(t *testing.T) {
	const rows, n = 3, 700
	for _, dtype := range []tensor.Dtype{tensor.Float64, tensor.Float32, dense.Float16} {
		g, b := graphtest.New(), new(graph.Builder)
		values, want := make([]float64, rows*n), make([]float64, rows)
		for i := range values {
			values[i] = float64(i%11 - 5)
			want[i/n] += values[i]*float64(i/n+1) + values[i]
		}
		x := b.Convert(b.Term("x", g.Bind(graphtest.Tensor(values, rows, n))), dtype)
		factors := b.Constant(x, tensor.Shape{rows, 1}, 1, 2, 3)
		sums, err := b.Node(b.Convert(b.SumTo(b.Add(b.Mul(x, factors), x), factors.Shape), tensor.Float64))
		if err != nil {
			t.Fatal(err)
		}
		graphtest.Near(t, dtype.String(), graphtest.Run(t, sums)[0], want, 0)
	}
}
