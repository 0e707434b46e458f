package autodiff_test

import (
	"math"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v; want one with %q", err, want)
	}
}

func first(nodes gorgonia.Nodes, err error) node {
	if err != nil {
		panic(err)
	}
	return nodes[0]
}

func TestRepeatedGradOfCubes(t *testing.T) {
	g := graphtest.New()
	x := g.Vector(1, 2, 3)
	y := must(gorgonia.Cube(x))
	var derivatives gorgonia.Nodes
	for range 3 {
		y = first(autodiff.Grad(must(gorgonia.Sum(y)), x))
		derivatives = append(derivatives, y)
	}
	got := graphtest.Run(t, derivatives...)
	for i, want := range [][]float64{{3, 12, 27}, {6, 12, 18}, {6, 6, 6}} {
		graphtest.Near(t, "derivative", got[i], want, 1e-15)
	}
}

func TestProductsOfSoftmaxMatchItsJacobian(t *testing.T) {
	g := graphtest.New()
	x, v := g.Vector(math.Log(1), math.Log(2), math.Log(5)), g.Vector(1, -2, 4)
	// With p = [1 2 5]/8, the Jacobian diag(p) − p·pᵀ is also the Hessian of log-sum-exp.
	want := []float64{(7 + 4 - 20) / 64., (-2 - 24 - 40) / 64., (-5 + 20 + 60) / 64.}
	p := must(op.Softmax(x))
	got := graphtest.Run(t, first(autodiff.VJP(p, v, x)), must(autodiff.JVP(p, x, v)), must(autodiff.HVP(must(op.LogSumExp(x)), x, v)))
	for i, name := range []string{"VJP", "JVP", "HVP"} {
		graphtest.Near(t, name, got[i], want, 1e-14)
	}
}

func TestJVPMatchesDifferences(t *testing.T) {
	for name, f := range map[string]func(node, ...int) (node, error){
		"Softmax":      op.SoftmaxOptions{Temperature: 3}.Softmax,
		"LogSoftmax":   op.LogSoftmax,
		"LogSumExp":    op.LogSumExp,
		"LogCumSumExp": op.LogCumSumExp,
		"CrossEntropy": func(x node, axis ...int) (node, error) { return op.CrossEntropy(x, must(op.Softmax(x)), axis...) },
		"JVP":          func(x node, axes ...int) (node, error) { return autodiff.JVP(must(op.Softmax(x, axes...)), x, x) },
	} {
		t.Run(name, func(t *testing.T) {
			g := graphtest.New()
			x, v := g.Normal(3, 4), g.Normal(3, 4)
			y := must(f(x, 0))
			got := graphtest.Run(t, must(autodiff.JVP(y, x, v)))[0]
			graphtest.Within(t, "JVP", got, slope(t, y, x, v), 1e-6, 1e-9)
		})
	}
}

// The Jacobian of this lane would take 8 TB.
func TestProductsNeverFormTheJacobian(t *testing.T) {
	const n = 1 << 20
	g := graphtest.New()
	x, v := g.Bind(graphtest.Tensor(make([]float64, n), n)), g.Normal(n)
	want, mean := graphtest.Floats(v.Value()), 0.0
	for _, w := range want {
		mean += w / n
	}
	for i := range want {
		want[i] = (want[i] - mean) / n
	}
	got := graphtest.Run(t, must(autodiff.JVP(must(op.Softmax(x)), x, v)), must(autodiff.HVP(must(op.LogSumExp(x)), x, v)))
	graphtest.Within(t, "JVP", got[0], want, 0, 1e-18)
	graphtest.Within(t, "HVP", got[1], want, 0, 1e-18)
}

func TestGradInAnInnerNodeAndAfterGorgoniaGrad(t *testing.T) {
	g := graphtest.New()
	x := g.Vector(0, 0)
	inner := must(gorgonia.Mul(x, gorgonia.NewConstant(3.0)))
	cost := must(op.LogSumExp(inner))
	builtin := first(gorgonia.Grad(cost, x))
	got := graphtest.Run(t, builtin, first(autodiff.Grad(cost, inner)), first(autodiff.VJP(builtin, g.Vector(1, 0), x)))
	graphtest.Near(t, "gradient", got[0], []float64{1.5, 1.5}, 1e-15)
	graphtest.Near(t, "inner gradient", got[1], []float64{0.5, 0.5}, 1e-15)
	graphtest.Near(t, "Hessian row", got[2], []float64{2.25, -2.25}, 1e-15)
}

