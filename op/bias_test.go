package op_test

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
	"pgregory.net/rapid"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
	"github.com/maxshift-go/maxshift/op"
)

// drawBiased returns a scene whose X is the sum of two operands, which it binds.
func drawBiased(t *rapid.T, g graphtest.Graph, values *rapid.Generator[float64]) (s scene, x, bias, mask node) {
	s = drawScene(t, values)
	shapes := [2][]int{slices.Clone(s.Shape), slices.Clone(s.Shape)}
	for axis := range s.Shape {
		if lacks := rapid.IntRange(0, 2).Draw(t, "lacks"); lacks < 2 {
			shapes[lacks][axis] = 1
		}
	}
	for short := &shapes[rapid.IntRange(0, 1).Draw(t, "short")]; len(*short) > 0 && (*short)[0] == 1; {
		*short = (*short)[1:]
	}
	clear(s.X)
	var operands [2]node
	for k, shape := range shapes {
		drawn := exactly(t, values, tensor.ProdInts(shape), "operand")
		operands[k] = input(g, drawn, shape...)
		for i := range s.X {
			s.X[i] += drawn[s.at(shape, i)]
		}
	}
	if s.Mask != nil {
		mask = input(g, s.Mask, s.MaskShape...)
	}
	return s, operands[0], operands[1], mask
}

func TestBiasMatchesTheOracle(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, x, bias, mask := drawBiased(t, graphtest.New(), anything)
		exact := rapid.Bool().Draw(t, "exact")
		o := op.SoftmaxOptions{Bias: bias, Mask: mask, Temperature: s.Temperature, Exact: exact}
		p := must(o.Softmax(x, s.Axes...))
		got := graphtest.Run(t, p, must(op.Log(p)), must(op.LogSumExpOptions{Bias: bias, Mask: mask, Exact: exact}.LogSumExp(x, s.Axes...)))
		for _, lane := range s.lanes() {
			graphtest.Within(t, "softmax", pick(got[0], lane), oracle.Softmax(s.seen(lane)), ulps(tensor.Float64), 4*0x1p-1074)
			graphtest.Within(t, "log-softmax", pick(got[1], lane), oracle.LogSoftmax(s.seen(lane)), ulps(tensor.Float64), 4*0x1p-1074)
		}
		s.Temperature = 1
		for i, lane := range s.lanes() {
			graphtest.Within(t, "log-sum-exp", got[2][i:i+1], floats{oracle.LogSumExp(s.seen(lane))}, ulps(tensor.Float64), 8e-15)
		}
	})
}

func TestGradientsInBothOperandsOfTheSum(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := graphtest.New()
		s, x, bias, mask := drawBiased(t, g, rapid.Map(ordinary, func(v float64) float64 { return v / 16 }))
		o := op.SoftmaxOptions{Bias: bias, Mask: mask, Temperature: s.Temperature}
		f := rapid.SampledFrom([]unaryOp{
			o.Softmax, o.LogSoftmax,
			op.LogSumExpOptions{Bias: bias, Mask: mask}.LogSumExp,
			op.LogSumExpOptions{Bias: bias, KeepDims: true}.LogSumExp,
			op.LogSumExpOptions{Bias: bias, Weights: g.Bind(gorgonia.NewF64(2))}.LogSumExp,
			op.LogSumExpOptions{Bias: bias, Exact: true}.LogSumExp,
		}).Draw(t, "operator")
		if _, err := (autodiff.CheckOptions{Machine: s.Machine, SecondOrder: true, Samples: 4}).Check(must(f(x, s.Axes...)), x, bias); err != nil {
			t.Fatal(err)
		}
	})
}

func TestBiasOfImpossibleTransitions(t *testing.T) {
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		g := graphtest.New()
		x, bias := input(g, floats{0, -inf}, 2, 1), input(g, floats{0, -inf, 0, 0}, 2, 2)
		value, grads := graphtest.Backward(t, machine, must(op.LogSumExpOptions{Bias: bias}.LogSumExp(x, 0)), x, bias)
		graphtest.Near(t, "value and gradients", slices.Concat(value, grads[0], grads[1]), floats{0, -inf, 1, 0, 1, 0, 0, 0}, 0)
	})
}

func TestBiasInHalfPrecision(t *testing.T) {
	checkRoundsOnce(t, [][]int{{5, 40, 1}, {40, 30}}, func(_ graphtest.Graph, in []node) node {
		return must(op.LogSumExpOptions{Bias: in[1]}.LogSumExp(in[0], 1))
	})
	checkRoundsOnce(t, [][]int{{50, 40}, {40}}, func(_ graphtest.Graph, in []node) node {
		return must(op.SoftmaxOptions{Bias: in[1]}.LogSoftmax(in[0]))
	})
}

func TestLogSpaceProductStoresNoSum(t *testing.T) {
	kerneltest.SkipUnderRace(t)
	graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
		const n = 200
		g := graphtest.New()
		a, b := input(g, make(floats, n*n), n, n, 1), input(g, make(floats, n*n), 1, n, n)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		value, grads := graphtest.Backward(t, machine, must(op.LogSumExpOptions{Bias: b}.LogSumExp(a, 1)), a, b)
		runtime.ReadMemStats(&after)
		if bytes := after.TotalAlloc - before.TotalAlloc; bytes > 8*n*n*n/4 {
			t.Errorf("a run allocates %d bytes, where the sum has %d", bytes, 8*n*n*n)
		}
		graphtest.Near(t, "value", value, slices.Repeat(floats{math.Log(n)}, n*n), 1e-15)
		graphtest.Near(t, "gradients", slices.Concat(grads...), slices.Repeat(floats{1}, 2*n*n), 1e-14)
	})
}
