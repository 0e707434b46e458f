package op_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

var reverseScan = op.LogCumSumExpOptions{Reverse: true}.LogCumSumExp

// mixedLogAddExp is a use of LogAddExp in which both operands come from a matrix x, and one broadcasts.
func mixedLogAddExp(x node, _ ...int) (node, error) {
	return op.LogAddExp(must(gorgonia.Neg(x)), must(op.LogSumExp(x, 0)))
}

// Of the scans of 40 and 0, only one element is not linear. Its derivatives are
// those of the logistic function, which a difference of probabilities loses.
func TestScanDerivativesBesideADominantElement(t *testing.T) {
	const tiny = 4.248354255291589e-18
	for _, c := range []struct {
		scan                   unaryOp
		x, v, gradient, second floats
	}{
		{reverseScan, floats{40, 0}, floats{1, 0}, floats{tiny, -tiny}, floats{tiny, 0}},
		{reverseScan, floats{0, 40}, floats{0, 1}, floats{-tiny, tiny}, floats{tiny, 0}},
		{op.LogCumSumExp, floats{40, 0}, floats{1, 0}, floats{tiny, -tiny}, floats{0, tiny}},
		{op.LogCumSumExp, floats{0, 40}, floats{0, 1}, floats{-tiny, tiny}, floats{0, tiny}},
	} {
		g := graphtest.New()
		x, v := g.Vector(c.x...), g.Vector(c.v...)
		y := must(c.scan(x))
		hvp := must(autodiff.HVP(must(gorgonia.Sum(y)), x, v))
		got := graphtest.Run(t, hvp, must(autodiff.JVP(must(autodiff.JVP(y, x, v)), x, v)), must(autodiff.JVP(hvp, x, v)))
		graphtest.Near(t, fmt.Sprint("the HVP at ", c.x), got[0], c.gradient, ulps(tensor.Float64))
		graphtest.Near(t, fmt.Sprint("the second derivative along v at ", c.x), got[1], c.second, ulps(tensor.Float64))
		graphtest.Near(t, fmt.Sprint("the third derivative at ", c.x), got[2], floats{-c.gradient[0], -c.gradient[1]}, 4*ulps(tensor.Float64))
	}
}

func TestLogAddExpDerivativesBesideADominantOperand(t *testing.T) {
	const tiny = 4.248354255291589e-18
	g := graphtest.New()
	x, y, v := g.Vector(40, 0, -inf), g.Vector(0, 40, -inf), g.Vector(1, 1, 1)
	hvp := must(autodiff.HVP(must(gorgonia.Sum(must(op.LogAddExp(x, y)))), x, v))
	got := graphtest.Run(t, hvp, must(autodiff.JVP(hvp, y, v)))
	graphtest.Near(t, "the HVP", got[0], floats{tiny, tiny, 0}, ulps(tensor.Float64))
	graphtest.Near(t, "its derivative in y", got[1], floats{tiny, -tiny, 0}, 4*ulps(tensor.Float64))
}

// Each order is checked against finite differences of the one before, in x and
// in every direction and weight.
func TestScanAndLogAddExpToTheFourthOrder(t *testing.T) {
	for name, f := range map[string]unaryOp{"scan": op.LogCumSumExp, "reverse scan": reverseScan, "LogAddExp": mixedLogAddExp} {
		for _, modes := range []string{"rrr", "ffr"} {
			g := graphtest.New()
			x := g.Normal(2, 3)
			y, wrt := must(f(x)), gorgonia.Nodes{x}
			for order, mode := range modes {
				v := g.Normal(2, 3)
				if wrt = append(wrt, v); mode == 'f' {
					y = must(autodiff.JVP(y, x, v))
				} else {
					products, err := autodiff.VJP(y, v, x)
					if err != nil {
						t.Fatal(err)
					}
					y = products[0]
				}
				if report, err := (autodiff.CheckOptions{Machine: autodiff.Tape}).Check(y, wrt...); err != nil {
					t.Errorf("%s, %s: %v\n%v", name, modes[:order+1], err, report)
				}
			}
		}
	}
}

