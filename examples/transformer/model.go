package main

import (
	"errors"
	"math"
	"math/rand/v2"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/autodiff"
	"github.com/maxshift-go/maxshift/op"
)

const (
	heads     = 2
	headWidth = 16
	width     = heads * headWidth

	learningRate = 0.01
)

// Every shape is fixed here, so a layer can fail only through a mistake in this program.
var must = gorgonia.Must

// layers are the two parts of the model that can be fused.
type layers interface {
	// attend takes and returns (batchSize, length, width).
	attend(q, k, v *gorgonia.Node) *gorgonia.Node
	loss(x, w, b, targets *gorgonia.Node) *gorgonia.Node
}

type fused struct{}

func (fused) attend(q, k, v *gorgonia.Node) *gorgonia.Node {
	return must(op.AttentionOptions{Heads: heads, Causal: true}.Attention(q, k, v))
}

func (fused) loss(x, w, b, targets *gorgonia.Node) *gorgonia.Node {
	return must(op.CrossEntropyOptions{Ignore: []int{ignored}}.LinearCrossEntropy(x, w, b, targets))
}

// A model is a causal transformer of one block, with its optimizer.
type model struct {
	graph          *gorgonia.ExprGraph
	input, targets *gorgonia.Node
	loss           gorgonia.Value
	weights        gorgonia.Nodes

	machine gorgonia.VM
	solver  gorgonia.Solver
}

func newModel(l layers, r *rand.Rand) (*model, error) {
	m := &model{graph: gorgonia.NewGraph(), solver: gorgonia.NewAdamSolver(gorgonia.WithLearnRate(learningRate))}
	m.input = gorgonia.NewMatrix(m.graph, tensor.Float32, gorgonia.WithShape(positions, features), gorgonia.WithName("input"))
	m.targets = gorgonia.NewVector(m.graph, tensor.Int, gorgonia.WithShape(positions), gorgonia.WithName("targets"))
	project := func(name string, x *gorgonia.Node, to int) *gorgonia.Node {
		from := x.Shape()[1]
		return must(gorgonia.Mul(x, m.learnable(r, name, 1/math.Sqrt(float64(from)), from, to)))
	}

	x := must(gorgonia.Mul(m.input, m.learnable(r, "embedding", 0.5, features, width)))
	sequences := func(name string) *gorgonia.Node {
		return must(gorgonia.Reshape(project(name, x, width), tensor.Shape{batchSize, length, width}))
	}
	attended := must(gorgonia.Reshape(l.attend(sequences("q"), sequences("k"), sequences("v")), tensor.Shape{positions, width}))
	x = must(gorgonia.Add(x, project("mix", attended, width)))
	x = must(gorgonia.Add(x, project("down", must(gorgonia.Rectify(project("up", x, width))), width)))
	loss := l.loss(x, m.learnable(r, "output", 0.1, width, vocabulary), m.learnable(r, "bias", 0, 1, vocabulary), m.targets)

	gorgonia.Read(loss, &m.loss)
	if _, err := autodiff.SetGrad(loss, m.weights...); err != nil {
		return nil, err
	}
	m.machine = gorgonia.NewTapeMachine(m.graph, gorgonia.BindDualValues(m.weights...))
	return m, nil
}

// learnable adds a matrix of normal numbers.
func (m *model) learnable(r *rand.Rand, name string, deviation float64, rows, columns int) *gorgonia.Node {
	values := make([]float32, rows*columns)
	for i := range values {
		values[i] = float32(deviation * r.NormFloat64())
	}
	n := gorgonia.NodeFromAny(m.graph, tensor.New(tensor.WithShape(rows, columns), tensor.WithBacking(values)), gorgonia.WithName(name))
	m.weights = append(m.weights, n)
	return n
}

// step learns from a batch, and returns the loss that it had on that.
func (m *model) step(b batch) (float32, error) {
	defer m.machine.Reset()
	err := errors.Join(
		gorgonia.Let(m.input, tensor.New(tensor.WithShape(positions, features), tensor.WithBacking(b.oneHot()))),
		gorgonia.Let(m.targets, tensor.New(tensor.WithBacking(b.targets))),
	)
	if err != nil {
		return 0, err
	}
	if err := m.machine.RunAll(); err != nil {
		return 0, err
	}
	return m.loss.Data().(float32), m.solver.Step(gorgonia.NodesToValueGrads(m.weights))
}
