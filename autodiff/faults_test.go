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

// Each of these tests walks into one of Gorgonia's traps.

func gradientOfSum(t *testing.T, y, x node) []float64 {
	t.Helper()
	return graphtest.Run(t, first(autodiff.Grad(must(gorgonia.Sum(y)), x)))[0]
}

// withGorgoniasOne returns a graph in which Gorgonia rewrites Log(1 ± a).
func withGorgoniasOne() graphtest.Graph {
	g := graphtest.New()
	must(gorgonia.BinaryXent(g.Vector(0.5), g.Vector(1)))
	return g
}

func TestGradOfBinaryXent(t *testing.T) {
	g := graphtest.New()
	p := g.Vector(0.25, 0.5, 0.8)
	y := must(gorgonia.BinaryXent(p, g.Vector(1, 0, 0.5)))
	graphtest.Near(t, "gradient", gradientOfSum(t, y, p), []float64{-4, 2, 1.875}, 1e-14)
}

func TestGradAfterARewriteOfLog(t *testing.T) {
	afterTanh := graphtest.New()
	z := afterTanh.Vector(1, 2)
	first(autodiff.Grad(must(gorgonia.Sum(must(gorgonia.Tanh(z)))), z))
	for _, g := range []graphtest.Graph{afterTanh, withGorgoniasOne()} {
		x, w := g.Vector(0.5, 1), g.Vector(0.5, 1)
		s := must(gorgonia.Add(gorgonia.NewConstant(1.0), x))
		e := must(gorgonia.Sin(w))
		y := must(gorgonia.Add(must(gorgonia.Log(s)), e))
		graphtest.Near(t, "gradient in x", gradientOfSum(t, y, x), []float64{1 / 1.5, 0.5}, 1e-15)
		graphtest.Near(t, "gradient in w", gradientOfSum(t, y, w), []float64{math.Cos(0.5), math.Cos(1)}, 1e-15)
	}
}

// Gorgonia's rule for Pow takes the Log of the base, whose rewrite drops the base.
func TestGradOfAPowerOfOneMinusX(t *testing.T) {
	g := withGorgoniasOne()
	x := g.Vector(0.25, 0.5)
	y := must(gorgonia.Pow(must(gorgonia.Sub(gorgonia.NewConstant(1.0), x)), gorgonia.NewConstant(2.0)))
	graphtest.Near(t, "gradient", gradientOfSum(t, y, x), []float64{-1.5, -1}, 1e-15)
}

func TestAGraphThatARewriteDamagedIsRefused(t *testing.T) {
	for want, beside := range map[string]func(g graphtest.Graph, s node) node{
		"is gone":          func(_ graphtest.Graph, s node) node { return must(gorgonia.Sin(s)) },
		"for another node": func(g graphtest.Graph, _ node) node { return must(gorgonia.Sin(g.Vector(1, 2))) },
	} {
		g := withGorgoniasOne()
		x := g.Vector(0.5, 1)
		s := must(gorgonia.Add(gorgonia.NewConstant(1.0), x))
		other := beside(g, s)
		cost := must(gorgonia.Sum(must(gorgonia.Add(must(gorgonia.Log(s)), other))))
		_, err := autodiff.Grad(cost, x)
		wantError(t, err, want)
		wantError(t, err, "write Log1p")
	}
}

// Differences that straddle a kink cannot tell its gradient, and float32 cannot step closer.
func TestAKinkNearAnInputAsksForFloat64(t *testing.T) {
	check := func(backing any) error {
		x := gorgonia.NodeFromAny(gorgonia.NewGraph(), tensor.New(tensor.WithBacking(backing)), gorgonia.WithName("x"))
		one := gorgonia.NodeFromAny(x.Graph(), tensor.Ones(x.Dtype(), 2), gorgonia.WithName("one"))
		_, err := autodiff.Check(must(gorgonia.Rectify(must(gorgonia.Sub(x, one)))), x)
		return err
	}
	wantError(t, check([]float32{1 + 0x1p-23, 3}), "check it in float64")
	if err := check([]float64{1 + 0x1p-23, 3}); err != nil {
		t.Error(err)
	}
}

