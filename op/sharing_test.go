package op_test

import (
	"math"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

// These tests are about Gorgonia's operators that return their operand's memory,
// such as Reshape, and TapeMachine's arithmetic, which works in place.

func reshaped(n node, shape ...int) node { return must(gorgonia.Reshape(n, shape)) }
func sumOf(n node) node                  { return must(gorgonia.Sum(n)) }
func plus(a, b node) node                { return must(gorgonia.Add(a, b)) }

func TestOperandOverwrittenBeforeTheGradient(t *testing.T) {
	g := graphtest.New()
	x := input(g, floats{1, 2, 3}, 1, 3)
	h := must(gorgonia.Neg(x))
	loss := must(op.CrossEntropy(reshaped(h, 3), g.Vector(1, 0, 0)))
	_, grads := graphtest.Backward(t, autodiff.Tape, plus(loss, sumOf(plus(h, input(g, floats{0, 5, 0}, 1, 3)))), x)
	graphtest.Near(t, "gradient", grads[0], floats{-0.6652409557748219, -1.2447284710547977, -1.0900305731703805}, 1e-15)
}

// aliases take a vector to another node in the same memory.
var aliases = map[string]func(x node) node{
	"Reshape":            func(x node) node { return reshaped(x, x.Shape()...) },
	"Concat of one node": func(x node) node { return must(gorgonia.Concat(0, x)) },
	"Dropout of nothing": func(x node) node { return must(gorgonia.Dropout(x, 0)) },
	"a user's Op":        func(x node) node { return must(gorgonia.ApplyOp(identity{}, x)) },
	"two in a row":       func(x node) node { return must(gorgonia.Concat(0, reshaped(x, x.Shape()...))) },
}

// identity is a user's own operator that returns its operand.
type identity struct{ gorgonia.Iop }

func (identity) DiffWRT(int) []bool { return []bool{true} }

func (identity) SymDiff(_ gorgonia.Nodes, _, grad node) (gorgonia.Nodes, error) {
	return gorgonia.Nodes{grad}, nil
}

func TestOperandOverwrittenThroughEveryAlias(t *testing.T) {
	for name, alias := range aliases {
		for _, readAlias := range []bool{true, false} {
			if name == "Dropout of nothing" {
				continue // gorgonia.Grad takes its gradient for zero
			}
			g := graphtest.New()
			x := g.Vector(0, 0)
			written := must(gorgonia.Neg(x))
			read := alias(written)
			if !readAlias {
				read, written = written, read
			}
			cost := plus(sumOf(must(op.LogCumSumExp(read))), sumOf(plus(written, g.Vector(9, 0))))
			_, grads := graphtest.Backward(t, autodiff.Tape, cost, x)
			graphtest.Near(t, name, grads[0], floats{-2.5, -1.5}, 1e-15)
		}
	}
}

// Softmax's gradient reads its result. The program holds only what the gradient needs.
func TestResultOverwrittenThroughEveryAlias(t *testing.T) {
	for name, alias := range aliases {
		g := graphtest.New()
		x := g.Vector(0, 0)
		cost := sumOf(must(gorgonia.Square(plus(alias(must(op.Softmax(x))), g.Vector(1, 3)))))
		grads, err := autodiff.Grad(cost, x)
		if name != "Dropout of nothing" {
			grads, err = gorgonia.Grad(cost, x)
		}
		if err != nil {
			t.Fatal(err)
		}
		graphtest.RunMachine(t, gorgonia.NewTapeMachine(g.ExactSubgraphRoots(grads...)))
		graphtest.Near(t, name, graphtest.Floats(grads[0].Value()), floats{-1, 1}, 0)
	}
}

func TestOperandOverwrittenBeforeTheOperator(t *testing.T) {
	for name, alias := range aliases {
		g := graphtest.New()
		h := must(gorgonia.Neg(g.Vector(0, 0)))
		plus(alias(h), g.Vector(9, 0))
		graphtest.Near(t, name, graphtest.Run(t, must(op.Softmax(h)))[0], floats{0.5, 0.5}, 0)
	}
}

// In evaluation mode Dropout returns its operand, and no value that we could give
// it stops the sum from overwriting that.
func TestResultThatCannotBeProtectedIsRefused(t *testing.T) {
	build := func(protect func(node) node, options ...gorgonia.VMOpt) (node, error) {
		g := graphtest.New()
		y := must(op.Softmax(g.Vector(0, 0)))
		z := plus(plus(must(gorgonia.Dropout(protect(y), 0.5)), g.Vector(10, 20)), y)
		return z, gorgonia.NewTapeMachine(g.ExprGraph, options...).RunAll()
	}
	if _, err := build(func(y node) node { return y }); err != nil {
		t.Errorf("in training: %v", err)
	}
	_, err := build(func(y node) node { return y }, gorgonia.EvalMode())
	wantError(t, err, "add 0 to it before Dropout")
	z, err := build(func(y node) node { return plus(y, gorgonia.NewConstant(0.0)) }, gorgonia.EvalMode())
	if err != nil {
		t.Fatal(err)
	}
	graphtest.Near(t, "as the error advises", graphtest.Floats(z.Value()), floats{11, 21}, 0)
}

// Each operator's operand, h, is overwritten once the operator has run. Nothing
// else changes, so the derivatives must be those of a graph without that step.
func TestEveryOperandSurvivesForEveryDerivative(t *testing.T) {
	const n = 600 // enough for memory to be reused
	other := func(g graphtest.Graph) node { return must(gorgonia.Abs(g.Normal(n))) }
	for name, build := range map[string]func(g graphtest.Graph, h node) (node, error){
		"Softmax":      plain(op.Softmax),
		"LogSoftmax":   plain(op.LogSoftmax),
		"LogSumExp":    plain(op.LogSumExp),
		"LogCumSumExp": plain(op.LogCumSumExp),
		"Log":          func(_ graphtest.Graph, h node) (node, error) { return op.Log(h) },
		"LogAddExp":    func(g graphtest.Graph, h node) (node, error) { return op.LogAddExp(h, other(g)) },
		"logits":       func(g graphtest.Graph, h node) (node, error) { return op.CrossEntropy(h, other(g)) },
		"targets": func(g graphtest.Graph, h node) (node, error) {
			return op.CrossEntropy(other(g), h)
		},
		"weighted": func(g graphtest.Graph, h node) (node, error) {
			return op.LogSumExpOptions{Weights: other(g)}.LogSumExp(h)
		},
		"weights": func(g graphtest.Graph, h node) (node, error) {
			return op.LogSumExpOptions{Weights: h}.LogSumExp(other(g))
		},
	} {
		derivatives := func(overwrite bool) floats {
			g := graphtest.New()
			x, v := g.Normal(1, n), g.Normal(1, n)
			h := must(gorgonia.Abs(x))
			y := must(build(g, reshaped(h, n)))
			cost := sumOf(must(gorgonia.Square(y)))
			if overwrite {
				plus(h, input(g, count64(n), 1, n))
			}
			grads, err := autodiff.Grad(cost, x)
			if err != nil {
				t.Fatal(err)
			}
			return slices.Concat(graphtest.Run(t, grads[0], must(autodiff.HVP(cost, x, v)))...)
		}
		graphtest.Near(t, name, derivatives(true), derivatives(false), 0)
	}
}

func count64(n int) floats {
	values := make(floats, n)
	for i := range values {
		values[i] = float64(i)
	}
	return values
}

func TestMaskOverwrittenBeforeTheGradient(t *testing.T) {
	g := graphtest.New()
	x := g.Vector(0, 0, 0)
	mask := must(gorgonia.Neg(input(g, floats{1, 1, 0}, 1, 3)))
	y := must(maskedLogSoftmax(reshaped(mask, 3))(x))
	plus(mask, input(g, floats{1, 0, 1}, 1, 3))
	grads, err := autodiff.VJP(y, g.Vector(1, 0, 7), x)
	if err != nil {
		t.Fatal(err)
	}
	graphtest.Near(t, "gradient", graphtest.Run(t, grads...)[0], floats{0.5, -0.5, 0}, 0)
}

func TestResultSurvivesWorkOnItsReshape(t *testing.T) {
	for name, build := range map[string]func(x node) (node, error){
		"one row":    func(x node) (node, error) { return op.LogSumExp(x, 1) },
		"a scalar":   func(x node) (node, error) { return op.LogSumExp(x) },
		"a tensor":   func(x node) (node, error) { return op.LogSumExp(x, 0) },
		"a loss":     func(x node) (node, error) { return op.CrossEntropy(x, x) },
		"their sign": func(x node) (node, error) { return signed(true)(graphtest.Graph{}, x) },
	} {
		for _, dtype := range []tensor.Dtype{tensor.Float64, tensor.Float32} {
			g := graphtest.New()
			y := must(build(must(op.Cast(input(g, floats{1, 2, 3}, 1, 3), dtype))))
			n, hundred := y.Shape().TotalSize(), must(op.Cast(g.Bind(gorgonia.NewF64(100)), dtype))
			z := must(gorgonia.Sub(reshaped(plus(reshaped(y, 1, n), hundred), n), y))
			graphtest.RunMachine(t, gorgonia.NewTapeMachine(g.ExprGraph, gorgonia.WithNaNWatch(), gorgonia.WithInfWatch()))
			graphtest.Near(t, name, graphtest.Floats(z.Value()), slices.Repeat(floats{100}, n), 1e-6)
		}
	}
}

func TestProtectedScalarServesEveryReaderOfTensors(t *testing.T) {
	for _, dtype := range []tensor.Dtype{tensor.Float64, tensor.Float32} {
		g := graphtest.New()
		vector := func(values ...float64) node { return must(op.Cast(g.Vector(values...), dtype)) }
		y := must(op.LogSumExp(vector(2)))
		written := plus(reshaped(y, 1), vector(100))
		got := graphtest.Run(t, written, must(gorgonia.Sub(y, vector(1, 2, 3))), must(gorgonia.HadamardProd(vector(4, 5), y)),
			must(op.LogSumExp(y)), reshaped(y, 1, 1), y)
		graphtest.Near(t, dtype.String(), slices.Concat(got...), floats{102, 1, 0, -1, 8, 10, 2, 2, 2}, 0)
	}
}

func TestReshapeSurvivesWorkOnTheResult(t *testing.T) {
	g := graphtest.New()
	y := must(op.Softmax(g.Vector(0, 0)))
	alias := reshaped(y, 1, 2)
	z := plus(reshaped(plus(y, g.Vector(10, 20)), 1, 2), alias)
	graphtest.Near(t, "sum", graphtest.Run(t, z)[0], floats{11, 21}, 0)
}

// A broadcast reshapes its operand too, but only reads it.
func TestBroadcastResultIsAPlainTensor(t *testing.T) {
	g := graphtest.New()
	x := g.Normal(rows, columns)
	y := must(op.LogSumExp(x, 1))
	must(gorgonia.BroadcastAdd(x, y, nil, []byte{1}))
	graphtest.RunMachine(t, gorgonia.NewTapeMachine(g.ExprGraph))
	if y.Value().(*tensor.Dense).IsView() {
		t.Error("the result is a view, which Reshape copies")
	}
}

// No value is both copied by Reshape and accepted by scalar arithmetic.
func TestScalarThatCannotBeProtectedIsRefused(t *testing.T) {
	build := func(protect func(node) node) (node, error) {
		g := graphtest.New()
		y := must(op.LogSumExp(g.Vector(0, 0)))
		z := plus(sumOf(plus(reshaped(protect(y), 1), g.Vector(100))), y)
		return z, gorgonia.NewTapeMachine(g.ExprGraph).RunAll()
	}
	_, err := build(func(y node) node { return y })
	wantError(t, err, "add 0 to it before reshaping")
	z, err := build(func(y node) node { return plus(y, gorgonia.NewConstant(0.0)) })
	if err != nil {
		t.Fatal(err)
	}
	graphtest.Near(t, "as the error advises", graphtest.Floats(z.Value()), floats{100 + 2*math.Ln2}, 1e-15)
}

func TestScalarThatIsReadInTimeStaysAScalar(t *testing.T) {
	g := graphtest.New()
	y := must(op.LogSumExp(g.Vector(0, 0)))
	twice := plus(y, y)
	z := plus(sumOf(plus(reshaped(y, 1), g.Vector(100))), twice)
	graphtest.Near(t, "sum", graphtest.Run(t, z)[0], floats{100 + 3*math.Ln2}, 1e-15)
}

func TestResultsArePlainTensors(t *testing.T) {
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		for _, f := range []unaryOp{op.Softmax, op.LogSoftmax, op.LogSumExp, op.LogCumSumExp} {
			x := graphtest.New().Normal(rows, columns)
			y := must(f(x, 1))
			// A Reshape that nothing overwrites is harmless.
			graphtest.Backward(t, machine, reshaped(y, y.Shape().TotalSize(), 1), x)
			grad, _ := x.Grad()
			for _, value := range []gorgonia.Value{y.Value(), grad} {
				dst := tensor.New(tensor.Of(tensor.Float64), tensor.WithShape(value.Shape()...))
				if err := value.(*tensor.Dense).CopyTo(dst); err != nil {
					t.Fatalf("%v: %v", y, err)
				}
				graphtest.Near(t, "the copy", dst.Float64s(), graphtest.Floats(value), 0)
			}
		}
	})
}