// Reshape shares the memory of h, and Add overwrites that before the gradient runs.
func TestScanAndLogAddExpOfAnOverwrittenOperand(t *testing.T) {
	logistic := func(x float64) float64 { return 1 / (1 + math.Exp(-x)) }
	total := 1 + 1/math.E + 1/(math.E*math.E)
	for name, c := range map[string]struct {
		f   func(g graphtest.Graph, h node) (node, error)
		inH floats
	}{
		"scan": {
			func(_ graphtest.Graph, h node) (node, error) { return op.LogCumSumExp(h) },
			floats{1 + logistic(1) + 1/total, logistic(-1) + 1/math.E/total, 1 / (math.E * math.E) / total},
		},
		"LogAddExp": {
			func(g graphtest.Graph, h node) (node, error) { return op.LogAddExp(h, g.Vector(0, 0, 0)) },
			floats{logistic(-1), logistic(-2), logistic(-3)},
		},
	} {
		g := graphtest.New()
		x := input(g, floats{1, 2, 3}, 1, 3)
		h := must(gorgonia.Neg(x))
		first := must(gorgonia.Sum(must(c.f(g, must(gorgonia.Reshape(h, tensor.Shape{3}))))))
		second := must(gorgonia.Sum(must(gorgonia.Add(h, input(g, floats{0, 5, 0}, 1, 3)))))
		grads, err := gorgonia.Grad(must(gorgonia.Add(first, second)), x)
		if err != nil {
			t.Fatal(err)
		}
		graphtest.Near(t, name, graphtest.Run(t, grads[0])[0], floats{-1 - c.inH[0], -1 - c.inH[1], -1 - c.inH[2]}, 1e-14)
	}
}

func TestScanAndLogAddExpOnAShorterBatch(t *testing.T) {
	g := graphtest.New()
	x := g.Normal(4, 2)
	y := must(op.LogCumSumExp(must(op.LogAddExp(x, g.Vector(0, 0)))))
	u := g.Normal(4, 2)
	grads, err := autodiff.VJP(y, u, x)
	if err != nil {
		t.Fatal(err)
	}
	for n, value := range map[node]float64{x: 0, u: 1} {
		gorgonia.WithShape(3, 2)(n)
		if err := gorgonia.Let(n, graphtest.Tensor(slices.Repeat(floats{value}, 6), 3, 2)); err != nil {
			t.Fatal(err)
		}
	}
	got := graphtest.Run(t, y, grads[0])
	graphtest.Near(t, "the value", got[0], slices.Repeat(floats{math.Ln2, 2 * math.Ln2}, 3), ulps(tensor.Float64))
	graphtest.Near(t, "the gradient", got[1], slices.Repeat(floats{0.75, 0.25}, 3), ulps(tensor.Float64))
}

func BenchmarkScanAndLogAddExpWithGradients(b *testing.B) {
	for _, shape := range [][]int{{8192, 10}, {256, 1000}} {
		for _, name := range []string{"LogCumSumExp", "LogAddExp"} {
			b.Run(fmt.Sprintf("%s/%dx%d", name, shape[0], shape[1]), func(b *testing.B) {
				g, logit := graphtest.New(), logits()
				wrt := gorgonia.Nodes{filled(g, logit, shape...)}
				var y node
				if name == "LogAddExp" {
					wrt = append(wrt, filled(g, logit, shape...))
					y = must(op.LogAddExp(wrt[0], wrt[1]))
				} else {
					y = must(op.LogCumSumExp(wrt[0]))
				}
				if _, err := autodiff.VJP(y, filled(g, logit, shape...), wrt...); err != nil {
					b.Fatal(err)
				}
				timeRuns(b, wrt[0])
			})
		}
	}
}
