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

// A hardCase is an input of a kind that other libraries get wrong. The gradient,
// if given, is that of the sum of the values. Both are from 50-digit arithmetic.
type hardCase struct {
	name        string
	x           gorgonia.Value
	build       func(g graphtest.Graph, x node) (node, error)
	value, grad floats
}

func f64(values ...float64) gorgonia.Value { return graphtest.Tensor(values, len(values)) }
func f32(values ...float32) gorgonia.Value { return graphtest.Tensor(values, len(values)) }

func plain(f unaryOp, axes ...int) func(graphtest.Graph, node) (node, error) {
	return func(_ graphtest.Graph, x node) (node, error) { return f(x, axes...) }
}

func against(o op.CrossEntropyOptions, targets gorgonia.Value) func(graphtest.Graph, node) (node, error) {
	return func(g graphtest.Graph, x node) (node, error) {
		clone, err := gorgonia.CloneValue(targets)
		if err != nil {
			return nil, err
		}
		return o.CrossEntropy(x, g.Bind(clone))
	}
}

func masked(f func(mask node) unaryOp, mask ...bool) func(graphtest.Graph, node) (node, error) {
	return func(g graphtest.Graph, x node) (node, error) { return f(input(g, mask, len(mask)))(x) }
}

func maskedSoftmax(mask node) unaryOp    { return op.SoftmaxOptions{Mask: mask}.Softmax }
func maskedLogSoftmax(mask node) unaryOp { return op.SoftmaxOptions{Mask: mask}.LogSoftmax }
func maskedLogSumExp(mask node) unaryOp  { return op.LogSumExpOptions{Mask: mask}.LogSumExp }

func weighted(weights ...float64) func(graphtest.Graph, node) (node, error) {
	return func(g graphtest.Graph, x node) (node, error) {
		return op.LogSumExpOptions{Weights: g.Vector(weights...)}.LogSumExp(x)
	}
}

func signed(wantSign bool, weights ...float64) func(graphtest.Graph, node) (node, error) {
	return func(g graphtest.Graph, x node) (node, error) {
		var o op.LogSumExpOptions
		if weights != nil {
			o.Weights = g.Vector(weights...)
		}
		logAbs, sign, err := o.Signed(x)
		if wantSign {
			return sign, err
		}
		return logAbs, err
	}
}

const tiny = 4.248354255291589e-18 // exp(−40)

var mean op.CrossEntropyOptions

