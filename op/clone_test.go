package op_test

import (
	"math"
	"runtime"
	"slices"
	"sync"
	"testing"
	"weak"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/op"
)

// These tests are about ExprGraph.Clone, whose copy has nodes of its own but
// the operators of the original.

// reachable counts the pointers that outlive several collections. A machine has
// a finalizer, so one collection does not free its graph.
func reachable[T any](pointers []weak.Pointer[T]) (count int) {
	for range 20 {
		runtime.GC()
		runtime.Gosched()
		count = 0
		for _, p := range pointers {
			if p.Value() != nil {
				count++
			}
		}
		if count == 0 {
			break
		}
	}
	return count
}

func TestADroppedCloneIsFreed(t *testing.T) {
	for name, extend := range map[string]func(cost, x node) (gorgonia.Nodes, error){
		"gorgonia.Grad":    func(cost, x node) (gorgonia.Nodes, error) { return gorgonia.Grad(cost, x) },
		"autodiff.SetGrad": func(cost, x node) (gorgonia.Nodes, error) { return autodiff.SetGrad(cost, x) },
		"a further operator": func(cost, x node) (gorgonia.Nodes, error) {
			y, err := op.LogAddExp(cost, x)
			return gorgonia.Nodes{y}, err
		},
	} {
		// If the original has the gradient's nodes too, the clone's merge with them.
		for _, merge := range []bool{false, true} {
			g := graphtest.New()
			x := g.Normal(rows, columns)
			cost := must(op.LogSumExp(must(op.LogSoftmax(x))))
			if merge {
				if _, err := autodiff.VJP(cost, g.AddNode(gorgonia.NewConstant(1.0)), x); err != nil {
					t.Fatal(err)
				}
			}
			var graphs []weak.Pointer[gorgonia.ExprGraph]
			for range 10 {
				copies := graphtest.Clone(cost, x)
				if _, err := extend(copies[0], copies[1]); err != nil {
					t.Fatal(err)
				}
				graphtest.RunMachine(t, gorgonia.NewTapeMachine(copies[0].Graph()))
				graphs = append(graphs, weak.Make(copies[0].Graph()))
			}
			if n := reachable(graphs); n > 0 {
				t.Errorf("%s: %d of %d clones are still reachable", name, n, len(graphs))
			}
			runtime.KeepAlive(g)
		}
	}
}

func TestADroppedGraphIsFreed(t *testing.T) {
	var graphs []weak.Pointer[gorgonia.ExprGraph]
	for _, machine := range []autodiff.Machine{autodiff.Tape, autodiff.Lisp} {
		x := graphtest.New().Normal(rows, columns)
		graphtest.Backward(t, machine, must(op.LogSumExp(x, 1)), x)
		graphs = append(graphs, weak.Make(x.Graph()))
	}
	if n := reachable(graphs); n > 0 {
		t.Errorf("%d of %d graphs are still reachable", n, len(graphs))
	}
}

func TestGradientAddedToAClone(t *testing.T) {
	g := graphtest.New()
	x, c := g.Vector(0, 0), input(g, floats{1, 3}, 1, 2)
	copies := graphtest.Clone(x, must(op.Softmax(x)), c)
	x, y, c := copies[0], copies[1], copies[2]
	// The cost is Σ (y + c)², so the upstream gradient is [3 7].
	_, grads := graphtest.Backward(t, autodiff.Tape, must(gorgonia.Square(plus(reshaped(y, 1, 2), c))), x)
	graphtest.Near(t, "gradient", grads[0], floats{-1, 1}, 0)
}

// The sum overwrites y through its Concat, unless a later node uses the Concat.
func TestRefusalFollowsTheClone(t *testing.T) {
	build := func(g graphtest.Graph, y node) node {
		return sumOf(plus(must(gorgonia.HadamardProd(must(gorgonia.Concat(0, y)), g.Vector(1, 3))), y))
	}
	g := graphtest.New()
	x := g.Vector(0, 0)
	copies := graphtest.Clone(build(g, must(op.Softmax(x))), x)
	grads, err := autodiff.Grad(copies[0], copies[1])
	if err != nil {
		t.Fatal(err)
	}
	graphtest.Near(t, "mended in the clone", slices.Concat(graphtest.Run(t, copies[0], grads[0])...), floats{3, -0.5, 0.5}, 0)

	y := graphtest.Clone(must(op.Softmax(graphtest.New().Vector(0, 0))))[0]
	must(op.LogSumExp(build(graphtest.Graph{ExprGraph: y.Graph()}, y)))
	wantError(t, gorgonia.NewTapeMachine(y.Graph()).RunAll(), "add 0 to it before Dropout or a Concat")
}

func TestResultInACloneIsAPlainTensor(t *testing.T) {
	x := graphtest.New().Vector(0, 0)
	copies := graphtest.Clone(must(op.Softmax(x)), x)
	graphtest.Backward(t, autodiff.Tape, copies[0], copies[1])
	if copies[0].Value().(*tensor.Dense).IsView() {
		t.Error("the result is a view, though nothing reshapes it")
	}
}

// Run this with -race too.
func TestManyClonesDifferentiatedAtOnce(t *testing.T) {
	g := graphtest.New()
	x := g.Vector(0, math.Log(3))
	y := must(op.LogSumExp(reshaped(x, 1, 2), 1))
	all := []gorgonia.Nodes{graphtest.Clone(x, y), graphtest.Clone(x, y), graphtest.Clone(x, y), graphtest.Clone(x, y)}
	grads := make([][]floats, len(all))
	var running sync.WaitGroup
	for i, copies := range all {
		running.Add(1)
		go func() {
			defer running.Done()
			_, grads[i] = graphtest.Backward(t, autodiff.Tape, copies[1], copies[0])
		}()
	}
	graphtest.RunMachine(t, gorgonia.NewTapeMachine(g.ExprGraph))
	running.Wait()
	for _, grad := range grads {
		graphtest.Near(t, "gradient", grad[0], floats{0.25, 0.75}, 1e-15)
	}
}