func TestGradOfLog2AndInverseSqrt(t *testing.T) {
	for want, f := range map[float64]func(node) (node, error){0.25 / math.Ln2: gorgonia.Log2, -0.0625: gorgonia.InverseSqrt} {
		x := graphtest.New().Vector(4, 4)
		y := must(f(x))
		_, err := autodiff.Check(y, x) // which tests Gorgonia's rule
		wantMismatch(t, err)
		wantError(t, err, "autodiff.SetGrad gives the right one")
		graphtest.Near(t, "gradient", gradientOfSum(t, y, x), []float64{want, want}, 1e-15)
	}
}

func TestCheckInFloat32(t *testing.T) {
	functions := append([]operation{log1p, pow.given(1, scalar(3)), sub.given(0, scalar(1))}, smooth...)
	widen := unary("Cast", func(x node) (node, error) { return op.Cast(x, tensor.Float64) }, nil)
	for _, o := range functions {
		tanh := unary("Tanh", gorgonia.Tanh, nil)
		for _, o := range []operation{o, o.then(widen), o.then(widen, tanh)} {
			for _, machine := range []autodiff.Machine{autodiff.Tape, autodiff.Lisp} {
				if machine == autodiff.Lisp && strings.HasPrefix(o.name, "Pow") {
					continue // it refuses a scalar exponent in any dtype
				}
				b := builder{graphtest.New(), tensor.Float32}
				x := b.input(arrayOf([]int{3}, []float64{0.3, 0.6, 0.9}))
				if _, err := (autodiff.CheckOptions{Machine: machine, SecondOrder: true}).Check(must(o.build(b, x)), x); err != nil {
					t.Errorf("%s on machine %d: %v", o.name, machine, err)
				}
			}
		}
	}
}

func TestGradThroughTwoDtypes(t *testing.T) {
	g := graphtest.New()
	x := g.Bind(graphtest.Tensor([]float32{0.5, 1}, 2))
	y := must(gorgonia.Tanh(must(op.Cast(must(gorgonia.Tanh(x)), tensor.Float64))))
	slope := func(x float64) float64 { return math.Pow(math.Cosh(x)*math.Cosh(math.Tanh(x)), -2) }
	graphtest.Near(t, "gradient", gradientOfSum(t, y, x), []float64{slope(0.5), slope(1)}, 1e-6)
}

func TestGradReadsNothingThatAnAliasOverwrote(t *testing.T) {
	g := graphtest.New()
	x := g.Bind(graphtest.Tensor([]float64{1, 2}, 1, 2))
	h := must(gorgonia.Neg(x))
	sines := must(gorgonia.Sum(must(gorgonia.Sin(h))))
	shifted := must(gorgonia.Add(must(gorgonia.Reshape(h, tensor.Shape{2})), g.Vector(5, 5)))
	cost := must(gorgonia.Add(sines, must(gorgonia.Sum(shifted))))
	graphtest.Near(t, "gradient", gradientOfSum(t, cost, x), []float64{-math.Cos(1) - 1, -math.Cos(2) - 1}, 1e-15)
}

func TestTiesShareTheGradientOfMax(t *testing.T) {
	x := graphtest.New().Vector(1, 3)
	y := must(gorgonia.Max(must(gorgonia.Concat(0, x, x))))
	graphtest.Near(t, "gradient", gradientOfSum(t, y, x), []float64{0, 1}, 0)
}

func TestGradFollowsASliceThatIsRebound(t *testing.T) {
	x := graphtest.New().Vector(1, 2, 3, 4)
	part := must(gorgonia.Slice(x, gorgonia.S(0, 2)))
	grad := first(autodiff.Grad(must(gorgonia.Sum(must(gorgonia.Square(part)))), x))
	if err := gorgonia.UnsafeLet(part, gorgonia.S(2, 4)); err != nil {
		t.Fatal(err)
	}
	graphtest.Near(t, "gradient", graphtest.Run(t, grad)[0], []float64{0, 0, 6, 8}, 0)
}

func TestHessianOfASliceAfterGorgoniaGrad(t *testing.T) {
	g := graphtest.New()
	x := g.Vector(1, 2, 3)
	cost := must(gorgonia.Sum(must(gorgonia.Cube(must(gorgonia.Slice(x, gorgonia.S(1, 3)))))))
	product := first(autodiff.VJP(first(gorgonia.Grad(cost, x)), g.Vector(1, 1, 1), x))
	graphtest.Near(t, "product", graphtest.Run(t, product)[0], []float64{0, 12, 18}, 0)
}

