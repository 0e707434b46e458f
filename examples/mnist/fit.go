package main

import (
	"fmt"
	"io"
	"math/rand/v2"

	"github.com/maxshift-go/maxshift/examples/mnist/internal/digits"
	"github.com/maxshift-go/maxshift/internal/audit/progress"
)

// fit trains a new network, validates it after each epoch, and returns the last validation.
func fit(data digits.Data, epochs int, seed uint64, log io.Writer) (validation, error) {
	rng := rand.New(rand.NewPCG(seed, 0))
	w := newWeights(rng)
	t, err := newTrainer(w, data.Train, epochs)
	if err != nil {
		return validation{}, err
	}
	defer t.machine.Close()
	v, err := newValidator(w, batchSize)
	if err != nil {
		return validation{}, err
	}
	defer v.machine.Close()

	var latest validation
	for epoch := 1; epoch <= epochs; epoch++ {
		label := fmt.Sprintf("Epoch %d of %d", epoch, epochs)
		bar, before := progress.New(log, label), t.step
		loss, err := t.epoch(rng, func() { bar.Set(int64(t.step-before), int64(stepsPerEpoch(data.Train))) })
		bar.Erase()
		if err != nil {
			return validation{}, err
		}
		if latest, err = v.validate(t.network, data.Validation); err != nil {
			return validation{}, fmt.Errorf("validating after step %d: %w", t.step, err)
		}
		fmt.Fprintf(log, "%s: training loss %.4f, validation accuracy %.2f%%\n", label, loss, 100*latest.accuracy())
	}
	return latest, nil
}
