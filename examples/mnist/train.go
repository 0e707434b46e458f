package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
	"github.com/maxshift-go/maxshift/op"
)

const (
	batchSize     = 30
	peakLearnRate = 0.01
	warmUp        = 0.15 // the part of the run in which the rate climbs to its peak
)

// A trainer fits weights to a set of images with Adam.
type trainer struct {
	*network
	weights      *weights
	labels, loss *gorgonia.Node
	machine      gorgonia.VM
	solver       *gorgonia.AdamSolver

	set         digits.Set
	step, steps int // taken so far, and in the whole run
}

func newTrainer(w *weights, set digits.Set, epochs int) (*trainer, error) {
	net, err := newNetwork(w, batchSize)
	if err != nil {
		return nil, err
	}
	labels := gorgonia.NewVector(net.graph, tensor.Int, gorgonia.WithShape(batchSize), gorgonia.WithName("labels"))
	loss, err := op.CrossEntropy(net.logits, labels)
	if err != nil {
		return nil, err
	}
	if _, err := gorgonia.Grad(loss, net.learnables...); err != nil {
		return nil, err
	}
	machine := gorgonia.NewTapeMachine(net.graph, gorgonia.BindDualValues(net.learnables...))
	return &trainer{
		network: net,
		weights: w,
		labels:  labels,
		loss:    loss,
		machine: machine,
		solver:  gorgonia.NewAdamSolver(),
		set:     set,
		steps:   epochs * stepsPerEpoch(set),
	}, nil
}

func stepsPerEpoch(set digits.Set) int { return (set.Len() + batchSize - 1) / batchSize }

// epoch trains on every image, in random order, and returns the mean loss.
// It calls afterStep after each batch.
func (t *trainer) epoch(rng *rand.Rand, afterStep func()) (float64, error) {
	order := rng.Perm(t.set.Len())
	var total float64
	for start := 0; start < len(order); start += batchSize {
		t.step++
		batch := batchAt(t.set, order, start, batchSize)
		jitter(batch, rng)
		loss, err := t.learn(batch)
		if err != nil {
			return 0, fmt.Errorf("training step %d of %d: %w", t.step, t.steps, err)
		}
		total += loss
		afterStep()
	}
	return total / float64(stepsPerEpoch(t.set)), nil
}

// learn takes one step of the solver and returns the loss before it.
func (t *trainer) learn(batch digits.Set) (float64, error) {
	loss, err := t.backpropagate(batch)
	if err != nil {
		return 0, err
	}
	gorgonia.WithLearnRate(learnRate(t.step, t.steps))(t.solver)
	return loss, t.solver.Step(gorgonia.NodesToValueGrads(t.learnables))
}

// backpropagate returns the loss on a batch, and adds its gradient to the learnables'.
func (t *trainer) backpropagate(batch digits.Set) (float64, error) {
	if err := t.weights.checkPooled(); err != nil {
		return 0, err
	}
	labels := make([]int, batch.Len())
	for i, label := range batch.Labels {
		labels[i] = int(label)
	}
	if err := gorgonia.Let(t.labels, tensor.New(tensor.WithBacking(labels))); err != nil {
		return 0, err
	}
	if err := t.setImages(batch); err != nil {
		return 0, err
	}

	t.machine.Reset()
	if err := t.machine.RunAll(); err != nil {
		return 0, err
	}
	loss := float64(t.loss.Value().Data().(float32))
	if math.IsNaN(loss) || math.IsInf(loss, 0) {
		return 0, fmt.Errorf("the loss is %v", loss)
	}
	return loss, nil
}

// learnRate climbs in a straight line to its peak, and falls in another to
// nearly zero at the last step. Steps count from 1.
func learnRate(step, steps int) float64 {
	done := float64(step) / float64(steps+1)
	return peakLearnRate * min(done/warmUp, (1-done)/(1-warmUp))
}
