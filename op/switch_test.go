package op_test

import (
	"bytes"
	"encoding/gob"
	"math"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

// These tests are about programs that were written for Gorgonia's built-ins.

func TestLogOfSoftmaxStaysFinite(t *testing.T) {
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		g := graphtest.New()
		x := g.Bind(f32(0, 110))
		p := must(op.Softmax(x))
		terms := must(gorgonia.HadamardProd(must(op.Log(p)), g.Bind(f32(1, 0))))
		value, grads := graphtest.Backward(t, machine, terms, x)
		graphtest.Near(t, "y·log p", value, floats{-110, 0}, 0)
		graphtest.Near(t, "gradient", grads[0], floats{1, -1}, 0)
		graphtest.Near(t, "p", graphtest.Floats(p.Value()), floats{0, 1}, 0)
	})
}

func TestLogOfSoftmaxIsTheLogSoftmax(t *testing.T) {
	g := graphtest.New()
	x := g.Normal(2, 3, 4)
	for _, o := range []op.SoftmaxOptions{{}, {Temperature: 3}, {Exact: true}, {Mask: input(g, []int{1, 0, 1, 1}, 4)}, {Mask: g.Normal(3, 1)}} {
		for _, axes := range [][]int{nil, {0}, {1, 2}, {0, 2}} {
			if must(op.Log(must(o.Softmax(x, axes...)))) != must(o.LogSoftmax(x, axes...)) {
				t.Errorf("%+v along %v: two nodes", o, axes)
			}
		}
	}
}

func TestLogOfAnythingElse(t *testing.T) {
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		x := graphtest.New().Vector(1, 4, 0, inf)
		value, grads := graphtest.Backward(t, machine, must(op.Log(x)), x)
		graphtest.Near(t, "value", value, floats{0, 2 * math.Ln2, -inf, inf}, 0)
		graphtest.Near(t, "gradient", grads[0], floats{1, 0.25, inf, 0}, 0)

		x = graphtest.New().Vector(0.5, 3)
		if _, err := (autodiff.CheckOptions{Machine: machine, SecondOrder: true}).Check(must(op.Log(x)), x); err != nil {
			t.Error(err)
		}
	})
}

// LispMachine refuses a root that is not a scalar.
func TestUnusedSoftmaxAndSignUnderLispMachine(t *testing.T) {
	g := graphtest.New()
	x := input(g, floats{0, 0, 0, 0}, 2, 2)
	logAbs, _, err := op.LogSumExpOptions{Weights: g.Vector(1, -3)}.Signed(x, 1)
	if err != nil {
		t.Fatal(err)
	}
	plus(sumOf(logAbs), sumOf(must(op.Log(must(op.Softmax(x))))))
	t.Chdir(t.TempDir()) // a refusal writes err.dot
	graphtest.RunMachine(t, gorgonia.NewLispMachine(g.ExprGraph))
	grad, _ := x.Grad()
	graphtest.Near(t, "gradient", graphtest.Floats(grad), floats{-0.5, 1.5, -0.5, 1.5}, 1e-15)
}

// A batch holds inputs whose first axis can be resized.
type batch struct{ x, labels, soft, mask, upstream node }

func newBatch(g graphtest.Graph, n int) batch {
	const classes = 4
	labels, mask := make([]int32, n), make([]bool, n*classes)
	for i := range labels {
		labels[i] = int32(i % 3)
	}
	for i := range mask {
		mask[i] = i%8 != 3
	}
	return batch{g.Normal(n, classes), input(g, labels, n), g.Normal(n, classes), input(g, mask, n, classes), g.Normal(n, classes)}
}

func (b batch) nodes() []node { return []node{b.x, b.labels, b.soft, b.mask, b.upstream} }

func rebind(t *testing.T, n node, value gorgonia.Value) {
	t.Helper()
	gorgonia.WithShape(value.Shape()...)(n)
	let(t, n, value)
}