var hardCases = []hardCase{
	// Gorgonia's built-ins fail these four.
	{"a vector", f64(1, 2, 3), plain(op.LogSumExp, 0), floats{3.40760596444438}, nil},
	{"a matrix", graphtest.Tensor(floats{1, 2, 3, 4, 5, 6}, 2, 3), plain(op.LogSumExp, 1), floats{3.40760596444438, 6.40760596444438}, nil},
	{"a large second row", graphtest.Tensor(floats{0, 0, 1000, 0}, 2, 2), plain(op.Softmax), floats{0.5, 0.5, 1, 0}, nil},
	{"a large first row", graphtest.Tensor([]float32{200, 0, 1, 2}, 2, 2), plain(op.Softmax), floats{1, 0, 0.2689414213699951, 0.7310585786300049}, nil},

	{"one term dominates", f64(0, -40), plain(op.LogSumExp), floats{tiny}, floats{1, tiny}},
	{"a confident class", f32(17, 0), plain(op.LogSoftmax), floats{-4.1399376e-8, -17}, nil},
	{"its gradient cancels", f64(40, 0), against(mean, gorgonia.NewI(0)), floats{tiny}, floats{-tiny, tiny}},
	{"its gradient cancels, probabilities", f64(40, 0), against(mean, f64(1, 0)), floats{tiny}, floats{-tiny, tiny}},
	{"huge equal logits", f32(1e8, 1e8), against(mean, gorgonia.NewI(1)), floats{math.Ln2}, floats{0.5, -0.5}},
	{"a range wider than the type", f32(3e38, -3e38), plain(op.Softmax), floats{1, 0}, floats{0, 0}},
	{"-Inf in a gradient", f64(-inf, 0, 0), plain(op.LogSumExp), floats{math.Ln2}, floats{0, 0.5, 0.5}},
	{"+Inf", f64(inf, 0, inf), plain(op.Softmax), floats{0.5, 0, 0.5}, floats{0, 0, 0}},
	{"+Inf, log-softmax", f64(inf, 0, inf), plain(op.LogSoftmax), floats{-math.Ln2, -inf, -math.Ln2}, floats{-0.5, 1, -0.5}},
	{"+Inf, log-sum-exp", f64(inf, 0, inf), plain(op.LogSumExp), floats{inf}, floats{0.5, 0, 0.5}},
	{"NaN beside +Inf", f64(nan, inf), plain(op.LogSumExp), floats{nan}, floats{nan, nan}},
	{"NaN beside -Inf", f64(-inf, nan), plain(op.LogSumExp), floats{nan}, nil},
	{"all -Inf", f64(-inf, -inf), plain(op.LogSumExp), floats{-inf}, floats{0, 0}},
	{"all -Inf, softmax", f64(-inf, -inf), plain(op.Softmax), floats{0, 0}, floats{0, 0}},
	{"all -Inf, log-softmax", f64(-inf, -inf), plain(op.LogSoftmax), floats{-inf, -inf}, floats{0, 0}},
	{"all -Inf, cross-entropy", f64(-inf, -inf), against(mean, gorgonia.NewI(0)), floats{inf}, floats{0, 0}},
	{"0 times -Inf", f64(-inf, 0, 0), against(mean, f64(0, 1, 0)), floats{math.Ln2}, floats{0, -0.5, 0.5}},
	{"a masked value leaks", f32(0, 100), masked(maskedLogSumExp, true, false), floats{0}, floats{1, 0}},
	{"a masked NaN", f64(0, nan, 0), masked(maskedSoftmax, true, false, true), floats{0.5, 0, 0.5}, floats{0, 0, 0}},
	{"masked beside a NaN", f64(nan, 0), masked(maskedSoftmax, true, false), floats{nan, nan}, floats{nan, 0}},
	{"a masked NaN, log-softmax", f64(0, nan), masked(maskedLogSoftmax, true, false), floats{0, -inf}, floats{0, 0}},
	{"all masked", f64(1, 2), masked(maskedLogSumExp, false, false), floats{-inf}, floats{0, 0}},
	{"zero weight on the maximum", f64(-1000, 0), weighted(1, 0), floats{-1000}, floats{1, 0}},
	{"zero weight on a NaN", f64(3, nan), weighted(1, 0), floats{3}, floats{1, 0}},
	{"a negative sum", f64(0, 1), weighted(1, -1), floats{nan}, nil},
	{"its logarithm", f64(0, 1), signed(false, 1, -1), floats{0.5413248546129181}, floats{-0.5819767068693265, 1.5819767068693265}},
	{"weights that cancel", f32(0, -1e-7), func(g graphtest.Graph, x node) (node, error) {
		return op.LogSumExpOptions{Weights: g.Bind(f32(1, -1))}.LogSumExp(x)
	}, floats{-16.118096}, floats{1.0000000383e7, -0.9999999383e7}},
	{"a tiny temperature", f32(2, 4, 3), func(g graphtest.Graph, x node) (node, error) {
		return gorgonia.HadamardProd(must(op.SoftmaxOptions{Temperature: 1e-39}.Softmax(x)), g.Bind(f32(1, 2, 3)))
	}, floats{0, 2, 0}, floats{0, 0, 0}},
	{"a huge temperature", f32(3e38, -3e38), plain(op.SoftmaxOptions{Temperature: 1e38}.LogSoftmax), floats{-0.00247568508, -6.00247571}, nil},
	{"smoothing skips ignored rows", graphtest.Tensor(floats{1, 2, 3, 1, 2, 3}, 2, 3),
		against(op.CrossEntropyOptions{Ignore: []int{-100}, LabelSmoothing: 0.1}, graphtest.Tensor([]int{2, -100}, 2)), floats{0.5076059644443803}, nil},
	{"all rows ignored", graphtest.Tensor(floats{1, nan}, 1, 2),
		against(op.CrossEntropyOptions{Ignore: []int{-1}}, graphtest.Tensor([]int{-1}, 1)), floats{0}, floats{0, 0}},
	{"runs of -Inf in a scan", f64(2, -inf, -inf, 1), plain(op.LogCumSumExp), floats{2, 2, 2, 2.313261687518223}, floats{3.7310585786300049, 0, 0, 0.2689414213699951}},
	{"one shift for a whole scan", f64(-400, 401), plain(op.LogCumSumExp), floats{-400, 401}, floats{1, 1}},
	{"a reversed scan", f64(401, -400), plain(op.LogCumSumExpOptions{Reverse: true}.LogCumSumExp), floats{401, -400}, floats{1, 1}},
	{"a scalar", gorgonia.NewF32(7), plain(op.LogSumExp), floats{7}, floats{1}},
	{"gradient in a zero weight", f64(1, 0), func(g graphtest.Graph, w node) (node, error) {
		return op.LogSumExpOptions{Weights: w}.LogSumExp(g.Vector(0, 0))
	}, floats{0}, floats{1, 1}},
	{"fp16 sums overflow", f32(make([]float32, 1<<16)...), func(_ graphtest.Graph, x node) (node, error) {
		return op.Cast(must(op.LogSumExp(must(op.Cast(x, op.Float16)))), tensor.Float32)
	}, floats{11.09375}, slices.Repeat(floats{0x1p-16}, 1<<16)},
}

