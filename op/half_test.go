package op_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/x448/float16"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift"
	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
	"github.com/maxshift-go/maxshift/op"
)

var halfFormats = []struct {
	dtype          tensor.Dtype
	ulp, subnormal float64 // the spacing of numbers at 1, and at 0
	round          func(float32) float32
}{
	{op.Float16, 0x1p-10, 0x1p-24, func(x float32) float32 { return float16.Fromfloat32(x).Float32() }},
	{op.BFloat16, 0x1p-7, 0x1p-133, func(x float32) float32 { return maxshift.NewBFloat16(x).Float32() }},
}

func TestHalfPrecisionHead(t *testing.T) {
	const n, target = 300, 7
	for _, format := range halfFormats {
		lane := graphtest.Floats(graphtest.New().Normal(n).Value())
		for i, v := range lane {
			lane[i] = float64(format.round(float32(3 * v)))
		}
		p, logP := oracle.Softmax(lane), oracle.LogSoftmax(lane)
		lossGrad, logGrad := slices.Clone(p), make(floats, n)
		lossGrad[target]--
		for i := range logGrad {
			logGrad[i] = 1 - n*p[i]
		}
		oneHot := make(floats, n)
		oneHot[target] = 1
		for _, c := range []hardCase{
			{name: "Softmax", build: plain(op.Softmax), value: p},
			{name: "LogSoftmax", build: plain(op.LogSoftmax), value: logP, grad: logGrad},
			{name: "LogSumExp", build: plain(op.LogSumExp), value: floats{oracle.LogSumExp(lane)}, grad: p},
			{name: "CrossEntropy", build: against(mean, gorgonia.NewI(target)), value: floats{-logP[target]}, grad: lossGrad},
			{name: "CrossEntropy, probabilities", value: floats{-logP[target]}, grad: lossGrad, build: func(g graphtest.Graph, x node) (node, error) {
				return op.CrossEntropy(x, must(op.Cast(g.Vector(oneHot...), format.dtype)))
			}},
		} {
			t.Run(format.dtype.String()+" "+c.name, func(t *testing.T) {
				graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
					g := graphtest.New()
					x := g.Vector(lane...)
					half := must(c.build(g, must(op.Cast(x, format.dtype))))
					if half.Dtype() != format.dtype {
						t.Fatalf("the result has dtype %v", half.Dtype())
					}
					value, grads := graphtest.Backward(t, machine, must(op.Cast(half, tensor.Float32)), x)
					graphtest.Within(t, "value", value, c.value, format.ulp, format.subnormal)
					if c.grad != nil {
						graphtest.Within(t, "gradient", grads[0], c.grad, format.ulp, format.subnormal)
					}
				})
			})
		}
	}
}

func TestHalfTensorsGoInAndOut(t *testing.T) {
	g := graphtest.New()
	x := input(g, make([]float16.Float16, 4), 4)
	p, lse := must(op.Softmax(x)), must(op.LogSumExp(x))
	graphtest.RunMachine(t, gorgonia.NewTapeMachine(g.ExprGraph, gorgonia.WithNaNWatch()))
	if got := p.Value().Data().([]float16.Float16); !slices.Equal(got, slices.Repeat([]float16.Float16{float16.Fromfloat32(0.25)}, 4)) {
		t.Errorf("softmax is %v", got)
	}
	if got := lse.Value().Data().([]float16.Float16); len(got) != 1 || got[0] != float16.Fromfloat32(2*math.Ln2) {
		t.Errorf("log-sum-exp is %v", got)
	}
}

func TestCastRoundsOnce(t *testing.T) {
	// Through float32 these would land on a tie, and round down to 1.
	x := graphtest.New().Vector(1+0x1p-11+0x1p-40, 1+0x1p-8+0x1p-40, 1e6)
	back := func(dtype tensor.Dtype) node { return must(op.Cast(must(op.Cast(x, dtype)), tensor.Float64)) }
	got := graphtest.Run(t, back(op.Float16), back(op.BFloat16), back(tensor.Float32))
	graphtest.Near(t, "Float16", got[0], floats{1 + 0x1p-10, 1 + 0x1p-8, inf}, 0)
	graphtest.Near(t, "BFloat16", got[1], floats{1, 1 + 0x1p-7, 999424}, 0)
	graphtest.Near(t, "float32", got[2], floats{1 + 0x1p-11, 1 + 0x1p-8, 1e6}, 0)
	if back(tensor.Float64) != x {
		t.Error("a cast to the same dtype made a node")
	}
}

// A second LispMachine takes another path through Gorgonia, for nodes that hold values.
func TestHalfScalarUnderTwoLispMachines(t *testing.T) {
	g := graphtest.New()
	x := g.Vector(0, 0)
	must(op.Cast(must(op.LogSumExp(must(op.Cast(x, op.Float16)))), tensor.Float64))
	for range 2 {
		graphtest.RunMachine(t, gorgonia.NewLispMachine(g.ExprGraph))
	}
	grad, _ := x.Grad()
	graphtest.Near(t, "the sum of two gradients", graphtest.Floats(grad), floats{1, 1}, 0)
}

