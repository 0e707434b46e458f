package op_test

import (
	"runtime"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

func TestLinearCrossEntropyHardCases(t *testing.T) {
	for _, dtype := range []tensor.Dtype{tensor.Float32, tensor.Float64} {
		graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
			tolerance := max(ulps(dtype), 1e-11)
			build := func(reduction op.Reduction, labels ...int) (g graphtest.Graph, loss, w node) {
				g = graphtest.New()
				x, b := typed(g, dtype, floats{1, nan, -1}, 3, 1), typed(g, dtype, floats{0.5, 0}, 2)
				w = typed(g, dtype, floats{1, -1}, 1, 2)
				return g, must(op.CrossEntropyOptions{Ignore: []int{-1}, Reduction: reduction}.LinearCrossEntropy(x, w, b, input(g, labels, 3))), w
			}
			g, losses, w := build(op.None, 0, -1, 1)
			got, grads := graphtest.Backward(t, machine, must(gorgonia.HadamardProd(losses, typed(g, dtype, floats{0, 5, 2}, 3))), w)
			graphtest.Near(t, "the weighted losses", got, floats{0, 0, 2 * 0.201413277983}, tolerance)
			graphtest.Near(t, "dw", grads[0], floats{-0.364851047613, 0.364851047613}, tolerance)

			_, losses, _ = build(op.None, 0, -1, 1)
			graphtest.Near(t, "the losses", graphtest.Run(t, losses)[0], floats{0.0788897342925, 0, 0.201413277983}, tolerance)
			_, mean, _ := build(op.Mean, 0, -1, 1)
			graphtest.Near(t, "the mean", graphtest.Run(t, mean)[0], floats{0.140151506138}, tolerance)

			_, mean, w = build(op.Mean, -1, -1, -1)
			got, grads = graphtest.Backward(t, machine, mean, w)
			graphtest.Near(t, "a mean over no rows, and its gradient", append(got, grads[0]...), floats{0, 0, 0}, 0)
		})
	}
}

func TestLinearCrossEntropyWithAnImpossibleClass(t *testing.T) {
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		g := graphtest.New()
		x, w, b := input(g, floats{1, 2}, 2, 1), input(g, floats{0, 0, 7}, 1, 3), g.Vector(0, 0, -inf)
		got, grads := graphtest.Backward(t, machine, must(op.LinearCrossEntropy(x, w, b, input(g, []int{2, 0}, 2))), x, b)
		graphtest.Near(t, "the loss", got, floats{inf}, 0)
		graphtest.Near(t, "dx and db", append(grads[0], grads[1]...), floats{-3.5, 0, 0, 0.5, -0.5}, ulps(tensor.Float64))
	})
}

func TestLinearCrossEntropyTakesEveryOption(t *testing.T) {
	for name, options := range map[string]op.CrossEntropyOptions{
		"plain":      {},
		"sum":        {Reduction: op.Sum, ClassWeights: floats{1, 0, 2, 0.5}},
		"none":       {Reduction: op.None, Ignore: []int{3}, LabelSmoothing: 0.2},
		"transposed": {Transposed: true, Temperature: 0.4},
		"tempered":   {Temperature: 3, Reduction: op.None},
		"smoothed":   {ClassWeights: floats{1, 0, 2, 0.5}, Ignore: []int{2}, LabelSmoothing: 0.1},
	} {
		t.Run(name, func(t *testing.T) {
			graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
				g, o := graphtest.New(), options
				x, w, b, targets := g.Normal(2, 3, 5), g.Normal(5, 4), g.Normal(1, 4), input(g, []int32{0, 1, 2, 3, 0, 2}, 2, 3)
				if o.LabelSmoothing != 0 {
					o.Mask = input(g, []bool{true, true, true, false, true, false, true, true}, 2, 1, 4)
				}
				stored := w
				if o.Transposed {
					stored = g.Normal(4, 5)
				}
				loss := must(o.LinearCrossEntropy(x, stored, b, targets))
				if _, err := (autodiff.CheckOptions{Machine: machine}).Check(loss, x, stored, b); err != nil {
					t.Error(err)
				}
				if o.Transposed {
					o.Transposed, w = false, must(gorgonia.Transpose(stored))
				}
				logits := must(gorgonia.BroadcastAdd(must(gorgonia.Mul(must(gorgonia.Reshape(x, tensor.Shape{6, 5})), w)), b, nil, []byte{0}))
				both := graphtest.Run(t, loss, must(o.CrossEntropy(must(gorgonia.Reshape(logits, tensor.Shape{2, 3, 4})), targets)))
				graphtest.Near(t, "the loss", both[0], both[1], 1e-13)
			})
		})
	}
}

