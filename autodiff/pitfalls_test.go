package autodiff_test

import (
	"fmt"
	"math"
	"os"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

// These tests reproduce what docs/pitfalls.md says of Gorgonia, and its cures.
// One that fails after an upgrade of Gorgonia marks an entry to be removed.

// wantPrinted compares numbers to four digits.
func wantPrinted(t *testing.T, what string, got []float64, want string) {
	t.Helper()
	if printed := fmt.Sprintf("%.4g", got); printed != want {
		t.Errorf("%s: got %s, want %s", what, printed, want)
	}
}

func valueAfterRun(t *testing.T, n node) []float64 { return graphtest.Run(t, n)[0] }

func matrix(g graphtest.Graph, rows int, values ...float64) node {
	return g.Bind(graphtest.Tensor(values, rows, len(values)/rows))
}

func sumOf(n node) node { return must(gorgonia.Sum(n)) }

// weighted returns Σ weights·y.
func weighted(g graphtest.Graph, y node, weights ...float64) node {
	return sumOf(must(gorgonia.HadamardProd(y, g.Bind(graphtest.Tensor(weights, y.Shape()...)))))
}

func TestPitfallsOfNodesThatMerge(t *testing.T) {
	g := graphtest.New()
	unnamed := func() node { return gorgonia.NewMatrix(g.ExprGraph, tensor.Float64, gorgonia.WithShape(2, 2)) }
	large := func(at int) node {
		values := make([]float64, 900)
		values[at] = 1
		return g.AddNode(gorgonia.NewConstant(graphtest.Tensor(values, 30, 30)))
	}
	x, long := g.Vector(1, 2), g.Normal(300)
	for name, pair := range map[string][2]node{
		"unnamed inputs":          {unnamed(), unnamed()},
		"large constants":         {large(465), large(466)},
		"constants of two dtypes": {g.AddNode(gorgonia.NewConstant(1.0)), g.AddNode(gorgonia.NewConstant(1))},
		"slices 256 apart":        {must(gorgonia.Slice(long, gorgonia.S(1))), must(gorgonia.Slice(long, gorgonia.S(257)))},
		"dropouts":                {must(gorgonia.Dropout(x, 0.1)), must(gorgonia.Dropout(x, 0.5))},
		"SoftMax and LogSoftMax":  {must(gorgonia.SoftMax(x)), must(gorgonia.LogSoftMax(x))},
	} {
		if pair[0] != pair[1] {
			t.Errorf("%s are separate nodes", name)
		}
	}
	if g.AddNode(gorgonia.NewConstant(1, gorgonia.WithName("label"))).Dtype() != tensor.Int {
		t.Error("a constant with a name has merged")
	}
	g = graphtest.New()
	long = g.Normal(300)
	pages := must(gorgonia.Reshape(long, tensor.Shape{3, 100}))
	at := func(i int) node { return must(gorgonia.Slice(pages, gorgonia.S(i/100), gorgonia.S(i%100))) }
	got, all := graphtest.Run(t, at(1), at(257)), graphtest.Floats(long.Value())
	graphtest.Near(t, "two short axes", append(got[0], got[1]...), []float64{all[1], all[257]}, 0)
}

func TestPitfallsOfWrongValues(t *testing.T) {
	for name, c := range map[string]struct {
		build func(g graphtest.Graph) node
		want  string
	}{
		"LogSumExp": {func(g graphtest.Graph) node { return must(gorgonia.LogSumExp(g.Vector(1, 2, 3), 0)) }, "[1.505]"},
		"SoftMax of a transposed tensor": {func(g graphtest.Graph) node {
			transposed := graphtest.Tensor([]float64{0, 9, 0, 9}, 2, 2).(*tensor.Dense)
			if err := transposed.T(); err != nil {
				t.Fatal(err)
			}
			return must(gorgonia.SoftMax(g.Bind(transposed))) // of the rows [0 0] and [9 9]
		}, "[0.0001234 0.9999 0.0001234 0.9999]"},
		"SoftMax": {func(g graphtest.Graph) node { return must(gorgonia.SoftMax(matrix(g, 2, 0, 0, 1000, 0))) }, "[0.5 0.5 NaN 0]"},
		"gorgonia.Log of our softmax": {func(g graphtest.Graph) node {
			return weighted(g, must(gorgonia.Log(must(op.Softmax(g.Vector(0, 1000))))), 0, 1)
		}, "[NaN]"},
		"op.Log of it": {func(g graphtest.Graph) node {
			return weighted(g, must(op.Log(must(op.Softmax(g.Vector(0, 1000))))), 0, 1)
		}, "[0]"},
		"a sum on the Reshape of an input": {func(g graphtest.Graph) node {
			x := g.Vector(1, 2)
			must(gorgonia.Add(must(gorgonia.Reshape(x, tensor.Shape{1, 2})), matrix(g, 1, 10, 10)))
			return x
		}, "[11 12]"},
		"the same, with the Reshape second": {func(g graphtest.Graph) node {
			x := g.Vector(1, 2)
			must(gorgonia.Add(matrix(g, 1, 10, 10), must(gorgonia.Reshape(x, tensor.Shape{1, 2}))))
			return x
		}, "[1 2]"},
		"a sum on a Reshape that is read": {func(g graphtest.Graph) node {
			x := g.Vector(1, 2)
			reshaped := must(gorgonia.Reshape(x, tensor.Shape{1, 2}))
			must(gorgonia.Add(reshaped, matrix(g, 1, 10, 10)))
			gorgonia.Read(reshaped, new(gorgonia.Value))
			return x
		}, "[1 2]"},
		"Sum along axis 2 of 4": {func(g graphtest.Graph) node {
			return must(gorgonia.Sum(g.Bind(graphtest.Tensor([]float64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}, 1, 2, 3, 2)), 2))
		}, "[6 9 18 21]"},
		"a step that does not divide the range": {func(g graphtest.Graph) node {
			return must(gorgonia.Slice(g.Vector(1, 2, 3, 4, 5), gorgonia.S(0, 5, 2)))
		}, "[1 3]"},
		"a NaN in a max pool": {func(g graphtest.Graph) node {
			image := g.Bind(graphtest.Tensor([]float64{1, math.NaN(), 3, 2}, 1, 1, 2, 2))
			return must(gorgonia.MaxPool2D(image, tensor.Shape{2, 2}, []int{0, 0}, []int{2, 2}))
		}, "[3]"},
		"AveragePool1D": {func(g graphtest.Graph) node {
			return must(gorgonia.AveragePool1D(g.Bind(graphtest.Tensor([]float64{1, 3}, 1, 1, 1, 2)), 2, 0, 2))
		}, "[3]"},
	} {
		wantPrinted(t, name, valueAfterRun(t, c.build(graphtest.New())), c.want)
	}

	g := graphtest.New()
	h := must(gorgonia.Neg(g.Vector(1, 2)))
	must(gorgonia.Add(h, g.Vector(10, 10)))
	run(g.ExprGraph)
	wantPrinted(t, "the Value of an operand", graphtest.Floats(h.Value()), "[9 8]")
	wantPrinted(t, "its Read", valueAfterRun(t, h), "[-1 -2]")
}