func TestHessianOfALinearCostIsZero(t *testing.T) {
	g := graphtest.New()
	x := g.Vector(1, 2)
	product := must(autodiff.HVP(must(gorgonia.Sum(x)), x, g.Vector(3, 4)))
	graphtest.Near(t, "HVP", graphtest.Run(t, product)[0], []float64{0, 0}, 0)
}

// gorgonia.Grad takes neither a half-precision cost nor a sum of half-precision gradients.
func TestGradInHalfPrecision(t *testing.T) {
	g := graphtest.New()
	x := g.Vector(1, 1, 1, 1)
	half := must(op.Cast(x, op.Float16))
	cost := must(op.LogSumExp(must(op.LogAddExp(half, half))))
	graphtest.Near(t, "gradient", graphtest.Run(t, first(autodiff.Grad(cost, x)))[0], []float64{0.25, 0.25, 0.25, 0.25}, 0)
}

func TestSetGradGivesAPenaltysGradient(t *testing.T) {
	for name, options := range map[string][]gorgonia.VMOpt{"plain": nil, "dual values": {gorgonia.BindDualValues()}} {
		t.Run(name, func(t *testing.T) {
			g := graphtest.New()
			x, w, v := g.Normal(4), g.Normal(4, 4), g.Normal(4, 4)
			logits := must(gorgonia.Slice(must(gorgonia.Mul(w, x)), gorgonia.S(0, 3)))
			loss := must(op.CrossEntropy(logits, g.Bind(gorgonia.NewI(1))))
			penalty := must(gorgonia.Sum(must(gorgonia.Square(first(autodiff.Grad(loss, x))))))
			cost := must(gorgonia.Add(loss, penalty))
			first(autodiff.SetGrad(cost, w, w))
			graphtest.RunMachine(t, gorgonia.NewTapeMachine(g.ExprGraph, options...))
			grad, err := w.Grad()
			if err != nil {
				t.Fatal(err)
			}
			got, direction := 0.0, graphtest.Floats(v.Value())
			for i, d := range graphtest.Floats(grad) {
				got += d * direction[i]
			}
			graphtest.Near(t, "slope", []float64{got}, slope(t, cost, w, v), 1e-7)
		})
	}
}

func TestProductErrors(t *testing.T) {
	g := graphtest.New()
	x, other := g.Normal(2, 3), g.Normal(2, 3)
	y, cost := must(op.Softmax(x)), must(op.LogSumExp(x))
	_, sign, _ := op.LogSumExpOptions{Weights: other}.Signed(x)
	errOf := func(_ any, err error) error { return err }
	first(autodiff.SetGrad(cost, x))
	for want, err := range map[string]error{
		"autodiff.Grad: cost is nil":                                 errOf(autodiff.Grad(nil, x)),
		"cost has shape (2, 3); want a scalar":                       errOf(autodiff.Grad(y, x)),
		"no nodes to differentiate":                                  errOf(autodiff.Grad(cost)),
		"wrt[1] is nil":                                              errOf(autodiff.SetGrad(cost, other, nil)),
		"has a gradient already":                                     errOf(autodiff.SetGrad(cost, x)),
		"is not a differentiable function of in1":                    errOf(autodiff.Grad(cost, other)),
		"is not a differentiable function of in0":                    errOf(autodiff.Grad(sign, x)),
		"belongs to another graph":                                   errOf(autodiff.Grad(cost, graphtest.New().Normal(2))),
		"wrt[0] has dtype int":                                       errOf(autodiff.Grad(cost, g.Bind(gorgonia.NewI(1)))),
		"u is float64 of shape (3, 2); want float64 of shape (2, 3)": errOf(autodiff.VJP(y, g.Normal(3, 2), x)),
		"autodiff.VJP: u is nil":                                     errOf(autodiff.VJP(y, nil, x)),
		"autodiff.JVP: x is nil":                                     errOf(autodiff.JVP(y, nil, x)),
		"autodiff.JVP: y is nil":                                     errOf(autodiff.JVP(nil, x, x)),
		"autodiff.JVP: v is float32":                                 errOf(autodiff.JVP(y, x, must(op.Cast(x, tensor.Float32)))),
		"autodiff.HVP: v is nil":                                     errOf(autodiff.HVP(cost, x, nil)),
	} {
		wantError(t, err, want)
	}
}