func TestHardCases(t *testing.T) {
	for _, c := range hardCases {
		t.Run(c.name, func(t *testing.T) {
			graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
				g := graphtest.New()
				x := g.Bind(c.x)
				value, grads := graphtest.Backward(t, machine, must(c.build(g, x)), x)
				graphtest.Near(t, "value", value, c.value, ulps(x.Dtype()))
				if c.grad != nil {
					graphtest.Near(t, "gradient", grads[0], c.grad, ulps(x.Dtype()))
				}
			})
		})
	}
}

func TestSigns(t *testing.T) {
	for _, c := range []struct{ x, weights, want floats }{
		{floats{0, 1}, floats{1, -1}, floats{0.5413248546129181, -1}},
		{floats{1, 0}, floats{1, -1}, floats{0.5413248546129181, 1}},
		{floats{5, 5}, floats{1, -1}, floats{-inf, 0}},
		{floats{0, 0}, nil, floats{math.Ln2, 1}},
		{floats{-inf, -inf}, nil, floats{-inf, 0}},
	} {
		g := graphtest.New()
		x := g.Vector(c.x...)
		got := graphtest.Run(t, must(signed(false, c.weights...)(g, x)), must(signed(true, c.weights...)(g, x)))
		graphtest.Near(t, "logarithm and sign", slices.Concat(got...), c.want, ulps(tensor.Float64))
	}
}

func TestNestedAllMinusInf(t *testing.T) {
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		g := graphtest.New()
		inner, outer := g.Vector(-inf, -inf), g.Bind(gorgonia.NewF64(2))
		value, grads := graphtest.Backward(t, machine, must(op.LogAddExp(must(op.LogSumExp(inner)), outer)), inner, outer)
		graphtest.Near(t, "value", value, floats{2}, 0)
		graphtest.Near(t, "gradient", slices.Concat(grads...), floats{0, 0, 1}, 0)
	})
}

func TestFirstOutputOfAWideScan(t *testing.T) {
	g := graphtest.New()
	x := g.Vector(-400, 401)
	grads, err := autodiff.VJP(must(op.LogCumSumExp(x)), g.Vector(1, 0), x)
	if err != nil {
		t.Fatal(err)
	}
	graphtest.Near(t, "gradient", graphtest.Run(t, grads...)[0], floats{1, 0}, 0)
}

