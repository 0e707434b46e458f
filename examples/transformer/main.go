// Transformer trains a small causal transformer, built from op.Attention and
// op.LinearCrossEntropy, to say a list of symbols backward.
//
// Usage:
//
//	transformer [-steps N] [-seed N] [-compare]
//
// Every batch is new, so each loss is one on lists that the model has not seen.
// The model is in model.go.
package main

import (
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/matmul"
)

const reportEvery = 50 // steps

func main() {
	steps := flag.Int("steps", 250, "the number of batches to learn from")
	seed := flag.Uint64("seed", 1, "chooses the first weights and the batches")
	compare := flag.Bool("compare", false, "train the same model unfused as well")
	flag.Parse()
	if *steps < 1 || flag.NArg() > 0 {
		fmt.Fprintln(os.Stderr, "transformer: want flags only, and at least one step")
		flag.Usage()
		os.Exit(2)
	}
	gorgonia.Use(matmul.BLAS{})
	if err := run(os.Stdout, *steps, *seed, *compare); err != nil {
		fmt.Fprintln(os.Stderr, "transformer:", err)
		os.Exit(1)
	}
}

func run(out io.Writer, steps int, seed uint64, compare bool) error {
	fmt.Fprintf(out, "Reversing lists of %d symbols out of %d. Guessing has a loss of %.3f.\n\nFused\n", listLength, symbols, math.Log(symbols))
	if _, err := train(out, fused{}, steps, seed); err != nil || !compare {
		return err
	}
	fmt.Fprintln(out, "\nUnfused")
	_, err := train(out, unfused{}, steps, seed)
	return err
}

// train returns the loss at each step.
func train(out io.Writer, l layers, steps int, seed uint64) (losses []float32, _ error) {
	r := rand.New(rand.NewPCG(seed, 0))
	m, err := newModel(l, r)
	if err != nil {
		return nil, err
	}
	defer m.machine.Close()

	var times []time.Duration
	for step := 1; step <= steps; step++ {
		b, start := newBatch(r), time.Now()
		loss, err := m.step(b)
		if err != nil {
			return nil, fmt.Errorf("step %d: %w", step, err)
		}
		losses, times = append(losses, loss), append(times, time.Since(start))
		if step == 1 || step == steps || step%reportEvery == 0 {
			fmt.Fprintf(out, "  step %4d  loss %.3f\n", step, loss)
		}
	}
	slices.Sort(times)
	fmt.Fprintf(out, "  median step %v\n", times[steps/2].Round(10*time.Microsecond))
	return losses, nil
}