// A solver clears each gradient as it goes.
func TestSetGradGivesEachTermOfASumItsOwnGradient(t *testing.T) {
	g := graphtest.New()
	x, w := g.Vector(1, 2), g.Vector(3, 4)
	first(autodiff.SetGrad(must(gorgonia.Sum(must(gorgonia.Add(x, w)))), x, w))
	run(g.ExprGraph)
	if err := gorgonia.NewVanillaSolver(gorgonia.WithLearnRate(1)).Step([]gorgonia.ValueGrad{x, w}); err != nil {
		t.Fatal(err)
	}
	graphtest.Near(t, "x", graphtest.Floats(x.Value()), []float64{0, 1}, 0)
	graphtest.Near(t, "w", graphtest.Floats(w.Value()), []float64{2, 3}, 0)
}

func TestOperatorsWithAWrongGradientAreRefused(t *testing.T) {
	g := graphtest.New()
	x, images := g.Normal(2, 3), g.Normal(1, 1, 4, 4)
	for want, y := range map[string]node{
		"use Slice":            must(gorgonia.Add(x, must(gorgonia.At(x, 1, 1)))),
		"Transpose first":      must(gorgonia.Sparsemax(x, 0)),
		"use Reshape and Mean": must(gorgonia.AveragePool2D(images, tensor.Shape{2, 2}, []int{0, 0}, []int{2, 2})),
	} {
		_, err := autodiff.Grad(must(gorgonia.Sum(y)), x, images)
		wantError(t, err, want)
	}
}

// Σ ½y², where y = k·x is the dropout, has the gradient k²·x and the Hessian k².
func TestGradOfDropout(t *testing.T) {
	for _, c := range []struct {
		probability, kept float64
		options           []gorgonia.VMOpt
	}{{0.2, 1.25, nil}, {0, 1, nil}, {0.2, 1, []gorgonia.VMOpt{gorgonia.EvalMode()}}} {
		g := graphtest.New()
		x := g.Normal(64)
		y := must(gorgonia.Dropout(x, c.probability))
		cost := must(gorgonia.Sum(must(gorgonia.Mul(must(gorgonia.Square(y)), gorgonia.NewConstant(0.5)))))
		grad, product := first(autodiff.Grad(cost, x)), must(autodiff.HVP(cost, x, x))
		graphtest.RunMachine(t, gorgonia.NewTapeMachine(g.ExprGraph, append(c.options, gorgonia.TraceExec())...))
		want := graphtest.Floats(x.Value())
		for i, v := range graphtest.Floats(y.Value()) {
			if want[i] *= c.kept * c.kept; v == 0 {
				want[i] = 0
			}
		}
		graphtest.Near(t, "gradient", graphtest.Floats(grad.Value()), want, 1e-14)
		graphtest.Near(t, "HVP", graphtest.Floats(product.Value()), want, 1e-14)
	}
}

func TestCheckRefusesAWrongSumOfRankFour(t *testing.T) {
	g := graphtest.New()
	x, bias := g.Normal(1, 2, 3, 2), g.Normal(1, 2, 1, 2)
	_, err := autodiff.Check(must(gorgonia.Sum(x, 2)), x)
	wantError(t, err, "Gorgonia reduces axis 2 of shape (1, 2, 3, 2) wrongly")
	_, err = autodiff.Check(must(gorgonia.BroadcastAdd(x, bias, nil, []byte{2})), bias)
	wantMismatch(t, err)
	wantError(t, err, "autodiff.SetGrad gives the right one")
}

func TestGradOnAShortBatch(t *testing.T) {
	gradient := func(builtFor int) []float64 {
		g := graphtest.New()
		batch := g.Normal(2, 3).Value()
		x := g.Normal(builtFor, 3)
		hidden := must(gorgonia.Softplus(must(gorgonia.Log(must(gorgonia.Square(x))))))
		grad := first(autodiff.Grad(must(gorgonia.Sum(must(gorgonia.Sin(must(gorgonia.Mean(hidden, 1)))))), x))
		gorgonia.WithValue(batch)(x)
		return graphtest.Run(t, grad)[0]
	}
	graphtest.Near(t, "gradient", gradient(5), gradient(2), 0)
}
