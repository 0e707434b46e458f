// Package programs holds the whole programs of the suite "programs", as a user of
// maxshift would write them. Each builds a loss from the inputs that package job
// describes, and has a twin in workers/python/programs.py.
//
// To profile one, run this in bench:
//
//	go test ./programs -run '^$' -bench Programs/gpt/large -cpu 1 -cpuprofile cpu.prof
package programs

import (
	"errors"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/bench/internal/job"
	"github.com/maxshift-go/maxshift/bench/internal/tape"
	"github.com/maxshift-go/maxshift/matmul"
)

// A shape can be wrong only through a mistake in this package or in package job.
var must = gorgonia.Must

var losses = map[job.Function]func(tape.Inputs) *gorgonia.Node{
	job.GPT:          gpt,
	job.TiedOutput:   tiedOutput,
	job.Contrastive:  contrastive,
	job.CRF:          crf,
	job.LogProduct:   logProduct,
	job.Mixture:      mixture,
	job.Sinkhorn:     sinkhorn,
	job.Distillation: distillation,
}

// Prepare returns a step of j's program: one run of a TapeMachine, which computes
// the loss and its gradients. It makes matmul.BLAS the BLAS of the whole process.
func Prepare(j job.Job, a job.Arena) (job.Kernel, error) {
	loss, ok := losses[j.Function]
	if !ok {
		return job.Kernel{}, errors.ErrUnsupported
	}
	gorgonia.Use(matmul.BLAS{})
	return tape.Prepare(j, a, func(in tape.Inputs) (*gorgonia.Node, error) { return loss(in), nil })
}

func scalar(v float64) *gorgonia.Node { return gorgonia.NewConstant(float32(v)) }

func reshape(x *gorgonia.Node, shape ...int) *gorgonia.Node { return must(gorgonia.Reshape(x, shape)) }

// counting returns n integers that count from 0, and start again at period.
func counting(g *gorgonia.ExprGraph, n, period int) *gorgonia.Node {
	values := make([]int, n)
	for i := range values {
		values[i] = i % period
	}
	return gorgonia.NodeFromAny(g, tensor.New(tensor.WithBacking(values)), gorgonia.WithName("counting"))
}
