package main

import (
	"github.com/gomlx/compute"

	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// parameters holds a value for each of a job's inputs, by name.
type parameters map[string]compute.Value

// An operator adds a job's function to f.
type operator func(f compute.Function, j job.Job, in parameters) (compute.Value, error)

var operators = map[job.Function]operator{job.Softmax: softmax, job.Attention: attention, job.Product: product, job.MatrixVector: product}

func softmax(f compute.Function, _ job.Job, in parameters) (compute.Value, error) {
	return f.FusedSoftmax(in["x"], 1)
}

func attention(f compute.Function, j job.Job, in parameters) (compute.Value, error) {
	options := &compute.ScaledDotProductAttentionConfig{Causal: j.Variant == job.Causal, Mask: in["mask"]}
	y, _, err := f.FusedScaledDotProductAttention(in["q"], in["k"], in["v"], compute.AttentionAxesLayoutBHSD, options)
	return y, err
}

func product(f compute.Function, j job.Job, in parameters) (compute.Value, error) {
	transposedX, transposedW := j.Variant.Transposed()
	summedInX, summedInW := 1, 0
	if transposedX {
		summedInX = 0
	}
	if transposedW {
		summedInW = 1
	}
	return f.DotGeneral(in["x"], []int{summedInX}, nil, in["w"], []int{summedInW}, nil, compute.DotGeneralConfig{})
}