func TestAnotherBatchSize(t *testing.T) {
	scored := func(f func(b batch) (node, error)) func(graphtest.Graph, batch) (node, error) {
		return func(_ graphtest.Graph, b batch) (node, error) { return op.CrossEntropy(must(f(b)), b.upstream) }
	}
	for name, build := range map[string]func(g graphtest.Graph, b batch) (node, error){
		"Softmax":    scored(func(b batch) (node, error) { return maskedSoftmax(b.mask)(b.x) }),
		"LogSoftmax": scored(func(b batch) (node, error) { return op.LogSoftmax(b.x, 0) }),
		"Log":        scored(func(b batch) (node, error) { return op.Log(must(op.Softmax(b.x))) }),
		"Cast": scored(func(b batch) (node, error) {
			return op.Cast(must(op.Softmax(must(op.Cast(b.x, op.Float16)))), tensor.Float64)
		}),
		"LogSumExp": func(_ graphtest.Graph, b batch) (node, error) {
			return op.LogSumExp(must(op.LogSumExpOptions{Mask: b.mask, KeepDims: true}.LogSumExp(b.x, 1)))
		},
		"weights": func(g graphtest.Graph, b batch) (node, error) {
			return op.LogSumExp(must(op.LogSumExpOptions{Weights: g.Vector(1, 2, 3, 4)}.LogSumExp(b.x, 1)))
		},
		"Softmax with a bias": func(g graphtest.Graph, b batch) (node, error) {
			return op.CrossEntropy(must(op.SoftmaxOptions{Bias: b.x}.Softmax(g.Vector(1, 2, 3, 4))), b.upstream)
		},
		"LogSoftmax with a bias": func(g graphtest.Graph, b batch) (node, error) {
			return op.CrossEntropy(must(op.SoftmaxOptions{Bias: g.Vector(1, 2, 3, 4)}.LogSoftmax(b.x)), b.upstream)
		},
		"LogSumExp with a bias": func(g graphtest.Graph, b batch) (node, error) {
			return op.LogSumExp(must(op.LogSumExpOptions{Mask: b.mask, Bias: input(g, floats{1, 2}, 2, 1, 1)}.LogSumExp(b.x, 2)))
		},
		"KL":                func(_ graphtest.Graph, b batch) (node, error) { return op.KLOptions{Mask: b.mask}.KL(b.x, b.soft) },
		"KL in the targets": func(_ graphtest.Graph, b batch) (node, error) { return op.KL(b.soft, b.x) },
		"labels":            func(_ graphtest.Graph, b batch) (node, error) { return op.CrossEntropy(b.x, b.labels) },
		"no reduction": func(_ graphtest.Graph, b batch) (node, error) {
			return op.LogSumExp(must(op.CrossEntropyOptions{Reduction: op.None}.CrossEntropy(b.x, b.labels)))
		},
		"probabilities": func(_ graphtest.Graph, b batch) (node, error) {
			return op.CrossEntropyOptions{ClassWeights: floats{1, 2, 3, 4}}.CrossEntropy(b.soft, b.x)
		},
	} {
		t.Run(name, func(t *testing.T) {
			start := func(n int) (batch, func() floats) {
				g := graphtest.New()
				b := newBatch(g, n)
				cost := must(build(g, b))
				grads, err := gorgonia.Grad(cost, b.x)
				if err != nil {
					t.Fatal(err)
				}
				m := gorgonia.NewTapeMachine(g.ExprGraph)
				return b, func() floats {
					rerun(t, m)
					return append(graphtest.Floats(cost.Value()), graphtest.Floats(grads[0].Value())...)
				}
			}
			resized, run := start(4) // as many rows as classes, to leave the axes ambiguous
			for _, n := range []int{4, 3, 1, 200, 150} {
				fresh, runFresh := start(n)
				for i, input := range fresh.nodes() {
					rebind(t, resized.nodes()[i], input.Value())
				}
				graphtest.Near(t, "cost and gradient", run(), runFresh(), 0)
			}
		})
	}
}