func TestPitfallsOfWrongGradients(t *testing.T) {
	apply := func(f func(node) (node, error)) func(graphtest.Graph, node) node {
		return func(_ graphtest.Graph, x node) node { return sumOf(must(f(x))) }
	}
	indices := func(g graphtest.Graph) node { return g.Bind(graphtest.Tensor([]int{2, 0}, 2)) }
	for name, c := range map[string]struct {
		x                 gorgonia.Value
		cost              func(g graphtest.Graph, x node) node
		right, tape, lisp string // lisp is empty where the run returns an error
	}{
		"Log2":        {graphtest.Tensor([]float64{4, 4}, 2), apply(gorgonia.Log2), "[0.3607 0.3607]", "[0.1733 0.1733]", "[0.3607 0.3607]"},
		"InverseSqrt": {graphtest.Tensor([]float64{4, 4}, 2), apply(gorgonia.InverseSqrt), "[-0.0625 -0.0625]", "[-4 -4]", ""},
		"Dropout": {graphtest.Tensor([]float64{1, 2}, 2), apply(func(x node) (node, error) { return gorgonia.Dropout(x, 0) }),
			"[1 1]", "[0 0]", "[0 0]"},
		"Dropout in evaluation mode": {graphtest.Tensor([]float64{1, 2}, 2), apply(func(x node) (node, error) { return gorgonia.Dropout(x, 0.2) }),
			"[1 1]", "[5 5]", "[5 5]"},
		"Max": {graphtest.Tensor([]float64{3, 3}, 2), apply(func(x node) (node, error) { return gorgonia.Max(x) }),
			"[0.5 0.5]", "[1 1]", "[0 0]"},
		"MaxBetween": {graphtest.Tensor([]float64{3, 0}, 2), func(g graphtest.Graph, x node) node {
			return sumOf(must(gorgonia.MaxBetween(x, g.Vector(1, 1))))
		}, "[1 0]", "[1 0]", "[0 1]"},
		"a broadcast along axis 2 of 4": {graphtest.Tensor(make([]float64, 4), 1, 2, 1, 2), func(g graphtest.Graph, x node) node {
			sum := must(gorgonia.BroadcastAdd(g.Normal(1, 2, 3, 2), x, nil, []byte{2}))
			return weighted(g, sum, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11)
		}, "[6 9 24 27]", "[6 9 18 21]", "[6 9 18 21]"},
		"ByIndices on a vector": {graphtest.Tensor([]float64{1, 2, 3}, 3), func(g graphtest.Graph, x node) node {
			return weighted(g, must(gorgonia.ByIndices(x, indices(g), 0)), 1, 10)
		}, "[10 0 1]", "[11 0 0]", ""},
		"ByIndices on columns": {graphtest.Tensor(make([]float64, 6), 2, 3), func(g graphtest.Graph, x node) node {
			return weighted(g, must(gorgonia.ByIndices(x, indices(g), 1)), 1, 10, 100, 1000)
		}, "[10 0 1 1000 0 100]", "[11 0 0 1100 0 0]", ""},
		"OuterProd": {graphtest.Tensor([]float64{0, 0}, 2), func(g graphtest.Graph, x node) node {
			return weighted(g, must(gorgonia.OuterProd(g.Vector(1, 10), x)), 1, 2, 3, 4)
		}, "[31 42]", "[0 0]", ""},
		"Concat of columns": {graphtest.Tensor(make([]float64, 6), 2, 3), func(_ graphtest.Graph, x node) node {
			return sumOf(must(gorgonia.Concat(1, x, x)))
		}, "[2 2 2 2 2 2]", "[2 2 2 2 2 2]", ""},
		"Pow": {graphtest.Tensor([]float64{1, 2}, 2), apply(func(x node) (node, error) { return gorgonia.Pow(x, gorgonia.NewConstant(2.0)) }),
			"[2 4]", "[2 4]", ""},
		"a Reshape beside another use": {graphtest.Tensor([]float64{1, 2}, 2), func(g graphtest.Graph, x node) node {
			reshaped := sumOf(must(gorgonia.Reshape(x, tensor.Shape{1, 2})))
			return must(gorgonia.Add(reshaped, weighted(g, x, 10, 10)))
		}, "[11 11]", "[11 11]", "[1 1]"},
	} {
		build := func() (cost, x node) {
			g := graphtest.New()
			x = g.Bind(c.x)
			return c.cost(g, x), x
		}
		evaluate := func(grads gorgonia.Nodes, err error) []float64 {
			grad := first(grads, err)
			graphtest.RunMachine(t, gorgonia.NewTapeMachine(grad.Graph(), gorgonia.EvalMode()))
			return graphtest.Floats(grad.Value())
		}
		wantPrinted(t, name+" by SetGrad", evaluate(autodiff.SetGrad(build())), c.right)
		wantPrinted(t, name+" by gorgonia.Grad", evaluate(gorgonia.Grad(build())), c.tape)
		_, x := build()
		if err := gorgonia.NewLispMachine(x.Graph(), gorgonia.EvalMode()).RunAll(); (err != nil) != (c.lisp == "") {
			t.Errorf("%s on LispMachine: error %v", name, err)
		} else if grad, _ := x.Grad(); err == nil {
			wantPrinted(t, name+" on LispMachine", graphtest.Floats(grad), c.lisp)
		}
	}
}

