package op_test

import (
	"math"
	"slices"
	"testing"

	"github.com/x448/float16"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift"
	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

func TestResultShapes(t *testing.T) {
	keep := op.LogSumExpOptions{KeepDims: true}.LogSumExp
	for _, c := range []struct {
		f           unaryOp
		shape, axes []int
		want        tensor.Shape
		first       float64 // the result's first element, for x of zeros
	}{
		{op.Softmax, []int{1, 5}, nil, tensor.Shape{1, 5}, 0.2},
		{op.Softmax, []int{5, 1}, nil, tensor.Shape{5, 1}, 1},
		{op.Softmax, []int{1, 1}, nil, tensor.Shape{1, 1}, 1},
		{op.Softmax, []int{2, 3, 4}, []int{0, 2}, tensor.Shape{2, 3, 4}, 0.125},
		{op.LogSumExp, []int{2, 3, 4}, nil, nil, math.Log(24)},
		{op.LogSumExp, []int{1, 5}, []int{1}, tensor.Shape{1}, math.Log(5)},
		{op.LogSumExp, []int{2, 3, 4}, []int{-1, 0}, tensor.Shape{3}, math.Log(8)},
		{keep, []int{2, 3, 4}, []int{0, 2}, tensor.Shape{1, 3, 1}, math.Log(8)},
		{keep, []int{2, 3}, nil, tensor.Shape{1, 1}, math.Log(6)},
	} {
		y := must(c.f(input(graphtest.New(), make(floats, tensor.ProdInts(c.shape)), c.shape...), c.axes...))
		graphtest.Near(t, y.Name(), graphtest.Run(t, y)[0][:1], floats{c.first}, 1e-15)
		if !slices.Equal(y.Shape(), c.want) || !slices.Equal(y.Value().Shape(), c.want) {
			t.Errorf("%v of %v along %v: node %v, value %v; want %v", y.Op(), c.shape, c.axes, y.Shape(), y.Value().Shape(), c.want)
		}
	}
}

func TestEmptyTensors(t *testing.T) {
	empty := func(g graphtest.Graph, dtype tensor.Dtype, shape ...int) node {
		return g.Bind(tensor.New(tensor.Of(dtype), tensor.WithShape(shape...)))
	}
	g := graphtest.New()
	noRows, noColumns := empty(g, tensor.Float64, 0, 3), empty(g, tensor.Float64, 2, 0)
	lse, loss := must(op.LogSumExp(noColumns, 1)), must(op.CrossEntropy(noRows, empty(g, tensor.Int8, 0)))
	nothing := gorgonia.Nodes{must(op.Softmax(noRows)), must(op.LogSoftmax(noColumns)), must(op.LogCumSumExp(noColumns)), must(op.LogAddExp(noRows, g.Normal(3)))}
	x, targets := empty(g, tensor.Float64, 0, 3), empty(g, tensor.Float64, 0, 3)
	biased := must(op.LogSumExpOptions{Bias: g.Normal(3)}.LogSumExp(x))
	loss = must(gorgonia.Add(must(gorgonia.Add(loss, must(op.KL(empty(g, tensor.Float64, 0, 3), targets)))), must(gorgonia.Exp(biased))))
	grads, err := gorgonia.Grad(loss, noRows, x, targets)
	if err != nil {
		t.Fatal(err)
	}
	graphtest.RunMachine(t, gorgonia.NewTapeMachine(g.ExprGraph))
	graphtest.Near(t, "log-sum-exp", graphtest.Floats(lse.Value()), floats{-inf, -inf}, 0)
	graphtest.Near(t, "loss", graphtest.Floats(loss.Value()), floats{0}, 0)
	for _, y := range append(nothing, grads...) {
		if y.Value().Size() != 0 || !slices.Equal(y.Value().Shape(), y.Shape()) {
			t.Errorf("%v has a value of shape %v", y, y.Value().Shape())
		}
	}
}

// Gorgonia lets a vector have a shape of two axes.
func TestVectorOfTwoAxes(t *testing.T) {
	g := graphtest.New()
	x := gorgonia.NewVector(g.ExprGraph, tensor.Float64, gorgonia.WithShape(4, 1), gorgonia.WithName("x"))
	if err := gorgonia.Let(x, f64(0, 0, 0, 0)); err != nil {
		t.Fatal(err)
	}
	y := must(op.Softmax(x, 0))
	if !y.IsVector() {
		t.Errorf("the result is a %v", y.Type())
	}
	graphtest.Near(t, "softmax", graphtest.Run(t, y)[0], floats{0.25, 0.25, 0.25, 0.25}, 0)
}

func TestColumnMajor(t *testing.T) {
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		g := graphtest.New()
		x := g.Bind(tensor.New(tensor.WithShape(2, 3), tensor.AsFortran(floats{0, 0, -inf, 5, -inf, -inf})))
		weights := g.Bind(tensor.New(tensor.WithShape(1, 3), tensor.AsFortran(floats{1, 3, 2})))
		value, grads := graphtest.Backward(t, machine, must(op.LogSumExpOptions{Weights: weights}.LogSumExp(x, 1)), x)
		graphtest.Near(t, "value", value, floats{math.Log(4), 5}, 1e-15)
		graphtest.Near(t, "gradient", grads[0], floats{0.25, 0.75, 0, 1, 0, 0}, 1e-15)
	})
}

