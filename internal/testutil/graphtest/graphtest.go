// Package graphtest builds and runs small graphs for tests.
package graphtest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
)

// T is what *testing.T and *rapid.T have in common.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// A Graph makes inputs that have distinct names and seeded values.
type Graph struct {
	*gorgonia.ExprGraph
	random *rand.Rand
}

// New returns an empty Graph.
func New() Graph { return Graph{gorgonia.NewGraph(), rand.New(rand.NewPCG(1, 2))} }

// Bind returns an input that holds value.
func (g Graph) Bind(value gorgonia.Value) *gorgonia.Node {
	return gorgonia.NewTensor(g.ExprGraph, value.Dtype(), value.Shape().Dims(),
		gorgonia.WithShape(value.Shape()...), gorgonia.WithName(fmt.Sprint("in", len(g.AllNodes()))), gorgonia.WithValue(value))
}

// Vector returns a float64 input.
func (g Graph) Vector(values ...float64) *gorgonia.Node { return g.Bind(Tensor(values, len(values))) }

// Normal returns a float64 input of standard normal numbers.
func (g Graph) Normal(shape ...int) *gorgonia.Node {
	values := make([]float64, tensor.Shape(shape).TotalSize())
	for i := range values {
		values[i] = g.random.NormFloat64()
	}
	return g.Bind(Tensor(values, shape...))
}

// Clone clones the graph of nodes, and returns their copies.
func Clone(nodes ...*gorgonia.Node) (copies gorgonia.Nodes) {
	clone := nodes[0].Graph().Clone().(*gorgonia.ExprGraph)
	for _, n := range nodes {
		copies = append(copies, clone.Node(n.ID()).(*gorgonia.Node))
	}
	return copies
}

// Tensor returns a copy of values in a shape. No shape gives a scalar.
func Tensor[E comparable](values []E, shape ...int) gorgonia.Value {
	if len(shape) > 0 {
		return tensor.New(tensor.WithShape(shape...), tensor.WithBacking(slices.Clone(values)))
	}
	switch v := any(values[0]).(type) {
	case float64:
		return gorgonia.NewF64(v)
	case float32:
		return gorgonia.NewF32(v)
	case int:
		return gorgonia.NewI(v)
	case bool:
		return gorgonia.NewB(v)
	}
	return tensor.New(tensor.FromScalar(values[0]))
}

// Floats returns a copy of a float32 or float64 value in row-major order. It
// reads through package tensor alone, not the code under test.
func Floats(value gorgonia.Value) []float64 {
	t, ok := value.(*tensor.Dense)
	if !ok {
		return []float64{toFloat(value.Data())}
	}
	values := make([]float64, t.Size())
	for i := range values {
		offset, rest := 0, i
		for axis, length := range slices.Backward(t.Shape()) {
			offset += rest % length * t.Strides()[axis]
			rest /= length
		}
		values[i] = toFloat(t.Get(offset))
	}
	return values
}

func toFloat(element any) float64 {
	if v, ok := element.(float32); ok {
		return float64(v)
	}
	return element.(float64)
}

// Run runs the nodes' graph on a TapeMachine and returns their values.
func Run(t T, nodes ...*gorgonia.Node) [][]float64 {
	t.Helper()
	values := make([]gorgonia.Value, len(nodes))
	for i, n := range nodes {
		gorgonia.Read(n, &values[i])
	}
	RunMachine(t, gorgonia.NewTapeMachine(nodes[0].Graph()))
	floats := make([][]float64, len(nodes))
	for i, v := range values {
		floats[i] = Floats(v)
	}
	return floats
}

// RunMachine runs m once and closes it.
func RunMachine(t T, m gorgonia.VM) {
	t.Helper()
	defer m.Close()
	if err := m.RunAll(); err != nil {
		t.Fatalf("RunAll: %v", err)
	}
}

// Backward returns y's value, and the gradient of its sum in each of wrt.
func Backward(t T, machine autodiff.Machine, y *gorgonia.Node, wrt ...*gorgonia.Node) (value []float64, grads [][]float64) {
	t.Helper()
	cost := gorgonia.Must(gorgonia.Sum(y))
	if machine == autodiff.Lisp {
		RunMachine(t, gorgonia.NewLispMachine(y.Graph(), gorgonia.WithManualGradient()))
		value = Floats(y.Value())
	} else {
		if _, err := gorgonia.Grad(cost, wrt...); err != nil {
			t.Fatalf("Grad: %v", err)
		}
		value = Run(t, y)[0]
	}
	for _, x := range wrt {
		grad, err := x.Grad()
		if err != nil {
			t.Fatalf("the gradient of %v: %v", x, err)
		}
		grads = append(grads, Floats(grad))
	}
	return value, grads
}

// BothMachines runs test once for each machine.
func BothMachines(t *testing.T, test func(*testing.T, autodiff.Machine)) {
	t.Helper()
	t.Run("tape", func(t *testing.T) { test(t, autodiff.Tape) })
	t.Run("lisp", func(t *testing.T) { test(t, autodiff.Lisp) })
}

// Near fails unless each of got is within a relative tolerance of want. Zeros,
// infinities and NaNs must match as such.
func Near(t T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	Within(t, what, got, want, tolerance, 0)
}

// Within is Near with an absolute tolerance besides.
func Within(t T, what string, got, want []float64, relative, absolute float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s has %d elements, want %d", what, len(got), len(want))
	}
	for i, w := range want {
		g := got[i]
		near := !math.IsInf(w, 0) && math.Abs(g-w) <= relative*math.Abs(w)+absolute
		if !near && g != w && (!math.IsNaN(g) || !math.IsNaN(w)) {
			t.Fatalf("%s: element %d is %v, want %v", what, i, g, w)
		}
	}
}
