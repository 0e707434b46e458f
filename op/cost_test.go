package op_test

import (
	"runtime"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
	"github.com/maxshift-go/maxshift/op"
)

// These tests count what building and running a graph costs. They take no timings.

// everyOperator returns a machine that takes all the operators forward and
// backward, on a transposed input of n by n.
func everyOperator(t *testing.T, n int) gorgonia.VM {
	g := graphtest.New()
	x, weights := g.Bind(transposed(t, g.Normal(n, n).Value())), input(g, slices.Repeat(floats{2}, n), n)
	y := must(op.SoftmaxOptions{Mask: input(g, count(n), n), Temperature: 2}.Softmax(x))
	y = must(op.LogAddExp(must(op.LogCumSumExp(y)), must(op.LogSumExpOptions{Weights: weights}.LogSumExp(y, 0))))
	y = must(op.LogSoftmax(must(op.Cast(y, op.BFloat16))))
	loss := must(op.CrossEntropy(y, input(g, make([]int32, n), n)))
	if _, err := autodiff.SetGrad(loss, x, weights); err != nil {
		t.Fatal(err)
	}
	m := gorgonia.NewTapeMachine(g.ExprGraph)
	rerun(t, m)
	return m
}

// leastAllocated returns the fewest bytes that one of several runs allocates,
// because the kernels' pools may be emptied at any time.
func leastAllocated(t *testing.T, m gorgonia.VM) uint64 {
	kerneltest.SkipUnderRace(t)
	var bytes []uint64
	for range 9 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		rerun(t, m)
		runtime.ReadMemStats(&after)
		bytes = append(bytes, after.TotalAlloc-before.TotalAlloc)
	}
	return slices.Min(bytes)
}

func TestRunsAllocateNothingOfTheInputsSize(t *testing.T) {
	const n = 600
	// The smallest array of the input's shape takes two bytes an element.
	if bytes := leastAllocated(t, everyOperator(t, n)); bytes >= 2*n*n {
		t.Errorf("a run on %d elements allocates %d bytes", n*n, bytes)
	}
}

func TestMemoryAndGoroutinesStayFlat(t *testing.T) {
	m := everyOperator(t, 24)
	measure := func(runs int) (heap uint64, goroutines int) {
		for range runs {
			rerun(t, m)
		}
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // the second empties the pools
		runtime.ReadMemStats(&stats)
		return stats.HeapAlloc, runtime.NumGoroutine()
	}
	heap, goroutines := measure(100)
	runs := 10_000
	if testing.Short() {
		runs /= 10
	}
	laterHeap, laterGoroutines := measure(runs)
	runtime.KeepAlive(m)
	if laterHeap > heap+150_000 || laterGoroutines > goroutines+2 {
		t.Errorf("the heap went from %d to %d bytes, and goroutines from %d to %d", heap, laterHeap, goroutines, laterGoroutines)
	}
}

// A tensor's value takes two allocations: its header, and its shape with its
// strides. A small one takes a third for its elements, and a scalar only that.
func TestAllocationsOfOneRun(t *testing.T) {
	kerneltest.SkipUnderRace(t)
	const tensorValue, smallValue, scalarValue, strides = 2, 3, 1, 1
	for name, c := range map[string]struct {
		build func(g graphtest.Graph, x node) (node, error)
		want  float64 // for the operator's nodes and its gradient's
	}{
		"Softmax":      {plain(op.Softmax), 2 * tensorValue},
		"LogSoftmax":   {plain(op.LogSoftmax), 2 * tensorValue},
		"LogCumSumExp": {plain(op.LogCumSumExp), 2 * tensorValue},
		"Log":          {func(_ graphtest.Graph, x node) (node, error) { return op.Log(x) }, 2 * tensorValue},
		"LogSumExp":    {func(_ graphtest.Graph, x node) (node, error) { return op.LogSumExp(x, 1) }, smallValue + tensorValue},
		"CrossEntropy": {func(g graphtest.Graph, x node) (node, error) {
			return op.CrossEntropy(x, input(g, count(rows), rows))
		}, scalarValue + tensorValue},
		"LogAddExp, broadcast": {func(_ graphtest.Graph, x node) (node, error) {
			return op.LogAddExp(x, must(op.LogSumExp(x, 0)))
		}, 5*tensorValue + 2*smallValue + 2*strides},
	} {
		g := graphtest.New()
		x := g.Normal(rows, columns)
		y := must(c.build(g, x))
		if _, err := autodiff.VJP(y, g.Normal(y.Shape()...), x); err != nil {
			t.Fatal(err)
		}
		rerun(t, gorgonia.NewTapeMachine(g.ExprGraph))
		got := 0.0
		for _, n := range g.AllNodes() {
			if n.IsVar() {
				continue
			}
			var values []gorgonia.Value
			for children := g.From(n.ID()); children.Next(); {
				values = append(values, children.Node().(node).Value())
			}
			got += testing.AllocsPerRun(20, func() {
				if _, err := n.Op().Do(values...); err != nil {
					t.Fatal(err)
				}
			})
		}
		if got > c.want {
			t.Errorf("%s: %v allocations, want %v", name, got, c.want)
		}
	}
}

// watched is a node of the user's that counts how often it is looked at.
type watched struct {
	identity
	looks *int
}

func (w watched) ReturnsPtr() bool     { *w.looks++; return false }
func (w watched) OverwritesInput() int { *w.looks++; return -1 }

// chain has a Reshape, arithmetic in place, a Cast
// and a Log of a Softmax at each of its steps.
func chain(x node, steps int, looks *int) node {
	alpha := must(gorgonia.ApplyOp(watched{looks: looks}, x))
	for range steps {
		scores := plus(reshaped(must(op.LogAddExp(alpha, x)), 2, 2), reshaped(x, 2, 2))
		alpha = reshaped(must(op.Log(must(op.Softmax(must(op.Cast(scores, tensor.Float32)))))), 4)
		alpha = must(op.Cast(alpha, tensor.Float64))
	}
	return must(op.LogSumExp(alpha))
}

// Gorgonia's own compiler takes quadratic time, but its allocations are linear.
func TestBuildingAndCompilingAreLinear(t *testing.T) {
	kerneltest.SkipUnderRace(t)
	for _, inClone := range []bool{false, true} {
		measure := func(steps int) (allocations float64, looks int) {
			allocations = testing.AllocsPerRun(1, func() {
				x := graphtest.New().Normal(4)
				cost := chain(x, steps, &looks)
				if inClone { // where every node merges with one that is there
					x = graphtest.Clone(x)[0]
					cost = chain(x, steps, &looks)
				}
				if _, err := autodiff.SetGrad(cost, x); err != nil {
					t.Fatal(err)
				}
				gorgonia.NewTapeMachine(x.Graph())
			})
			return allocations, looks
		}
		few, fewLooks := measure(10)
		many, manyLooks := measure(40)
		if many > 4.2*few || manyLooks != fewLooks {
			t.Errorf("four times the steps take %v allocations for %v, and look at the first node %d times for %d", many, few, manyLooks, fewLooks)
		}
	}
}
