package op_test

import (
	"io"
	"log"
	"math"
	"os/exec"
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

// The graph has the gradient in x alone, but LispMachine differentiates that in
// the weights too, for which it needs all that the operator can save.
func TestLispMachineReadsWhatTheGraphDoesNot(t *testing.T) {
	g := graphtest.New()
	x, w := g.Vector(0, 0), g.Vector(1, 3)
	shares, err := autodiff.Grad(must(op.LogSumExpOptions{Weights: w}.LogSumExp(x)), x)
	if err != nil {
		t.Fatal(err)
	}
	// The cost is Σ w² / (Σ w)².
	_, grads := graphtest.Backward(t, autodiff.Lisp, must(gorgonia.Square(shares[0])), w)
	graphtest.Near(t, "gradient", grads[0], floats{-3.0 / 16, 1.0 / 16}, 1e-14)
}

// Compile asks an operator the same questions as NewTapeMachine does.
func TestLispMachineAfterCompile(t *testing.T) {
	g := graphtest.New()
	x := input(g, floats{0, 0}, 1, 2)
	y := must(op.LogSumExpOptions{KeepDims: true}.LogSumExp(x, 1))
	soft := must(op.LogAddExp(y, input(g, floats{0}, 1, 1)))
	cost := must(gorgonia.HadamardProd(soft, must(gorgonia.HadamardProd(y, input(g, floats{2}, 1, 1)))))
	if _, _, err := gorgonia.Compile(g.ExprGraph); err != nil {
		t.Fatal(err)
	}
	_, grads := graphtest.Backward(t, autodiff.Lisp, cost, x)
	want := 2*math.Ln2/3 + math.Log(3)
	graphtest.Near(t, "gradient", grads[0], floats{want, want}, 1e-15)
}

// A TapeMachine that is given a program asks none of them.
func TestPrecompiledProgramAfterLispMachine(t *testing.T) {
	g := graphtest.New()
	y := must(op.Softmax(g.Vector(0, 0)))
	z := plus(reshaped(plus(reshaped(y, 1, 2), input(g, floats{10, 20}, 1, 2)), 2), y)
	program, registers, err := gorgonia.Compile(g.ExprGraph)
	if err != nil {
		t.Fatal(err)
	}
	gorgonia.NewLispMachine(g.ExprGraph)
	graphtest.RunMachine(t, gorgonia.NewTapeMachine(g.ExprGraph, gorgonia.WithPrecompiled(program, registers)))
	graphtest.Near(t, "sum", graphtest.Floats(z.Value()), floats{11, 21}, 0)
}

func TestSetTrainingIsNoSecondMachine(t *testing.T) {
	g := graphtest.New()
	y := must(op.Softmax(g.Normal(rows, columns)))
	setTraining := func(training bool) {
		if err := y.Op().(gorgonia.TrainModeOp).SetTraining(training); err != nil {
			t.Fatal(err)
		}
	}
	setTraining(true)
	m := gorgonia.NewTapeMachine(g.ExprGraph)
	rerun(t, m)
	first := y.Value().Data().(floats)
	setTraining(false)
	rerun(t, m)
	if second := y.Value().Data().(floats); &first[0] != &second[0] {
		t.Error("the second run did not reuse the memory of the first")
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
