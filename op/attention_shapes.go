package op

import (
	"fmt"
	"slices"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	fused "github.com/maxshift-go/maxshift/internal/kernel/attention"
)

// attentionShapes are what follows from the shapes of q, k and v.
type attentionShapes struct {
	fused.Problem // without its arrays

	batch, scores, result, stats tensor.Shape
}

// headAxes is an operand as (…, heads, length, width).
type headAxes struct {
	batch                tensor.Shape
	heads, length, width int
}

// headAxesOf takes a packed operand, or a matrix, for one wide head.
func headAxesOf(s tensor.Shape, packed bool) headAxes {
	n := len(s)
	if packed || n == 2 {
		return headAxes{s[:n-2], 1, s[n-2], s[n-1]}
	}
	return headAxes{s[:n-3], s[n-3], s[n-2], s[n-1]}
}

func (f attention) shapes(qShape, kShape, vShape tensor.Shape) (s attentionShapes, _ error) {
	fail := func(format string, args ...any) (attentionShapes, error) {
		return s, fmt.Errorf("q, k and v have shapes %v, %v and %v: %s", qShape, kShape, vShape, fmt.Sprintf(format, args...))
	}
	if len(qShape) < 2 || len(kShape) != len(qShape) || len(vShape) != len(qShape) {
		return fail("want the same number of axes, and at least two")
	}
	packed := f.heads != 0
	q, k, v := headAxesOf(qShape, packed), headAxesOf(kShape, packed), headAxesOf(vShape, packed)
	if packed && min(q.width, k.width) > 0 {
		if f.heads < 0 || q.width%f.heads != 0 {
			return fail("Heads is %d, which does not divide the last axis of q", f.heads)
		}
		q.heads, q.width = f.heads, q.width/f.heads
		if k.width%q.width != 0 {
			return fail("the last axis of k is not whole heads of width %d", q.width)
		}
		k.heads, k.width = k.width/q.width, q.width
		if v.width%k.heads != 0 {
			return fail("the last axis of v does not divide among %d key heads", k.heads)
		}
		v.heads, v.width = k.heads, v.width/k.heads
	}
	switch {
	case !slices.Equal(q.batch, k.batch) || !slices.Equal(q.batch, v.batch):
		return fail("their batch axes differ")
	case q.width != k.width:
		return fail("queries and keys differ in width")
	case k.length != v.length || k.heads != v.heads:
		return fail("want one value for each key")
	}

	s.Shape = fused.Shape{
		Batch: q.batch.TotalSize(), Heads: q.heads, KeyHeads: k.heads, Queries: q.length, Keys: k.length, Capacity: k.length,
		Width: q.width, ValueWidth: v.width, Packed: packed,
	}
	s.Causal, s.Window, s.Scale = f.causal, f.window, f.scale
	if err := s.Check(f.kind); err != nil {
		return fail("%v", err)
	}
	s.batch = q.batch
	s.scores = slices.Concat(q.batch, tensor.Shape{q.heads, q.length, k.length})
	s.stats = tensor.Shape{s.Batch, q.heads, q.length, 2}
	s.result = slices.Clone(qShape)
	s.result[len(qShape)-1] = qShape[len(qShape)-1] / q.width * v.width
	return s, nil
}

// resized checks operands of other lengths. The heads stay as they were.
func (f attention) resized(r *graph.Resizing) attentionShapes {
	was, _ := f.shapes(r.Was[attentionQ], r.Was[attentionK], r.Was[attentionV])
	now, err := f.shapes(r.In[attentionQ], r.In[attentionK], r.In[attentionV])
	r.Require(err == nil && now.Heads == was.Heads && now.KeyHeads == was.KeyHeads && now.Width == was.Width)
	if err == nil {
		r.Broadcasts(attentionBias, now.scores)
		r.Broadcasts(attentionMask, now.scores)
		r.Require(len(r.In[attentionLengths]) == 0 || dense.EqualSqueezed(r.In[attentionLengths], now.batch))
	}
	return now
}

// problem returns the operands as the kernels take them, once it has checked the lengths.
func (f attention) problem(in []dense.Array) (*fused.Problem, error) {
	q, k, v := in[attentionQ], in[attentionK], in[attentionV]
	s, err := f.shapes(q.Shape, k.Shape, v.Shape)
	if err != nil {
		return nil, err
	}
	p := &s.Problem
	p.Q, p.K, p.V, p.Mask, p.Bias = q.Kernel(), k.Kernel(), v.Kernel(), s.broadcast(in[attentionMask]), s.broadcast(in[attentionBias])
	if in[attentionLengths].Present() {
		p.Lengths = in[attentionLengths].Ints()
	}
	return p, p.Check(f.kind)
}

// broadcast lays a mask or a bias over the scores.
func (s *attentionShapes) broadcast(a dense.Array) fused.Broadcast {
	if !a.Present() {
		return fused.Broadcast{}
	}
	over, head := a.Broadcast(s.scores), len(s.batch)
	b := fused.Broadcast{Array: over.Array, Head: over.Strides[head], Query: over.Strides[head+1], Key: over.Strides[head+2]}
	over.Shape = s.batch
	for sequence := range s.Batch {
		b.Starts = append(b.Starts, over.Index(sequence))
	}
	return b
}
