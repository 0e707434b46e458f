package main

import (
	"github.com/maxshift-go/maxshift"
	"github.com/maxshift-go/maxshift/bench/internal/job"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
)

func attend[T job.Float](j job.Job, a job.Arena) func() error {
	q, k := j.Input("q"), j.Input("k")
	attention := maxshift.Attention[T]{
		Batch: q.Dims[0], Heads: q.Dims[1], KeyHeads: k.Dims[1], Queries: q.Dims[2], Keys: k.Dims[2], Width: q.Dims[3],
		Causal: j.Variant == job.Causal,
	}
	if mask := j.Input("mask"); mask.Len() > 0 {
		attention.Mask, attention.MaskShape = job.Slice[bool](a, mask), [4]int(mask.Dims)
	}
	y, queries, keys, values := job.Slice[T](a, j.Out[0]), job.Slice[T](a, q), job.Slice[T](a, k), job.Slice[T](a, j.Input("v"))
	return func() error { attention.Forward(y, nil, queries, keys, values); return nil }
}

func multiply[T job.Float](j job.Job, a job.Arena) func() error {
	matrix := func(of job.Array) gemm.Matrix[T] {
		return gemm.Matrix[T]{Data: job.Slice[T](a, of), Stride: of.Dims[1]}
	}
	x, w := j.Input("x"), j.Input("w")
	p := gemm.Product[T]{M: x.Dims[0], K: x.Dims[1], N: w.Dims[1], Alpha: 1, A: matrix(x).AsA(), B: matrix(w).AsB(), C: matrix(j.Out[0])}
	return func() error { gemm.Multiply(p); return nil }
}
