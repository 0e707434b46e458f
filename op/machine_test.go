package op_test

import (
	"io"
	"log"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/internal/testutil/graphtest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
	"github.com/maxshift-go/maxshift/op"
)

// A result of this shape is large enough for its memory to be reused.
const rows, columns = 20, 30

func softmaxOfRows(x floats) (p floats) {
	for row := range slices.Chunk(x, columns) {
		p = append(p, oracle.Softmax(row)...)
	}
	return p
}

func rerun(t graphtest.T, m gorgonia.VM) {
	t.Helper()
	m.Reset()
	if err := m.RunAll(); err != nil {
		t.Fatalf("RunAll: %v", err)
	}
}

func let(t *testing.T, n node, value gorgonia.Value) {
	t.Helper()
	if err := gorgonia.Let(n, value); err != nil {
		t.Fatal(err)
	}
}

func TestNewBatchesUnderEveryTapeOption(t *testing.T) {
	for name, options := range map[string][]gorgonia.VMOpt{
		"plain":    nil,
		"trace":    {gorgonia.TraceExec()},
		"eval":     {gorgonia.EvalMode()},
		"watchers": {gorgonia.WithNaNWatch(), gorgonia.WithInfWatch(), gorgonia.WithPointerWatch()},
		"logger":   {gorgonia.WithLogger(log.New(io.Discard, "", 0)), gorgonia.WithWatchlist(), gorgonia.WithValueFmt("%v")},
	} {
		t.Run(name, func(t *testing.T) {
			g, batches := graphtest.New(), graphtest.New()
			x := g.Normal(rows, columns)
			y := must(op.Softmax(x))
			var read gorgonia.Value
			gorgonia.Read(y, &read)
			// This gradient is the softmax too. That in the weights goes unused.
			weights := input(g, slices.Repeat(floats{1}, columns), columns)
			grads, err := gorgonia.Grad(sumOf(must(op.LogSumExpOptions{Weights: weights}.LogSumExp(x, 1))), x)
			if err != nil {
				t.Fatal(err)
			}
			m := gorgonia.NewTapeMachine(g.ExprGraph, options...)
			for _, batch := range []gorgonia.Value{
				batches.Normal(rows, columns).Value(),
				transposed(t, batches.Normal(columns, rows).Value()),
				transposed(t, batches.Normal(columns, rows).Value()),
				batches.Normal(rows, columns).Value(),
			} {
				values := graphtest.Floats(batch)
				let(t, x, batch)
				rerun(t, m)
				graphtest.Near(t, "Read", graphtest.Floats(read), softmaxOfRows(values), 1e-15)
				graphtest.Near(t, "Value", graphtest.Floats(y.Value()), softmaxOfRows(values), 1e-15)
				graphtest.Near(t, "gradient", graphtest.Floats(grads[0].Value()), softmaxOfRows(values), 1e-15)
				graphtest.Near(t, "the input", graphtest.Floats(batch), values, 0)
				g.UnbindAllNonInputs()
			}
		})
	}
}

func TestResultBoundAsTheNextInput(t *testing.T) {
	g := graphtest.New()
	x := g.Normal(rows, columns)
	y := must(op.Softmax(x))
	m := gorgonia.NewTapeMachine(g.ExprGraph)
	for range 3 {
		before := graphtest.Floats(x.Value())
		rerun(t, m)
		graphtest.Near(t, "the input", graphtest.Floats(x.Value()), before, 0)
		graphtest.Near(t, "softmax", graphtest.Floats(y.Value()), softmaxOfRows(before), 1e-15)
		let(t, x, y.Value())
	}
}