func TestLinearCrossEntropyOfOneRowWithoutBias(t *testing.T) {
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		g := graphtest.New()
		x, w := g.Normal(3), g.Normal(3, 4)
		if _, err := (autodiff.CheckOptions{Machine: machine}).Check(must(op.LinearCrossEntropy(x, w, nil, input(g, []int{2}))), x, w); err != nil {
			t.Error(err)
		}
	})
}

func TestLinearCrossEntropyInHalfPrecision(t *testing.T) {
	checkRoundsOnce(t, [][]int{{3, 20}, {20, 50}, {50}}, func(g graphtest.Graph, in []node) node {
		return must(op.LinearCrossEntropy(in[0], in[1], in[2], input(g, []int{7, 0, 49}, 3)))
	})
}

func TestLinearCrossEntropyOnOtherRows(t *testing.T) {
	for _, reduction := range []op.Reduction{op.Mean, op.None} {
		checkResized(t, 5, 3, func(g graphtest.Graph, n int) (node, []node) {
			in := []node{g.Normal(n, 4), g.Normal(4, 6), g.Normal(6), input(g, []int{5, 0, 2, 1, 1}[:n], n)}
			return must(op.CrossEntropyOptions{Reduction: reduction}.LinearCrossEntropy(in[0], in[1], in[2], in[3])), in
		})
	}
}

// The gradient in w is as large as anything that a model holds.
func TestLinearCrossEntropyHoldsOneGradient(t *testing.T) {
	const width, classes, bytesInW = 64, 16 << 10, 8 << 20
	g := graphtest.New()
	x, w := g.Normal(2, width), g.Normal(width, classes)
	if _, err := autodiff.Grad(must(op.LinearCrossEntropy(x, w, nil, input(g, []int{1, 2}, 2))), x, w); err != nil {
		t.Fatal(err)
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	graphtest.RunMachine(t, gorgonia.NewTapeMachine(g.ExprGraph))
	runtime.ReadMemStats(&after)
	if bytes := after.TotalAlloc - before.TotalAlloc; bytes < bytesInW || bytes >= 2*bytesInW {
		t.Errorf("a run allocates %d bytes, for a w of %d", bytes, bytesInW)
	}
}

func TestLinearCrossEntropyErrors(t *testing.T) {
	g := graphtest.New()
	x, w, b, targets := g.Normal(2, 3), g.Normal(3, 4), g.Normal(4), input(g, []int{0, 3}, 2)
	with := func(o op.CrossEntropyOptions) error { return errOf(o.LinearCrossEntropy(x, w, b, targets)) }
	for want, err := range map[string]error{
		"op.LinearCrossEntropy: w is nil":                           errOf(op.LinearCrossEntropy(x, nil, b, targets)),
		"x has shape (2, 3) and w has shape (4, 3)":                 errOf(op.LinearCrossEntropy(x, g.Normal(4, 3), b, targets)),
		"w has dtype float32":                                       errOf(op.LinearCrossEntropy(x, input(g, make([]float32, 12), 3, 4), b, targets)),
		"b has shape (3); for w of shape (3, 4) want (4)":           errOf(op.LinearCrossEntropy(x, w, g.Normal(3), targets)),
		"targets are float64 of shape (2, 4)":                       errOf(op.LinearCrossEntropy(x, w, b, g.Normal(2, 4))),
		"want integer indices of shape (2)":                         errOf(op.LinearCrossEntropy(x, w, b, input(g, []int{0, 1, 2}, 3))),
		"Mask has shape (2, 3), which does not broadcast to (2, 4)": with(op.CrossEntropyOptions{Mask: x}),
		"Exact is set": with(op.CrossEntropyOptions{Exact: true}),
		"ClassWeights has 3 weights for 4 classes": with(op.CrossEntropyOptions{ClassWeights: floats{1, 1, 1}}),
	} {
		wantError(t, err, want)
	}
	for _, reduction := range []op.Reduction{op.Mean, op.None} {
		checkFirstOrderOnly(t, must(op.CrossEntropyOptions{Reduction: reduction}.LinearCrossEntropy(x, w, b, targets)), w, "op.CrossEntropy of the product")
	}

	g = graphtest.New()
	must(op.LinearCrossEntropy(g.Normal(2, 3), g.Normal(3, 4), nil, input(g, []int{0, 4}, 2)))
	wantError(t, gorgonia.NewTapeMachine(g.ExprGraph).RunAll(), "target 4 at position 1 is out of range for 4 classes")
}