func TestHalfNodeWithTwoConsumers(t *testing.T) {
	build := func() (cost, x node) {
		x = graphtest.New().Vector(0, 0)
		half := must(op.Cast(x, op.Float16))
		return must(op.Cast(must(op.CrossEntropy(half, must(op.Softmax(half)))), tensor.Float64)), x
	}
	cost, x := build()
	grads, err := autodiff.SetGrad(cost, x)
	if err != nil {
		t.Fatal(err)
	}
	graphtest.Near(t, "the gradient of entropy at its maximum", graphtest.Run(t, grads...)[0], floats{0, 0}, 0)

	cost, x = build()
	if _, err = gorgonia.Grad(cost, x); err == nil {
		err = gorgonia.NewTapeMachine(x.Graph()).RunAll()
	}
	if err == nil {
		t.Error("gorgonia.Grad added half-precision gradients, which the manual says it cannot")
	}
}

// halfLosses take the inputs x (rows, 1) and w (1, 2) to a loss of the logits x·w
// against class 0. Every x is 1.
var halfLosses = map[string]func(o op.CrossEntropyOptions, g graphtest.Graph, x, w node, dtype tensor.Dtype) (node, error){
	"LinearCrossEntropy": func(o op.CrossEntropyOptions, g graphtest.Graph, x, w node, dtype tensor.Dtype) (node, error) {
		n := x.Shape()[0]
		return o.LinearCrossEntropy(must(op.Cast(x, dtype)), must(op.Cast(w, dtype)), nil, input(g, make([]int, n), n))
	},
	"CrossEntropy": func(o op.CrossEntropyOptions, g graphtest.Graph, x, w node, dtype tensor.Dtype) (node, error) {
		n := x.Shape()[0]
		return o.CrossEntropy(must(op.Cast(must(gorgonia.Mul(x, w)), dtype)), input(g, make([]int, n), n))
	},
	"CrossEntropy, exact, of probabilities": func(o op.CrossEntropyOptions, g graphtest.Graph, x, w node, dtype tensor.Dtype) (node, error) {
		n := x.Shape()[0]
		o.Exact = true
		targets := input(g, slices.Repeat([]float32{1, 0}, n), n, 2)
		return o.CrossEntropy(must(op.Cast(must(gorgonia.Mul(x, w)), dtype)), must(op.Cast(targets, dtype)))
	},
}

// The factor of loss scaling is beyond float16, though the gradient is not.
func TestCastOfAHalfLossIsUnrounded(t *testing.T) {
	const scale = 65536
	for name, build := range halfLosses {
		t.Run(name, func(t *testing.T) {
			graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
				for _, reduction := range []op.Reduction{op.Mean, op.Sum, op.None} {
					for _, dtypes := range [][2]tensor.Dtype{{op.Float16, tensor.Float32}, {op.BFloat16, tensor.Float32}, {op.Float16, tensor.Float64}} {
						g := graphtest.New()
						x, w := input(g, []float32{1}, 1, 1), input(g, []float32{0, 0}, 1, 2)
						half := must(build(op.CrossEntropyOptions{Reduction: reduction}, g, x, w, dtypes[0]))
						factor := must(op.Cast(g.Bind(gorgonia.NewF32(scale)), dtypes[1]))
						scaled := must(gorgonia.Mul(sumOf(must(op.Cast(half, dtypes[1]))), factor))
						value, grads := graphtest.Backward(t, machine, scaled, w)
						what := fmt.Sprint(dtypes, " with reduction ", reduction)
						graphtest.Near(t, what, value, floats{scale * math.Ln2}, ulps(tensor.Float32))
						graphtest.Near(t, what, grads[0], floats{-scale / 2, scale / 2}, 0)
					}
				}
			})
		})
	}
}

func TestCastOfAHalfSumDoesNotOverflow(t *testing.T) {
	const n = 100_000
	for name, build := range halfLosses {
		g := graphtest.New()
		x, w := input(g, slices.Repeat([]float32{1}, n), n, 1), input(g, []float32{0, 0}, 1, 2)
		half := must(build(op.CrossEntropyOptions{Reduction: op.Sum}, g, x, w, op.Float16))
		graphtest.Near(t, name, graphtest.Run(t, must(op.Cast(half, tensor.Float32)))[0], floats{n * math.Ln2}, ulps(tensor.Float32))
		if got := half.Value().Data().([]float16.Float16); !got[0].IsInf(1) {
			t.Errorf("%s: the loss in float16 is %v", name, got)
		}
	}
}

func TestDerivativesOfAHalfLossInEveryOperand(t *testing.T) {
	for _, wide := range []tensor.Dtype{op.Float16, tensor.Float32} {
		g := graphtest.New()
		x, targets := g.Vector(0, 0), g.Vector(1, 0)
		half := func(n node) node { return must(op.Cast(n, op.Float16)) }
		cost := must(op.Cast(must(op.CrossEntropy(half(x), half(targets))), wide))
		grads, err := autodiff.Grad(cost, x, targets)
		if err != nil {
			t.Fatal(err)
		}
		tangent := must(op.Cast(must(autodiff.JVP(cost, x, g.Vector(1, 0))), tensor.Float64))
		got := graphtest.Run(t, grads[0], grads[1], must(autodiff.HVP(cost, x, g.Vector(1, 0))), tangent)
		graphtest.Near(t, wide.String(), slices.Concat(got...), floats{-0.5, 0.5, math.Ln2, math.Ln2, 0.25, -0.25, -0.5}, 0x1p-11)
	}
}