func TestPitfallOfASecondGrad(t *testing.T) {
	x := graphtest.New().Vector(1, 2, 3)
	slopes := first(gorgonia.Grad(sumOf(must(gorgonia.Cube(x))), x))
	wantPrinted(t, "the second derivative", valueAfterRun(t, first(gorgonia.Grad(sumOf(slopes), x))), "[3 6 9]")
}

func TestPitfallsOfTraining(t *testing.T) {
	step := func(solver gorgonia.Solver, options ...gorgonia.VMOpt) []float64 {
		g := graphtest.New()
		x, w := g.Vector(1, 2), g.Vector(3, 4)
		first(gorgonia.Grad(weighted(g, must(gorgonia.Add(x, w)), 1, 1), x, w))
		graphtest.RunMachine(t, gorgonia.NewTapeMachine(g.ExprGraph, options...))
		if err := solver.Step([]gorgonia.ValueGrad{x, w}); err != nil {
			t.Fatal(err)
		}
		return append(graphtest.Floats(x.Value()), graphtest.Floats(w.Value())...)
	}
	rate := gorgonia.WithLearnRate(1)
	wantPrinted(t, "one gradient for two terms", step(gorgonia.NewVanillaSolver(rate)), "[0 1 3 4]")
	wantPrinted(t, "with dual values", step(gorgonia.NewVanillaSolver(rate), gorgonia.BindDualValues()), "[0 1 2 3]")
	wantPrinted(t, "AdamW", step(gorgonia.NewAdamW(rate), gorgonia.BindDualValues()), "[1 2 3 4]")

	g := graphtest.New()
	x := g.Vector(1, 2)
	first(gorgonia.Grad(weighted(g, x, 1, 3), x))
	machine := gorgonia.NewTapeMachine(g.ExprGraph, gorgonia.BindDualValues(x))
	for range 2 {
		machine.Reset()
		graphtest.RunMachine(t, machine)
	}
	grad, _ := x.Grad()
	wantPrinted(t, "the dual value after two runs", graphtest.Floats(grad), "[2 6]")

	if gorgonia.Let(x, graphtest.Tensor([]float64{1, 2, 3}, 3)) == nil {
		t.Error("Let took another shape")
	}
}

