package attention

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
)

// A Shape is the sizes of the operands. Queries and results are (Batch, Heads,
// Queries, width), and keys and values (Batch, KeyHeads, Capacity, width).
type Shape struct {
	Batch, Heads, KeyHeads  int
	Queries, Keys, Capacity int
	Width, ValueWidth       int

	Packed bool // the two middle axes are exchanged
}

// A Problem is the operands and options of attention. Q, K, V and Bias each have
// the type that is computed in or, if that is float32, half precision.
type Problem struct {
	Shape
	Q, K, V array.Array

	Mask Broadcast // of bools, which are false where a key is hidden from a query
	Bias Broadcast // whose −Inf hides a key too

	Lengths []int // the keys of each sequence, or nil for Keys
	Causal  bool
	Window  int     // or zero for none
	Scale   float64 // or zero for 1/√Width
}

// Check returns what is wrong with p's sizes and options, for results of the given
// kind. It does not look at the arrays, whose lengths are the caller's to check.
func (p *Problem) Check(kind array.Kind) error {
	switch {
	case min(p.Batch, p.Heads, p.KeyHeads, p.Queries, p.Keys, p.Capacity, p.Width, p.ValueWidth) < 0:
		return fmt.Errorf("attention %+v has a negative dimension", p.Shape)
	case p.Width == 0 || p.ValueWidth == 0:
		return errors.New("attention has no Width")
	case p.Heads == 0 || p.KeyHeads == 0:
		return errors.New("attention has no heads")
	case p.Heads%p.KeyHeads != 0:
		return fmt.Errorf("%d key heads do not divide %d query heads", p.KeyHeads, p.Heads)
	case p.Keys > p.Capacity:
		return fmt.Errorf("%d Keys exceed the Capacity of %d", p.Keys, p.Capacity)
	case p.Window < 0:
		return fmt.Errorf("the Window is %d; want a positive number of keys, or 0 for none", p.Window)
	case math.IsNaN(p.Scale) || math.IsInf(p.Scale, 0) || kind == array.Float32 && math.IsInf(float64(float32(p.Scale)), 0):
		return fmt.Errorf("the Scale is %v; want a finite float%d", p.Scale, 8*kind.Size())
	case p.Lengths != nil && len(p.Lengths) != p.Batch:
		return fmt.Errorf("there are %d Lengths for a batch of %d", len(p.Lengths), p.Batch)
	}
	for sequence, length := range p.Lengths {
		if length < 0 || length > p.Keys {
			return fmt.Errorf("length %d of sequence %d is out of range for %d keys", length, sequence, p.Keys)
		}
	}
	return nil
}

func (p *Problem) scale() float64 { return cmp.Or(p.Scale, 1/math.Sqrt(float64(p.Width))) }

// length returns the number of keys in a sequence.
func (p *Problem) length(sequence int) int {
	if p.Lengths != nil {
		return p.Lengths[sequence]
	}
	return p.Keys
}

// A keyHead is one head of one sequence's keys and values.
type keyHead struct{ sequence, index int }

// A query is one of a head's, in one sequence.
type query struct{ sequence, head, index int }

func (s *Shape) headsPerKeyHead() int    { return s.Heads / s.KeyHeads }
func (s *Shape) queriesPerKeyHead() int  { return s.headsPerKeyHead() * s.Queries }
func (s *Shape) queriesPerSequence() int { return s.Heads * s.Queries }

// queryOf returns query i of those that use a key head. They go through the heads
// first, so that queries which see the same keys are side by side.
func (s *Shape) queryOf(h keyHead, i int) query {
	heads := s.headsPerKeyHead()
	return query{h.sequence, h.index*heads + i%heads, i / heads}
}

// rowOf returns a query's row in its sequence's part of q, or of the result.
func (s *Shape) rowOf(q query) int {
	if s.Packed {
		return q.index*s.Heads + q.head
	}
	return q.head*s.Queries + q.index
}

// sequenceOf returns a sequence's part of an array that has a row for each query, or nil if it is empty.
func sequenceOf[T array.Float](s *Shape, data []T, width, sequence int) []T {
	if len(data) == 0 {
		return nil
	}
	n := s.queriesPerSequence() * width
	return data[sequence*n:][:n]
}

// queryRows returns a sequence's part of Q.
func (p *Problem) queryRows(sequence int) gemm.Stored {
	return gemm.Stored{Array: p.Q, Stride: p.Width}.From(sequence*p.queriesPerSequence(), 0)
}

// keyRows returns a key head's rows of K or V, or of a gradient in them, from the given key on.
func (s *Shape) keyRows(data array.Array, width int, h keyHead, key int) gemm.Stored {
	if s.Packed {
		return gemm.Stored{Array: data, Stride: s.KeyHeads * width}.From(h.sequence*s.Capacity+key, h.index*width)
	}
	return gemm.Stored{Array: data, Stride: width}.From((h.sequence*s.KeyHeads+h.index)*s.Capacity+key, 0)
}

// A Broadcast is a mask or a bias, with its strides along the axes of the scores.
// A stride of zero repeats, and that of Key is 0 or 1.
type Broadcast struct {
	array.Array
	Sequence, Head, Query, Key int

	Starts []int // if set, where each sequence starts, in place of the stride
}

// start returns where a query's row starts.
func (b *Broadcast) start(q query) int {
	start := q.head*b.Head + q.index*b.Query
	if b.Starts != nil {
		return start + b.Starts[q.sequence]
	}
	return start + q.sequence*b.Sequence
}

// isSharedBySequences tells whether several lie on the same elements.
func (b *Broadcast) isSharedBySequences() bool {
	if len(b.Starts) > 0 {
		return slices.Contains(b.Starts[1:], 0)
	}
	return b.Sequence == 0
}

// hides tells whether a key is hidden in the row that has the given start.
func (b *Broadcast) hides(start, key int) bool {
	if b.Kind() == array.Bool {
		return !array.Elements[bool](b.Array)[start+key*b.Key]
	}
	return math.IsInf(b.At(start+key*b.Key), -1)
}
