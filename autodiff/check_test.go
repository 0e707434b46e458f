package autodiff_test

import (
	"errors"
	"fmt"
	"hash"
	"math"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

// faulty is the identity, but with whatever gradient it is given. It has no DoDiff.
type faulty struct {
	gorgonia.Iop
	name     string
	gradient func(x, grad node) (node, error)
}

func (f faulty) WriteHash(h hash.Hash) { fmt.Fprint(h, f.name) }
func (f faulty) DiffWRT(int) []bool    { return []bool{true} }

func (f faulty) Do(values ...gorgonia.Value) (gorgonia.Value, error) {
	return gorgonia.CloneValue(values[0])
}

func (f faulty) SymDiff(in gorgonia.Nodes, _, grad node) (gorgonia.Nodes, error) {
	n, err := f.gradient(in[0], grad)
	return gorgonia.Nodes{n}, err
}

func withGradient(name string, x node, gradient func(x, grad node) (node, error)) node {
	return must(gorgonia.ApplyOp(faulty{name: name, gradient: gradient}, x))
}

func wantMismatch(t *testing.T, err error) {
	t.Helper()
	if !errors.Is(err, autodiff.ErrMismatch) {
		t.Fatalf("got error %v; want a mismatch", err)
	}
}

func TestCheckNamesTheOneWrongElement(t *testing.T) {
	g := graphtest.New()
	sound, x := g.Normal(2, 3), g.Normal(2, 3)
	factors := gorgonia.NewConstant(graphtest.Tensor([]float64{1, 1, 1, 1, 1.001, 1}, 2, 3))
	y := must(op.LogAddExp(sound, withGradient("skewed", x, func(_, grad node) (node, error) {
		return gorgonia.HadamardProd(grad, factors)
	})))
	report, err := autodiff.Check(y, sound, x)
	wantMismatch(t, err)
	wantError(t, err, "order 1, in1[1 1]: analytic")
	if report.Input != x || !slices.Equal(report.Index, []int{1, 1}) || report.Checked != 12 {
		t.Errorf("report: %v", report)
	}
	graphtest.Near(t, "ratio", []float64{report.Analytic / report.Numeric}, []float64{1.001}, 1e-7)
	if _, err := (autodiff.CheckOptions{Tolerance: 0.01}).Check(y, sound, x); err != nil {
		t.Errorf("with a wide tolerance: %v", err)
	}
}

func scaledBy(factor gorgonia.Value) func(_, grad node) (node, error) {
	return func(_, grad node) (node, error) { return gorgonia.Mul(grad, gorgonia.NewConstant(factor)) }
}

// The gradient of the sum of a softmax is zero, so all ones would pass the first.
func TestCheckCatchesWrongGradients(t *testing.T) {
	for name, factor := range map[string]float64{"zero": 0, "NaN": math.NaN(), "infinite": math.Inf(1), "slightly large": 1.0001} {
		t.Run(name, func(t *testing.T) {
			x := graphtest.New().Normal(2, 3)
			_, err := autodiff.Check(must(op.Softmax(withGradient(name, x, scaledBy(gorgonia.NewF64(factor))))), x)
			wantMismatch(t, err)
		})
	}
}

// A mean over many rows has small gradients. These faults are barely above the
// rounding noise of the first step, and within that of a shorter one.
func TestCheckCatchesASmallWrongGradientInFloat32(t *testing.T) {
	for rows, factor := range map[int]float32{50: 1.015, 200: 1.07} {
		g := graphtest.New()
		x := g.Normal(rows, 4)
		logits := withGradient("large", must(op.Cast(x, tensor.Float32)), scaledBy(gorgonia.NewF32(factor)))
		loss := must(op.CrossEntropy(logits, g.Bind(graphtest.Tensor(make([]int, rows), rows))))
		_, err := autodiff.CheckOptions{Samples: 30}.Check(loss, x)
		wantMismatch(t, err)
	}
}

// The first step moves the logits by factor/200, which is too far to see the slope.
func TestCheckShortensAStepThatIsTooLong(t *testing.T) {
	for _, factor := range []float32{150, 15000} {
		check := func(fault float32) error {
			g := graphtest.New()
			x := g.Bind(graphtest.Tensor([]float32{factor, -0.6 * factor}, 2, 1))
			w := g.Bind(graphtest.Tensor([]float32{1.5 / factor, -1.5 / factor}, 1, 2))
			logits := withGradient("scaled", must(gorgonia.Mul(x, w)), scaledBy(gorgonia.NewF32(fault)))
			_, err := autodiff.Check(must(op.CrossEntropy(logits, g.Bind(graphtest.Tensor([]int{0, 1}, 2)))), w)
			return err
		}
		if err := check(1); err != nil {
			t.Errorf("x of %v: %v", factor, err)
		}
		wantMismatch(t, check(1.02))
		wantMismatch(t, check(0.98))
	}
}

// The first step crosses the kink, or leaves the function's domain.
func TestCheckNearASingularity(t *testing.T) {
	for name, f := range map[string]func(node) (node, error){"Rectify": gorgonia.Rectify, "Log": op.Log} {
		x := graphtest.New().Vector(3e-6, 2e-6)
		if _, err := autodiff.Check(must(f(x)), x); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		_, err := autodiff.Check(must(f(withGradient("large", x, scaledBy(gorgonia.NewF64(1.001))))), x)
		wantMismatch(t, err)
	}
}

func TestCheckCatchesAnOperatorThatLispMachineSkips(t *testing.T) {
	x := graphtest.New().Normal(3)
	y := withGradient("right", x, func(_, grad node) (node, error) { return grad, nil })
	if _, err := autodiff.Check(y, x); err != nil {
		t.Error(err)
	}
	_, err := autodiff.CheckOptions{Machine: autodiff.Lisp}.Check(y, x)
	wantMismatch(t, err)
}

func TestCheckCatchesAWrongSecondDerivative(t *testing.T) {
	x := graphtest.New().Normal(3)
	y := must(op.Softmax(withGradient("outer", x, func(_, grad node) (node, error) {
		return withGradient("inner", grad, scaledBy(gorgonia.NewF64(2))), nil
	})))
	if _, err := autodiff.Check(y, x); err != nil {
		t.Error(err)
	}
	report, err := autodiff.CheckOptions{SecondOrder: true}.Check(y, x)
	wantMismatch(t, err)
	if report.Order != 2 {
		t.Errorf("report: %v", report)
	}
}

func TestCheckLeavesTheGraphAlone(t *testing.T) {
	g := graphtest.New()
	x := g.Normal(4, 5)
	if err := x.Value().(*tensor.Dense).T(); err != nil {
		t.Fatal(err)
	}
	x = g.Bind(x.Value())
	y := must(op.LogSumExp(must(gorgonia.Tanh(x))))
	first(gorgonia.Grad(y, x))
	nodes, values := len(g.AllNodes()), graphtest.Floats(x.Value())
	options := autodiff.CheckOptions{SecondOrder: true, Samples: 3, Seed: 7}
	report, err := options.Check(y, x)
	if err != nil || report.Checked != 3+3+1 {
		t.Errorf("got %v, %v", report, err)
	}
	if again, _ := options.Check(y, x); again.String() != report.String() {
		t.Errorf("one seed gave %v, then %v", report, again)
	}
	if len(g.AllNodes()) != nodes || y.Value() != nil {
		t.Errorf("the graph has grown from %d nodes to %d, or has been run", nodes, len(g.AllNodes()))
	}
	graphtest.Near(t, "x", graphtest.Floats(x.Value()), values, 0)
}

func TestCheckErrors(t *testing.T) {
	g := graphtest.New()
	x := g.Normal(8, 8)
	y := must(op.Softmax(x))
	unbound := gorgonia.NewVector(g.ExprGraph, tensor.Float64, gorgonia.WithShape(2), gorgonia.WithName("unbound"))
	nan, infinite := g.Vector(1, math.NaN()), g.Vector(math.Inf(-1), math.Inf(-1))
	errOf := func(_ autodiff.Report, err error) error { return err }
	for want, err := range map[string]error{
		"autodiff.Check: y is nil":       errOf(autodiff.Check(nil, x)),
		"no inputs to check":             errOf(autodiff.Check(y)),
		"wrt[0] is nil":                  errOf(autodiff.Check(y, nil)),
		"is not an input":                errOf(autodiff.Check(y, y)),
		"is not computed from wrt[1]":    errOf(autodiff.Check(y, x, nan)),
		"has no value":                   errOf(autodiff.Check(must(op.Softmax(unbound)), unbound)),
		"value is NaN":                   errOf(autodiff.Check(must(op.Softmax(nan)), nan)),
		"no finite element":              errOf(autodiff.Check(must(op.Softmax(infinite)), infinite)),
		"half precision":                 errOf(autodiff.Check(must(op.Cast(x, op.BFloat16)), x)),
		"two runs on the same inputs":    errOf(autodiff.Check(must(gorgonia.Add(x, gorgonia.GaussianRandomNode(g.ExprGraph, tensor.Float64, 0, 1, 8, 8))), x)),
		"Machine is 2":                   errOf(autodiff.CheckOptions{Machine: 2}.Check(y, x)),
		"Samples are -1, 0 and 0":        errOf(autodiff.CheckOptions{Step: -1}.Check(y, x)),
		"Samples are 0, NaN and 0":       errOf(autodiff.CheckOptions{Tolerance: math.NaN()}.Check(y, x)),
		"panic in Gorgonia: no gradient": errOf(autodiff.Check(withGradient("panics", x, func(_, _ node) (node, error) { panic("no gradient") }), x)),
	} {
		wantError(t, err, want)
		if errors.Is(err, autodiff.ErrMismatch) {
			t.Errorf("%v is not a mismatch", err)
		}
	}
}