func TestGradientTransposedAndBoundAsTheNextInput(t *testing.T) {
	g := graphtest.New()
	x := g.Normal(columns, columns)
	grads, err := gorgonia.Grad(sumOf(must(op.LogSumExp(x, 1))), x)
	if err != nil {
		t.Fatal(err)
	}
	m := gorgonia.NewTapeMachine(g.ExprGraph)
	for range 3 {
		before := graphtest.Floats(x.Value())
		rerun(t, m)
		graphtest.Near(t, "the input", graphtest.Floats(x.Value()), before, 0)
		graphtest.Near(t, "gradient", graphtest.Floats(grads[0].Value()), softmaxOfRows(before), 1e-15)
		let(t, x, transposed(t, grads[0].Value()))
	}
}

// Gorgonia's operators reshape, transpose and overwrite a result that the
// gradient still needs, or that the next run will reuse.
func TestInPlaceOperatorsDownstream(t *testing.T) {
	for name, downstream := range map[string]func(g graphtest.Graph, y node) (node, error){
		"Add": func(g graphtest.Graph, y node) (node, error) { return gorgonia.Add(y, g.Normal(rows, columns)) },
		"Neg": func(_ graphtest.Graph, y node) (node, error) { return gorgonia.Neg(y) },
		"Reshape, Add": func(g graphtest.Graph, y node) (node, error) {
			return gorgonia.Add(must(gorgonia.Reshape(y, tensor.Shape{rows * columns})), g.Normal(rows*columns))
		},
		"Transpose, Neg": func(_ graphtest.Graph, y node) (node, error) { return gorgonia.Neg(must(gorgonia.Transpose(y))) },
		"Mul":            func(g graphtest.Graph, y node) (node, error) { return gorgonia.Mul(y, g.Normal(columns, 3)) },
		"Slice, Neg": func(_ graphtest.Graph, y node) (node, error) {
			return gorgonia.Neg(must(gorgonia.Slice(y, gorgonia.S(0, 15))))
		},
	} {
		t.Run(name, func(t *testing.T) {
			g := graphtest.New()
			x := g.Normal(rows, columns)
			y := must(op.Softmax(x))
			z := must(downstream(g, y))
			if _, err := (autodiff.CheckOptions{Samples: 10}).Check(z, x); err != nil {
				t.Error(err)
			}
			if _, err := gorgonia.Grad(must(op.LogSumExp(z)), x); err != nil {
				t.Fatal(err)
			}
			m := gorgonia.NewTapeMachine(g.ExprGraph)
			for range 2 {
				rerun(t, m)
				graphtest.Near(t, "softmax", graphtest.Floats(y.Value()), softmaxOfRows(graphtest.Floats(x.Value())), 1e-15)
			}
		})
	}
}

// Clones share their operators. Run this with -race too.
func TestManyMachinesOverClones(t *testing.T) {
	g, batches := graphtest.New(), graphtest.New()
	x := g.Normal(rows, columns)
	if _, err := gorgonia.Grad(must(gorgonia.Sum(must(op.LogSumExp(x, 1)))), x); err != nil {
		t.Fatal(err)
	}
	var inputs gorgonia.Nodes
	var machines []gorgonia.VM
	for range 8 {
		clone := g.Clone().(*gorgonia.ExprGraph)
		input := clone.ByName(x.Name())[0]
		let(t, input, batches.Normal(rows, columns).Value())
		inputs, machines = append(inputs, input), append(machines, gorgonia.NewTapeMachine(clone))
		rerun(t, machines[len(machines)-1]) // the first runs while it is the only one
	}
	var running sync.WaitGroup
	for _, m := range machines[1:] {
		running.Add(1)
		go func() {
			defer running.Done()
			for range 50 {
				m.Reset()
				if err := m.RunAll(); err != nil {
					t.Error(err)
				}
			}
		}()
	}
	running.Wait()
	for _, input := range inputs {
		grad, _ := input.Grad()
		graphtest.Near(t, "gradient", graphtest.Floats(grad), softmaxOfRows(graphtest.Floats(input.Value())), 1e-15)
	}
}