func TestBatchOfOneGrowsGoingForward(t *testing.T) {
	g := graphtest.New()
	x := g.Normal(1, 2)
	p, lse := must(op.Softmax(x)), must(op.LogSumExp(x, 1))
	gorgonia.WithValue(graphtest.Tensor(floats{0, 0, 0, -inf}, 2, 2))(x)
	graphtest.Near(t, "both", slices.Concat(graphtest.Run(t, p, lse)...), floats{0.5, 0.5, 1, 0, math.Ln2, 0}, 1e-15)
}

func TestBatchSizesThatDisagree(t *testing.T) {
	for name, build := range map[string]func(b batch) (node, error){
		"labels":        func(b batch) (node, error) { return op.CrossEntropy(b.x, b.labels) },
		"probabilities": func(b batch) (node, error) { return op.CrossEntropy(b.x, b.soft) },
		"a mask":        func(b batch) (node, error) { return maskedSoftmax(b.mask)(b.x) },
		"weights":       func(b batch) (node, error) { return op.LogSumExpOptions{Weights: b.soft}.LogSumExp(b.x, 1) },
	} {
		for _, n := range []int{1, 3, 9} {
			t.Run(name, func(t *testing.T) {
				g := graphtest.New()
				b := newBatch(g, 4)
				must(build(b))
				rebind(t, b.x, graphtest.New().Normal(n, 4).Value())
				wantError(t, gorgonia.NewTapeMachine(g.ExprGraph).RunAll(), "when the graph was built")
			})
		}
	}
}

func TestLabelsInAColumn(t *testing.T) {
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		g := graphtest.New()
		x := input(g, floats{0, 0, 40, 0}, 2, 2)
		losses := must(op.CrossEntropyOptions{Reduction: op.None}.CrossEntropy(x, input(g, []int64{1, 0}, 2, 1)))
		value, grads := graphtest.Backward(t, machine, losses, x)
		graphtest.Near(t, "losses", value, floats{math.Ln2, tiny}, 1e-15)
		graphtest.Near(t, "gradient", grads[0], floats{0.5, -0.5, -tiny, tiny}, 1e-15)
	})
}

func TestScalarLabelsUnderTheWatches(t *testing.T) {
	for name, label := range map[string]func(graphtest.Graph) node{
		"an input":   func(g graphtest.Graph) node { return g.Bind(gorgonia.NewI(1)) },
		"a byte":     func(g graphtest.Graph) node { return g.Bind(gorgonia.NewU8(1)) },
		"a constant": func(graphtest.Graph) node { return gorgonia.NewConstant(1) }, // prints like gorgonia.Grad's 1.0
	} {
		t.Run(name, func(t *testing.T) {
			graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
				g := graphtest.New()
				x := g.Vector(0, 0)
				loss := must(op.CrossEntropy(must(maskedLogSoftmax(gorgonia.NewConstant(true))(x)), label(g)))
				var m gorgonia.VM = gorgonia.NewLispMachine(g.ExprGraph, gorgonia.WithNaNWatch(), gorgonia.WithInfWatch())
				if machine == autodiff.Tape {
					if _, err := gorgonia.Grad(loss, x); err != nil {
						t.Fatal(err)
					}
					m = gorgonia.NewTapeMachine(g.ExprGraph, gorgonia.WithNaNWatch(), gorgonia.WithInfWatch())
				}
				graphtest.RunMachine(t, m)
				grad, _ := x.Grad()
				graphtest.Near(t, "gradient", graphtest.Floats(grad), floats{0.5, -0.5}, 1e-15)
			})
		})
	}
}

func TestConstantsOfTwoDtypesThatPrintAlike(t *testing.T) {
	g := graphtest.New()
	x := input(g, floats{0, 0, 0, 0}, 2, 2)
	y := must(op.LogSumExpOptions{Weights: gorgonia.NewConstant(f64(1, 0)), KeepDims: true}.LogSumExp(x, 1))
	loss := must(op.CrossEntropy(x, gorgonia.NewConstant(graphtest.Tensor([]int{1, 0}, 2))))
	graphtest.Near(t, "both", slices.Concat(graphtest.Run(t, y, loss)...), floats{0, 0, math.Ln2}, 1e-15)
}

