package autodiff_test

import (
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

type node = *gorgonia.Node

var must = gorgonia.Must

// Each layer takes x, of shape (3, 4), through Gorgonia's own operators.
var builtinLayers = map[string]func(g graphtest.Graph, x node) (node, error){
	"Add":          func(g graphtest.Graph, x node) (node, error) { return gorgonia.Add(x, g.Normal(3, 4)) },
	"Sub":          func(g graphtest.Graph, x node) (node, error) { return gorgonia.Sub(g.Normal(3, 4), x) },
	"HadamardProd": func(_ graphtest.Graph, x node) (node, error) { return gorgonia.HadamardProd(x, x) },
	"HadamardDiv": func(_ graphtest.Graph, x node) (node, error) {
		return gorgonia.HadamardDiv(x, must(gorgonia.Exp(x)))
	},
	"Mul":           func(g graphtest.Graph, x node) (node, error) { return gorgonia.Mul(x, g.Normal(4, 2)) },
	"Mul, right":    func(g graphtest.Graph, x node) (node, error) { return gorgonia.Mul(g.Normal(2, 3), x) },
	"Mul, square":   func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Mul(x, must(gorgonia.Transpose(x))) },
	"Mul, vector":   func(g graphtest.Graph, x node) (node, error) { return gorgonia.Mul(x, g.Normal(4)) },
	"Mul, constant": func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Mul(x, gorgonia.NewConstant(0.3)) },
	"Mul, vector by its own square matrix": func(_ graphtest.Graph, x node) (node, error) {
		return gorgonia.Mul(must(gorgonia.Mul(x, must(gorgonia.Transpose(x)))), must(gorgonia.Sum(x, 1)))
	},
	"Mul, inner": func(_ graphtest.Graph, x node) (node, error) {
		return gorgonia.Mul(must(gorgonia.Sum(x, 1)), must(op.LogSumExp(x, 1)))
	},
	"Pow":      func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Pow(must(gorgonia.Neg(x)), x) },
	"Abs":      func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Abs(x) },
	"Sin":      func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Sin(x) },
	"Softplus": func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Softplus(x) },
	"Conv2d": func(g graphtest.Graph, x node) (node, error) {
		image := must(gorgonia.Reshape(x, tensor.Shape{1, 1, 3, 4}))
		return gorgonia.Conv2d(image, g.Normal(2, 1, 2, 3), tensor.Shape{2, 3}, []int{1, 2}, []int{1, 2}, []int{2, 1})
	},
	"BatchedMatMul": func(g graphtest.Graph, x node) (node, error) {
		return gorgonia.BatchedMatMul(must(gorgonia.Reshape(x, tensor.Shape{2, 2, 3})), g.Normal(2, 3, 2))
	},
	"BroadcastAdd": func(g graphtest.Graph, x node) (node, error) {
		return gorgonia.BroadcastAdd(g.Normal(3, 4), must(gorgonia.Sum(x, 0)), nil, []byte{0})
	},
	"Exp":        func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Exp(x) },
	"Log":        func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Log(must(gorgonia.Square(x))) },
	"Sqrt":       func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Sqrt(must(gorgonia.Exp(x))) },
	"Cube":       func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Cube(x) },
	"Neg":        func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Neg(x) },
	"Tanh":       func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Tanh(x) },
	"Sigmoid":    func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Sigmoid(x) },
	"Rectify":    func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Rectify(x) },
	"Sum":        func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Sum(x, 1) },
	"Sum, all":   func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Sum(x) },
	"Mean":       func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Mean(x, 0) },
	"Mean, all":  func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Mean(x) },
	"Max":        func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Max(x, 1) },
	"Transpose":  func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Transpose(x) },
	"Reshape":    func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Reshape(x, tensor.Shape{2, 6}) },
	"Slice":      func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Slice(x, nil, gorgonia.S(1, 3)) },
	"Slice, row": func(_ graphtest.Graph, x node) (node, error) { return gorgonia.Slice(x, gorgonia.S(1)) },
	"Concat":     func(g graphtest.Graph, x node) (node, error) { return gorgonia.Concat(0, x, g.Normal(2, 4)) },
}

// The layer sits between two of our operators, so its gradient's own gradient
// matters in both the input and the upstream gradient.
func TestSecondOrderThroughBuiltinLayers(t *testing.T) {
	for name, layer := range builtinLayers {
		t.Run(name, func(t *testing.T) {
			g := graphtest.New()
			x := g.Normal(3, 4)
			y := must(layer(g, must(op.LogSoftmax(x))))
			y = must(op.LogAddExp(y, g.Normal()))
			if _, err := (autodiff.CheckOptions{SecondOrder: true}).Check(y, x); err != nil {
				t.Errorf("Check: %v", err)
			}
			v := g.Normal(3, 4)
			tangent, err := autodiff.JVP(y, x, v)
			if err != nil {
				t.Fatal(err)
			}
			got := graphtest.Run(t, tangent)[0]
			graphtest.Within(t, "JVP", got, slope(t, y, x, v), 1e-6, 1e-8)
		})
	}
}

// slope returns the central difference of y as x moves along v.
func slope(t *testing.T, y, x, v node) []float64 {
	const step = 1e-5
	at, direction := graphtest.Floats(x.Value()), graphtest.Floats(v.Value())
	moved := func(distance float64) []float64 {
		values := make([]float64, len(at))
		for i := range values {
			values[i] = at[i] + distance*direction[i]
		}
		if err := gorgonia.Let(x, graphtest.Tensor(values, x.Shape()...)); err != nil {
			t.Fatal(err)
		}
		return graphtest.Run(t, y)[0]
	}
	above, below := moved(step), moved(-step)
	for i := range above {
		above[i] = (above[i] - below[i]) / (2 * step)
	}
	return above
}

// Each of these has a gradient that Gorgonia cannot differentiate.
func TestMissingSecondDerivativeIsAnError(t *testing.T) {
	for name, layer := range map[string]func(g graphtest.Graph, x node) (node, error){
		"SoftMax": func(_ graphtest.Graph, x node) (node, error) { return gorgonia.SoftMax(x) },
		"MaxPool2D": func(_ graphtest.Graph, x node) (node, error) {
			return gorgonia.MaxPool2D(x, tensor.Shape{2, 2}, []int{0, 0}, []int{2, 2})
		},
		"BatchNorm": func(g graphtest.Graph, x node) (node, error) {
			y, _, _, _, err := gorgonia.BatchNorm(x, g.Normal(1, 2, 1, 1), g.Normal(1, 2, 1, 1), 0.9, 1e-5)
			return y, err
		},
		"GroupNorm": func(g graphtest.Graph, x node) (node, error) {
			return gorgonia.GroupNorm(x, g.Normal(1, 2, 1, 1), g.Normal(1, 2, 1, 1), 1, 2, 1e-5)
		},
	} {
		t.Run(name, func(t *testing.T) {
			g := graphtest.New()
			x := g.Normal(2, 2, 4, 4)
			cost := must(op.LogSumExp(must(layer(g, x))))
			if _, err := autodiff.Grad(cost, x); err != nil {
				t.Fatalf("first order: %v", err)
			}
			_, err := autodiff.HVP(cost, x, g.Normal(2, 2, 4, 4))
			wantError(t, err, "autodiff.HVP: cannot differentiate")
		})
	}
}