func TestHessianOfCrossEntropy(t *testing.T) {
	g := graphtest.New()
	x := g.Vector(0.5, 0.5)
	loss := must(op.CrossEntropy(x, g.Bind(gorgonia.NewI(0))))
	rows := graphtest.Run(t, must(autodiff.HVP(loss, x, g.Vector(1, 0))), must(autodiff.HVP(loss, x, g.Vector(0, 1))))
	graphtest.Near(t, "Hessian", slices.Concat(rows...), floats{0.25, -0.25, -0.25, 0.25}, ulps(tensor.Float64))
}

func TestHigherDerivativesAtAConfidentClass(t *testing.T) {
	g := graphtest.New()
	x, v := g.Vector(40, 0), g.Vector(1, 0)
	loss := must(op.CrossEntropy(x, g.Bind(gorgonia.NewI(0))))
	got := graphtest.Run(t, must(autodiff.JVP(must(op.LogSoftmax(x)), x, v)), must(autodiff.HVP(loss, x, v)))
	graphtest.Near(t, "JVP and HVP", slices.Concat(got...), floats{tiny, -1, tiny, -tiny}, ulps(tensor.Float64))
}

func TestHigherDerivativesSkipWhatIsLeftOut(t *testing.T) {
	g := graphtest.New()
	x, v := input(g, floats{0, 0, nan, nan}, 2, 2), input(g, floats{1, 0, 1, 0}, 2, 2)
	for _, cost := range []node{
		must(maskedLogSumExp(input(g, []bool{true, false}, 2, 1))(x)),
		must(op.LogSumExpOptions{Weights: input(g, floats{1, 0}, 2, 1)}.LogSumExp(x)),
		must(op.CrossEntropyOptions{Ignore: []int{9}}.CrossEntropy(x, input(g, []int{0, 9}, 2))),
	} {
		graphtest.Near(t, cost.Name(), graphtest.Run(t, must(autodiff.HVP(cost, x, v)))[0], floats{0.25, -0.25, 0, 0}, ulps(tensor.Float64))
	}
}

func TestStrides(t *testing.T) {
	g := graphtest.New()
	x := g.Bind(transposed(t, graphtest.Tensor(floats{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}, 3, 4)))
	want := slices.Repeat(floats{0.00032932043896, 0.01798028673553, 0.98169039282550}, 4)
	graphtest.Within(t, "softmax", graphtest.Run(t, must(op.Softmax(x, 1)))[0], want, 0, 1e-14)
}

func TestLongMean(t *testing.T) {
	if testing.Short() {
		t.Skip("takes 600 MB")
	}
	const rows = 1 << 25
	g := graphtest.New()
	x := g.Bind(tensor.New(tensor.Of(tensor.Float32), tensor.WithShape(rows, 2)))
	labels := g.Bind(tensor.New(tensor.Of(tensor.Int), tensor.WithShape(rows)))
	graphtest.Near(t, "mean", graphtest.Run(t, must(op.CrossEntropy(x, labels)))[0], floats{float64(float32(math.Ln2))}, 0x1p-23)
}

func TestSoftmaxAndLogSoftmaxAreTwoNodes(t *testing.T) {
	x := graphtest.New().Vector(0, 0)
	got := graphtest.Run(t, must(op.Softmax(x)), must(op.LogSoftmax(x)))
	graphtest.Near(t, "both", slices.Concat(got...), floats{0.5, 0.5, -math.Ln2, -math.Ln2}, ulps(tensor.Float64))
}

func TestLogLeavesSoftmaxAlone(t *testing.T) {
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		x := graphtest.New().Vector(0, 0)
		y := must(op.Softmax(x))
		logs, _ := graphtest.Backward(t, machine, must(gorgonia.Log(y)), x)
		graphtest.Near(t, "both", append(graphtest.Floats(y.Value()), logs...), floats{0.5, 0.5, -math.Ln2, -math.Ln2}, ulps(tensor.Float64))
	})
	y := must(op.Softmax(graphtest.New().Vector(0, 0)))
	graphtest.Run(t, must(gorgonia.Log(y)))
	graphtest.Near(t, "without a gradient", graphtest.Floats(y.Value()), floats{0.5, 0.5}, 0)
}

