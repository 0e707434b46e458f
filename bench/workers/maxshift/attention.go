package main

import (
	"errors"
	"slices"

	"github.com/maxshift-go/maxshift"
	"github.com/maxshift-go/maxshift/bench/internal/job"
)

// An attentionCall is the arguments of one job's call.
type attentionCall[T job.Float] struct {
	maxshift.Attention[T]
	y, q, k, v []T
}

func newAttentionCall[T job.Float](j job.Job, a job.Arena) attentionCall[T] {
	q, k := j.Input("q"), j.Input("k")
	attention := maxshift.Attention[T]{
		Batch: q.Dims[0], Heads: q.Dims[1], KeyHeads: k.Dims[1], Queries: q.Dims[2], Keys: k.Dims[2], Width: q.Dims[3],
		Causal: j.Variant == job.Causal || j.Variant == job.Windowed, Window: j.Window, Lengths: j.Lengths,
	}
	if mask := j.Input("mask"); mask.Len() > 0 {
		attention.Mask, attention.MaskShape = job.Slice[bool](a, mask), [4]int(mask.Dims)
	}
	return attentionCall[T]{attention, job.Slice[T](a, j.Out[0]), job.Slice[T](a, q), job.Slice[T](a, k), job.Slice[T](a, j.Input("v"))}
}

func (c attentionCall[T]) kernel() job.Kernel {
	return job.Kernel{Call: func() error { c.Forward(c.y, nil, c.q, c.k, c.v); return nil }}
}

// preparePlainCache copies the cache as the other kinds must, so that all of them
// read the same kind of memory page.
func preparePlainCache(j job.Job, a job.Arena) (job.Kernel, error) {
	c := newAttentionCall[float32](j, a)
	c.k, c.v = slices.Clone(c.k), slices.Clone(c.v)
	return c.kernel(), nil
}

// preparePackedCache takes one query, for which q and y are the same in both layouts.
func preparePackedCache(j job.Job, a job.Arena) (job.Kernel, error) {
	c := newAttentionCall[float32](j, a)
	if c.Queries != 1 {
		return job.Kernel{}, errors.ErrUnsupported
	}
	pack := func(plain []float32) []float32 {
		packed := make([]float32, 0, len(plain))
		for sequence := range slices.Chunk(plain, len(plain)/c.Batch) {
			for key := range c.Keys {
				for head := range c.KeyHeads {
					packed = append(packed, sequence[(head*c.Keys+key)*c.Width:][:c.Width]...)
				}
			}
		}
		return packed
	}
	c.Packed, c.k, c.v = true, pack(c.k), pack(c.v)
	return c.kernel(), nil
}

func halfCache[H maxshift.Half](round func(float32) H) job.Preparer {
	narrow := func(plain []float32) []H {
		halves := make([]H, len(plain))
		for i, x := range plain {
			halves[i] = round(x)
		}
		return halves
	}
	return func(j job.Job, a job.Arena) (job.Kernel, error) {
		c := newAttentionCall[float32](j, a)
		k, v := narrow(c.k), narrow(c.v)
		return job.Kernel{Call: func() error { maxshift.AttentionHalf(c.Attention, c.y, c.q, k, v); return nil }}, nil
	}
}