func TestConstantLabelThatIsInTheGraph(t *testing.T) {
	g := graphtest.New()
	x := g.Vector(0, 0)
	_, grads := graphtest.Backward(t, autodiff.Tape, must(op.CrossEntropy(x, g.AddNode(gorgonia.NewConstant(1)))), x)
	graphtest.Near(t, "gradient", grads[0], floats{0.5, -0.5}, 1e-15)

	g.AddNode(gorgonia.NewConstant(0.0))
	wantError(t, errOf(op.CrossEntropy(x, g.AddNode(gorgonia.NewConstant(0)))), "name yours with gorgonia.WithName")
	named := must(op.CrossEntropy(x, g.AddNode(gorgonia.NewConstant(0, gorgonia.WithName("label")))))
	graphtest.Near(t, "as the error advises", graphtest.Run(t, named)[0], floats{math.Ln2}, 1e-15)
}

// Gorgonia's gradients bring in a 1 of each dtype, and the two print alike.
func TestCastBetweenGorgoniasOperators(t *testing.T) {
	tanh := func(n node) node { return must(gorgonia.Tanh(n)) }
	wide := func(n node) node { return must(op.Cast(n, tensor.Float64)) }
	slope := 1 - math.Pow(math.Tanh(0.5), 2)
	for name, c := range map[string]struct {
		build func(x node) node
		want  float64
	}{
		"before":    {func(x node) node { return wide(tanh(x)) }, slope},
		"each side": {func(x node) node { return plus(tanh(wide(x)), wide(tanh(x))) }, 2 * slope},
		"a 1 of the user's": {func(x node) node {
			return wide(must(gorgonia.Sub(gorgonia.NewConstant(float32(1)), tanh(x))))
		}, -slope},
	} {
		graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
			x := graphtest.New().Bind(f32(0.5, 0.5))
			_, grads := graphtest.Backward(t, machine, c.build(x), x)
			graphtest.Near(t, name, grads[0], floats{c.want, c.want}, 1e-6)
		})
	}
}

func TestDualValues(t *testing.T) {
	for _, dtype := range []tensor.Dtype{tensor.Float64, op.Float16} {
		g := graphtest.New()
		x := input(g, floats{0, 0}, 1, 2)
		loss := must(op.CrossEntropy(must(op.LogSoftmax(must(op.Cast(x, dtype)))), input(g, []int{0}, 1)))
		if _, err := gorgonia.Grad(must(op.Cast(loss, tensor.Float64)), x); err != nil {
			t.Fatal(err)
		}
		// With no arguments it adds up every node's gradient, which Gorgonia cannot in half precision.
		bind := gorgonia.BindDualValues()
		if dtype == op.Float16 {
			bind = gorgonia.BindDualValues(x)
		}
		m := gorgonia.NewTapeMachine(g.ExprGraph, bind)
		rerun(t, m)
		rerun(t, m)
		grad, _ := x.Grad()
		graphtest.Near(t, "the sum of two gradients", graphtest.Floats(grad), floats{-1, 1}, 1e-3)
	}
}

func TestHalfValuesThroughGob(t *testing.T) {
	for _, dtype := range []tensor.Dtype{op.Float16, op.BFloat16} {
		g := graphtest.New()
		y := must(op.Softmax(must(op.Cast(g.Normal(2, 3), dtype))))
		graphtest.RunMachine(t, gorgonia.NewTapeMachine(g.ExprGraph))
		var saved bytes.Buffer
		var loaded tensor.Dense
		if err := gob.NewEncoder(&saved).Encode(y.Value()); err != nil {
			t.Fatal(err)
		}
		if err := gob.NewDecoder(&saved).Decode(&loaded); err != nil {
			t.Fatal(err)
		}
		if loaded.Dtype() != dtype || !loaded.Shape().Eq(y.Shape()) || !bytes.Equal(loaded.Raw, y.Value().(*tensor.Dense).Raw) {
			t.Errorf("saved %v, loaded %v", y.Value().Data(), loaded.Data())
		}
	}
}