func TestSumAndProductDoNotCopyAResult(t *testing.T) {
	const n = 300
	g := graphtest.New()
	sumOf(must(op.Softmax(g.Normal(n, n))))
	must(gorgonia.HadamardProd(must(op.LogSoftmax(g.Normal(n, n))), g.Normal(n, n)))
	if bytes := leastAllocated(t, gorgonia.NewTapeMachine(g.ExprGraph)); bytes >= n*n {
		t.Errorf("a run on %d elements allocates %d bytes", n*n, bytes)
	}
}

// On the way back, HadamardProd multiplies operands of one element in place.
func TestSingleElementsUnderLispMachine(t *testing.T) {
	thrice := func(g graphtest.Graph, n node) node {
		return must(gorgonia.HadamardProd(must(gorgonia.HadamardProd(g.Vector(1), n)), g.Vector(3)))
	}
	for name, c := range map[string]struct {
		build func(g graphtest.Graph, x node) node
		want  float64
	}{
		"a result": {func(g graphtest.Graph, x node) node { return thrice(g, must(op.Softmax(x))) }, 0},
		"an operand": {func(g graphtest.Graph, x node) node {
			h := must(gorgonia.Neg(x))
			return plus(must(op.LogAddExp(h, g.Vector(-0.5))), thrice(g, h))
		}, -3.5},
		"an operand of ours": {func(g graphtest.Graph, x node) node {
			h := must(op.LogSumExpOptions{KeepDims: true}.LogSumExp(x))
			return plus(must(op.Log(h)), thrice(g, h))
		}, 5},
	} {
		g := graphtest.New()
		x := g.Vector(0.5)
		_, grads := graphtest.Backward(t, autodiff.Lisp, c.build(g, x), x)
		graphtest.Near(t, name, grads[0], floats{c.want}, 1e-15)
	}
}