func TestManyGraphsAtOnce(t *testing.T) {
	for range 4 {
		graphtest.BothMachines(t, func(t *testing.T, machine autodiff.Machine) {
			g := graphtest.New()
			x := g.Normal(rows, columns)
			y := must(op.LogSumExp(x, 1))
			t.Parallel()
			_, grads := graphtest.Backward(t, machine, y, x)
			graphtest.Near(t, "gradient", grads[0], softmaxOfRows(graphtest.Floats(x.Value())), 1e-15)
		})
	}
}

// AdamW is left out: Gorgonia's updates a copy of the weights, whatever the graph.
func TestEverySolverLowersTheLoss(t *testing.T) {
	rate := gorgonia.WithLearnRate(0.05)
	for name, newSolver := range map[string]func() gorgonia.Solver{
		"Vanilla":         func() gorgonia.Solver { return gorgonia.NewVanillaSolver(gorgonia.WithLearnRate(5)) },
		"Momentum":        func() gorgonia.Solver { return gorgonia.NewMomentum(gorgonia.WithLearnRate(1)) },
		"Adam":            func() gorgonia.Solver { return gorgonia.NewAdamSolver(rate) },
		"AdaGrad":         func() gorgonia.Solver { return gorgonia.NewAdaGradSolver() },
		"RMSProp":         func() gorgonia.Solver { return gorgonia.NewRMSPropSolver(rate) },
		"BarzilaiBorwein": func() gorgonia.Solver { return gorgonia.NewBarzilaiBorweinSolver(rate) },
	} {
		for _, mode := range []string{"tape", "dual values", "lisp"} {
			t.Run(name+", "+mode, func(t *testing.T) {
				// The logits are the parameters, so the solver works on our gradient's own memory.
				g := graphtest.New()
				x := g.Normal(rows, columns)
				loss := must(op.CrossEntropy(x, input(g, count(rows), rows)))
				newMachine := func() gorgonia.VM { return gorgonia.NewLispMachine(g.ExprGraph) }
				if mode != "lisp" {
					if _, err := gorgonia.Grad(loss, x); err != nil {
						t.Fatal(err)
					}
					var options []gorgonia.VMOpt
					if mode == "dual values" {
						options = append(options, gorgonia.BindDualValues(x))
					}
					m := gorgonia.NewTapeMachine(g.ExprGraph, options...)
					newMachine = func() gorgonia.VM { m.Reset(); return m }
				}
				var losses floats
				for solver := newSolver(); len(losses) < 30; {
					graphtest.RunMachine(t, newMachine())
					losses = append(losses, graphtest.Floats(loss.Value())...)
					if err := solver.Step([]gorgonia.ValueGrad{x}); err != nil {
						t.Fatal(err)
					}
				}
				if !(losses[29] < losses[2] && losses[2] < losses[0]) {
					t.Errorf("losses: %v", losses)
				}
			})
		}
	}
}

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
		runtime.ReadMemStats(&stats)
		return stats.HeapAlloc, runtime.NumGoroutine()
	}
	heap, goroutines := measure(100)
	laterHeap, laterGoroutines := measure(10_000)
	runtime.KeepAlive(m)
	if laterHeap > heap+150_000 || laterGoroutines > goroutines+2 {
		t.Errorf("the heap went from %d to %d bytes, and goroutines from %d to %d", heap, laterHeap, goroutines, laterGoroutines)
	}
}

func TestLinksNoPlottingOrProgressCode(t *testing.T) {
	if _, err := exec.LookPath("go"); err != nil {
		t.Skip("needs the go command")
	}
	out, err := exec.Command("go", "list", "-deps", ".", "../autodiff").Output()
	if err != nil || !strings.Contains(string(out), "gorgonia.org/gorgonia\n") {
		t.Fatalf("go list: %v\n%s", err, out)
	}
	for _, unwanted := range []string{"gonum.org/v1/plot", "progressbar", "maxshift/accuracy", "\ntesting\n"} {
		if strings.Contains(string(out), unwanted) {
			t.Errorf("op or autodiff imports %q", unwanted)
		}
	}
}