// Gorgonia would answer with the first gradient again.
func TestSecondGorgoniaGradIsRefused(t *testing.T) {
	g := graphtest.New()
	x := g.Normal(3)
	grads, err := gorgonia.Grad(must(gorgonia.Mul(must(op.Softmax(x)), g.Normal(3))), x)
	if err != nil {
		t.Fatal(err)
	}
	_, err = gorgonia.Grad(must(op.LogSumExp(grads[0])), x)
	wantError(t, err, "use autodiff.Grad")
}

func TestSmoothingSpreadsOverTheClassesThatRemain(t *testing.T) {
	for _, exact := range []bool{false, true} {
		graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
			g := graphtest.New()
			x := input(g, floats{0, 1, nan, 0, 0, 0, 5, 0, 0}, 3, 3)
			mask := input(g, []bool{true, true, false, true, true, true, false, true, true}, 3, 3)
			o := op.CrossEntropyOptions{Mask: mask, LabelSmoothing: 0.3, Reduction: op.None, Exact: exact}
			value, grads := graphtest.Backward(t, machine, must(o.CrossEntropy(x, input(g, []int{1, 0, 0}, 3))), x)
			// The third row's target is barred.
			p := 1 / (1 + math.E)
			graphtest.Near(t, "losses", value, floats{math.Log1p(math.E) - 0.85, math.Log(3), inf}, 2e-15)
			graphtest.Near(t, "gradient", grads[0], floats{p - 0.15, 0.15 - p, 0, 1.0/3 - 0.8, 1.0/3 - 0.1, 1.0/3 - 0.1, 0, 0.35, 0.35}, 2e-15)
		})
	}
}

func TestWeightedSumsThatCancel(t *testing.T) {
	for _, c := range []struct {
		x, weights gorgonia.Value
		log, sign  float64
	}{
		{f32(0, -1e-7), f32(1, -1), -16.118096, 1},
		{f32(5, 2, 5.0485873), f32(1, 1, -1), -12.295773, 1},
		{f64(750, 750, 0), f64(1, -1, 1), 0, 1},
	} {
		g := graphtest.New()
		x, o := g.Bind(c.x), op.LogSumExpOptions{Weights: g.Bind(c.weights)}
		logAbs, sign, err := o.Signed(x)
		if err != nil {
			t.Fatal(err)
		}
		got := graphtest.Run(t, must(o.LogSumExp(x)), logAbs, sign)
		graphtest.Near(t, "both logarithms and the sign", slices.Concat(got...), floats{c.log, c.log, c.sign}, ulps(x.Dtype()))
	}
}

// The gradient in a masked logit is zero, so what multiplies it has no effect.
func TestMixedDerivativeOfAMaskedLoss(t *testing.T) {
	g := graphtest.New()
	x, targets := g.Vector(0, 0, nan), g.Vector(1, 0, 0)
	grads, err := autodiff.Grad(must(op.CrossEntropyOptions{Mask: g.Vector(1, 1, 0)}.CrossEntropy(x, targets)), x)
	if err != nil {
		t.Fatal(err)
	}
	mixed, err := autodiff.VJP(grads[0], g.Vector(1, 3, 100), targets)
	if err != nil {
		t.Fatal(err)
	}
	graphtest.Near(t, "in the targets", graphtest.Run(t, mixed...)[0], floats{1, -1, 2}, 0)
}

func TestLinearLossTakesTheMask(t *testing.T) {
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		g := graphtest.New()
		x, w := input(g, floats{1}, 1, 1), input(g, floats{0, 1, 50}, 1, 3)
		o := op.CrossEntropyOptions{Mask: input(g, []bool{true, true, false}, 3), LabelSmoothing: 0.3}
		value, grads := graphtest.Backward(t, machine, must(o.LinearCrossEntropy(x, w, nil, input(g, []int{1}, 1))), w)
		p := 1 / (1 + math.E)
		graphtest.Near(t, "loss", value, floats{math.Log1p(math.E) - 0.85}, 2e-15)
		graphtest.Near(t, "gradient", grads[0], floats{p - 0.15, 0.15 - p, 0}, 2e-15)
	})
}
