package graph_test

import (
	"fmt"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
)

// trace records what the functions below were asked to do.
var trace []string

// product takes x and y to x·y, and saves its gradients: y and x.
type product struct{}

func (product) Name() string { return "Product" }

func (product) EvalAll(out, in []dense.Array) error {
	trace = append(trace, fmt.Sprint("saves ", out[1].Present(), " ", out[2].Present()))
	dense.Multiply(out[0], in[0].View(), in[1].View(), 1)
	for i, saved := range out[1:] {
		if saved.Present() {
			dense.Copy(saved, in[1-i].View())
		}
	}
	return nil
}

func (product) Gradients(c graph.Call) []graph.Term {
	return c.Each(func(c graph.Call, i int) graph.Term { return c.Apply(timesSaved{}, c.Out.Shape, c.Saved(1+i), c.Grad) })
}

type timesSaved struct{}

func (timesSaved) Name() string { return "TimesSaved" }
func (timesSaved) InPlace()     {}

func (timesSaved) Eval(dst dense.Array, in []dense.Array) error {
	trace = append(trace, fmt.Sprint("in place ", dst.Overlaps(in[0])))
	dense.Multiply(dst, in[0].View(), in[1].View(), 1)
	return nil
}

func (timesSaved) Gradient(c graph.Call, _ int) graph.Term {
	c.Failf("no second derivative")
	return graph.Term{}
}

func newProduct(t *testing.T) (g graphtest.Graph, z, x, y *gorgonia.Node) {
	t.Helper()
	return newProductOf(t, []float64{1, 2}, []float64{3, 4})
}

func newProductOf(t *testing.T, xs, ys []float64) (g graphtest.Graph, z, x, y *gorgonia.Node) {
	t.Helper()
	trace = nil
	g, b := graphtest.New(), new(graph.Builder)
	x, y = g.Vector(xs...), g.Vector(ys...)
	first, second := b.Term("x", x), b.Term("y", y)
	z, err := b.Node(b.ApplyMulti(product{}, slices.Repeat([]graph.Spec{first.Spec()}, 3), first, second).Result(0))
	if err != nil {
		t.Fatal(err)
	}
	return g, z, x, y
}

func wantTrace(t *testing.T, want ...string) {
	t.Helper()
	if !slices.Equal(trace, want) {
		t.Errorf("did %q, want %q", trace, want)
	}
}

func TestNothingIsSavedWithoutAGradient(t *testing.T) {
	_, z, _, _ := newProduct(t)
	graphtest.Near(t, "value", graphtest.Run(t, z)[0], []float64{3, 8}, 0)
	wantTrace(t, "saves false false")
}

func TestTheOnlyReaderOverwritesALargeSavedArray(t *testing.T) {
	_, z, x, y := newProductOf(t, slices.Repeat([]float64{1, 2}, 300), slices.Repeat([]float64{3, 4}, 300))
	_, grads := graphtest.Backward(t, autodiff.Tape, z, x)
	graphtest.Near(t, "gradient", grads[0], graphtest.Floats(y.Value()), 0)
	wantTrace(t, "saves true false", "in place true")
}

// gorgonia.Grad asks for y's gradient too.
func TestOnlyTheUsedGradientIsSavedAndComputed(t *testing.T) {
	_, z, x, _ := newProduct(t)
	_, grads := graphtest.Backward(t, autodiff.Tape, z, x)
	graphtest.Near(t, "gradient", grads[0], []float64{3, 4}, 0)
	wantTrace(t, "saves true false", "in place false")
}

func TestLispMachineEvaluatesOnceMoreForAllGradients(t *testing.T) {
	_, z, x, y := newProduct(t)
	_, grads := graphtest.Backward(t, autodiff.Lisp, z, x, y)
	graphtest.Near(t, "gradients", slices.Concat(grads...), []float64{3, 4, 1, 2}, 0)
	wantTrace(t, "saves false false", "saves true true", "in place false", "in place false")
}

func TestTwoReadersLeaveASavedArrayAlone(t *testing.T) {
	large := func(values ...float64) []float64 { return slices.Repeat(values, 300) }
	g, z, x, _ := newProductOf(t, large(1, 2), large(3, 4))
	var products gorgonia.Nodes
	for _, u := range []*gorgonia.Node{g.Vector(large(10, 10)...), g.Vector(large(100, 100)...)} {
		grads, err := autodiff.VJP(z, u, x)
		if err != nil {
			t.Fatal(err)
		}
		products = append(products, grads...)
	}
	graphtest.Near(t, "products", slices.Concat(graphtest.Run(t, products...)...), slices.Concat(large(30, 40), large(300, 400)), 0)
	wantTrace(t, "saves true false", "in place false", "in place false")
}

func TestGradientAddedAfterARun(t *testing.T) {
	g, z, x, _ := newProduct(t)
	graphtest.RunMachine(t, gorgonia.NewTapeMachine(g.ExprGraph))
	_, grads := graphtest.Backward(t, autodiff.Tape, z, x)
	graphtest.Near(t, "gradient", grads[0], []float64{3, 4}, 0)
}

func TestSymDiffCalledByHand(t *testing.T) {
	g, z, _, _ := newProduct(t)
	var children gorgonia.Nodes
	for it := g.From(z.ID()); it.Next(); {
		children = append(children, it.Node().(*gorgonia.Node))
	}
	grads, err := z.Op().(gorgonia.SDOp).SymDiff(children, z, g.Vector(1, 1))
	if err != nil {
		t.Fatal(err)
	}
	grads = slices.DeleteFunc(grads, func(n *gorgonia.Node) bool { return n == nil })
	graphtest.Near(t, "gradients", slices.Concat(graphtest.Run(t, grads...)...), []float64{3, 4, 1, 2}, 0)
}

func TestAGradientsErrorReachesTheCaller(t *testing.T) {
	g, z, x, _ := newProduct(t)
	if _, err := autodiff.JVP(z, x, g.Vector(1, 1)); err == nil {
		t.Error("no error")
	}
}