var everyInteger = []gorgonia.Value{
	graphtest.Tensor([]int{2, 0, 1}, 3), graphtest.Tensor([]uint{2, 0, 1}, 3),
	graphtest.Tensor([]int8{2, 0, 1}, 3), graphtest.Tensor([]uint8{2, 0, 1}, 3),
	graphtest.Tensor([]int16{2, 0, 1}, 3), graphtest.Tensor([]uint16{2, 0, 1}, 3),
	graphtest.Tensor([]int32{2, 0, 1}, 3), graphtest.Tensor([]uint32{2, 0, 1}, 3),
	graphtest.Tensor([]int64{2, 0, 1}, 3), graphtest.Tensor([]uint64{2, 0, 1}, 3),
}

func TestIndexDtypes(t *testing.T) {
	losses := op.CrossEntropyOptions{Reduction: op.None}
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		for _, labels := range everyInteger {
			g := graphtest.New()
			x := input(g, slices.Repeat(floats{0, -100, -200}, 3), 3, 3)
			value, _ := graphtest.Backward(t, machine, must(losses.CrossEntropy(x, g.Bind(labels))), x)
			graphtest.Near(t, labels.Dtype().String(), value, floats{200, math.Exp(-100), 100}, 1e-15)
		}
		for _, label := range []gorgonia.Value{gorgonia.NewI(1), gorgonia.NewI32(1), gorgonia.NewI64(1), gorgonia.NewU8(1)} {
			g := graphtest.New()
			x := g.Vector(0, -100)
			value, _ := graphtest.Backward(t, machine, must(op.CrossEntropy(x, g.Bind(label))), x)
			graphtest.Near(t, label.Dtype().String(), value, floats{100}, 0)
		}
	})
}

func TestMaskDtypes(t *testing.T) {
	masks := append(slices.Clone(everyInteger),
		graphtest.Tensor([]bool{true, false, true}, 3), f32(-1, 0, 0.5), f64(1e-300, math.Copysign(0, -1), 2),
		graphtest.Tensor([]float16.Float16{float16.Fromfloat32(1), 0, float16.Fromfloat32(-2)}, 3),
		graphtest.Tensor([]maxshift.BFloat16{maxshift.NewBFloat16(1), 0, maxshift.NewBFloat16(3)}, 3))
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		for _, mask := range masks {
			for _, constant := range []bool{false, true} {
				g := graphtest.New()
				x, m := g.Bind(f32(1, 50, 1)), gorgonia.NewConstant(mask)
				if !constant {
					m = g.Bind(mask)
				}
				_, grads := graphtest.Backward(t, machine, must(maskedLogSumExp(m)(x)), x)
				graphtest.Near(t, mask.Dtype().String(), grads[0], floats{0.5, 0, 0.5}, 0)
			}
		}
		g := graphtest.New()
		x := g.Vector(1, 2)
		value, _ := graphtest.Backward(t, machine, must(maskedSoftmax(g.Bind(gorgonia.NewB(false)))(x)), x)
		graphtest.Near(t, "a scalar mask", value, floats{0, 0}, 0)
	})
}