func TestPitfallOfBatchNorm(t *testing.T) {
	g := graphtest.New()
	_, _, _, layer, err := gorgonia.BatchNorm(g.Bind(graphtest.Tensor([]float64{4, 6}, 2, 1, 1, 1)), g.Normal(1, 1, 1, 1), g.Normal(1, 1, 1, 1), 0.5, 1e-5)
	if err != nil {
		t.Fatal(err)
	}
	run(g.ExprGraph)
	mean, _ := layer.Stats()
	wantPrinted(t, "the running mean", graphtest.Floats(mean), "[2.5]")
	gorgonia.NewTapeMachine(g.ExprGraph, gorgonia.EvalMode())
	mean, _ = layer.Stats()
	wantPrinted(t, "in evaluation mode", graphtest.Floats(mean), "[2.5]")
	gorgonia.NewTapeMachine(g.ExprGraph)
	mean, _ = layer.Stats()
	wantPrinted(t, "after a new machine", graphtest.Floats(mean), "[0]")

	if _, scale, _, _, _ := gorgonia.BatchNorm(g.Normal(4, 2, 3, 3), nil, nil, 0.5, 1e-5); scale.Shape().TotalSize() != 4*2*3*3 {
		t.Errorf("the default scale has shape %v", scale.Shape())
	}
}

func TestPitfallsOfLispMachine(t *testing.T) {
	t.Chdir(t.TempDir())
	g := graphtest.New()
	must(gorgonia.Neg(g.Vector(1, 2)))
	wantError(t, gorgonia.NewLispMachine(g.ExprGraph).RunAll(), "Expected cost to be a scalar")
	if _, err := os.Stat("err.dot"); err != nil {
		t.Error(err)
	}

	g = graphtest.New()
	single := g.Vector(2)
	weighted(g, must(gorgonia.HadamardProd(single, g.Vector(3))), 5)
	graphtest.RunMachine(t, gorgonia.NewLispMachine(g.ExprGraph))
	wantPrinted(t, "an input of one element", graphtest.Floats(single.Value()), "[10]")

	g = graphtest.New()
	x := g.Vector(1, 2)
	cost := sumOf(must(gorgonia.Neg(x)))
	machine := gorgonia.NewLispMachine(g.ExprGraph, gorgonia.ExecuteFwdOnly())
	graphtest.RunMachine(t, machine)
	if err := gorgonia.Let(x, graphtest.Tensor([]float64{10, 20}, 2)); err != nil {
		t.Fatal(err)
	}
	machine.Reset()
	graphtest.RunMachine(t, machine)
	wantPrinted(t, "the cost after Reset", graphtest.Floats(cost.Value()), "[-3]")
}

func TestPitfallsOfHalfPrecision(t *testing.T) {
	build := func() (half, x node) {
		x = graphtest.New().Vector(0, 1)
		return must(op.LogSumExp(must(op.Cast(x, op.Float16)))), x
	}
	if grads, err := gorgonia.Grad(build()); grads != nil || err != nil {
		t.Errorf("gorgonia.Grad of a half-precision cost gave %v, %v", grads, err)
	}
	half, x := build()
	// After an error on its way forward, the machine would go on backward beside the test.
	if gorgonia.NewLispMachine(x.Graph(), gorgonia.ExecuteFwdOnly()).RunAll() == nil {
		t.Error("LispMachine took a half-precision cost")
	}
	first(gorgonia.Grad(must(op.Cast(half, tensor.Float64)), x))
	run(x.Graph())
	if printed := fmt.Sprint(half.Value()); printed != "[15681]" {
		t.Errorf("it prints as %s, and its Data as %v", printed, half.Value().Data())
	}
	for ok, parameters := range map[bool]gorgonia.Nodes{false: nil, true: {x}} {
		if err := gorgonia.NewTapeMachine(x.Graph(), gorgonia.BindDualValues(parameters...)).RunAll(); (err == nil) != ok {
			t.Errorf("BindDualValues%v: error %v", parameters, err)
		}
	}
}
