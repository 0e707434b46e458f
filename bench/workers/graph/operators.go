package main

import (
	"errors"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/bench/internal/job"
	"github.com/maxshift-go/maxshift/bench/internal/tape"
	"github.com/maxshift-go/maxshift/op"
)

// apply adds j's operator to the graph.
func apply(j job.Job, a job.Arena, in tape.Inputs) (*gorgonia.Node, error) {
	x, softmax := in["x"], op.SoftmaxOptions{Mask: in["mask"]}
	if j.Variant == job.Tempered {
		softmax.Temperature = job.Temperature
	}
	switch j.Function {
	case job.Softmax:
		return softmax.Softmax(x, 1)
	case job.LogSoftmax:
		return softmax.LogSoftmax(x, 1)
	case job.LogSumExp:
		return op.LogSumExpOptions{Mask: in["mask"], Weights: in["w"]}.LogSumExp(x, 1)
	case job.LogAddExp:
		return op.LogAddExp(x, in["z"])
	case job.LogCumSumExp:
		return op.LogCumSumExp(x, 1)
	case job.Cast:
		return op.Cast(x, tape.Dense(a, j.Out[0]).Dtype())
	case job.CrossEntropy:
		return lossOptions(j, a, in).CrossEntropy(x, in["targets"], 1)
	case job.LinearLoss:
		return lossOptions(j, a, in).LinearCrossEntropy(x, in["w"], in["b"], in["targets"])
	case job.Attention:
		return op.AttentionOptions{Mask: in["mask"], Causal: j.Variant == job.Causal}.Attention(in["q"], in["k"], in["v"])
	}
	return nil, errors.ErrUnsupported
}

func lossOptions(j job.Job, a job.Arena, in tape.Inputs) (o op.CrossEntropyOptions) {
	switch j.Variant {
	case job.Masked:
		o.Mask = in["mask"]
	case job.Weighted:
		weight, _ := a.Numbers(j.Input("w"))
		for class := range j.Shape.N {
			o.ClassWeights = append(o.ClassWeights, weight(class))
		}
	case job.Smoothed:
		o.LabelSmoothing = job.Smoothing
	case job.Ignoring:
		o.Ignore = []int{job.Ignored}
	case job.Unreduced:
		o.Reduction = op.None
	}
	return o
}
