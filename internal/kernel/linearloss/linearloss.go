// Package linearloss computes the cross-entropy of x·w + b and its gradients, with
// the logits of only a chunk of rows in memory.
//
// A chunk holds whole rows, so its logits turn into their gradient in place, and
// three matrix products serve for everything. Tiles of classes would need a fourth.
package linearloss

import (
	"cmp"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// A Problem is the operands of the loss, whose lengths have been checked. Width is positive.
//
// X, W and B each have the type that is computed in or, if that is float32, half
// precision. That is widened a tile at a time.
type Problem struct {
	Rows, Width, Classes int

	X, W, B array.Array     // B may be absent
	Mask    array.Broadcast // of bools, over the logits
	Loss    softmax.Loss    // with Classes as its targets

	Transposed  bool    // W and its gradient are (Classes, Width), not (Width, Classes)
	Temperature float64 // divides the logits; zero stands for 1
}

// Results are the loss and its gradients. Empty ones are not wanted.
type Results[T array.Float] struct{ Loss, X, W, B []T }

// CrossEntropy overwrites dst. grad is the gradient in the loss, or empty for
// ones. A target out of range is an error, before any write.
func CrossEntropy[T array.Float](dst Results[T], grad []T, p *Problem) error {
	return crossEntropy(dst, grad, p, maxChunkRows)
}

func crossEntropy[T array.Float](dst Results[T], grad []T, p *Problem, chunkRows int) error {
	divisor, err := p.Loss.Divisor(array.Layout{Outer: p.Rows, N: p.Classes, Inner: 1})
	if err != nil {
		return err
	}
	c := scratch.Get[call[T]]()
	c.Problem, c.dst, c.grad, c.divisor = *p, dst, grad, divisor
	c.Temperature = cmp.Or(c.Temperature, 1)
	c.run(chunkRows)
	c.arena.Free()
	*c = call[T]{arena: c.arena}
	scratch.Put(c)
	return nil
}

// A call is a call of CrossEntropy, as its threads share it.
type call[T array.Float] struct {
	Problem
	arena   scratch.Arena
	dst     Results[T]
	grad    []T
	divisor float64 // of the reduction

	chunk chunk[T]
}

// weight returns what a row's loss is multiplied by. Smoothing applies the class weights itself.
func (c *call[T]) weight(row int) float64 {
	switch {
	case c.divisor == 0 || c.Loss.Ignores(row):
		return 0
	case c.Loss.Smoothing == 0:
		return c.Loss.Weight(c.Loss.Classes[row])
	}
	return 1
}

// gradientScale returns the factor between the gradient of a row's own loss in its
// logits, and the gradient that is wanted in its x·w + b.
func (c *call[T]) gradientScale(row int) float64 {
	scale := c.weight(row) / c.divisor / c.Temperature
	if len(c.grad) > 0 {
		scale *= float64(c.grad[min(row, len(c.grad)-1)])
	}
	return scale
}

// counts tells whether a row has any effect on the results.
func (c *call[T]) counts(row int) bool {
	return c.weight(row) != 0 && (len(c.dst.Loss) > 0 || c.gradientScale(row) != 0)
}

// run takes the rows that count through the chunk, in order.
func (c *call[T]) run(chunkRows int) {
	remaining := 0
	for row := range c.Rows {
		if c.counts(row) {
			remaining++
		} else if len(c.dst.X) > 0 {
			clear(c.dst.X[row*c.Width:][:c.Width])
		}
	}
	if clear(c.dst.Loss); remaining == 0 {
		clear(c.dst.W)
		clear(c.dst.B)
		return
	}

	k := &c.chunk
	size := k.allocate(c, remaining, chunkRows)
	var total dd.Float
	for row := 0; remaining > 0; remaining -= len(k.rows) {
		for k.rows = k.rows[:0]; len(k.rows) < min(size, remaining); row++ {
			if c.counts(row) {
				k.rows = append(k.rows, row)
			}
		}
		k.evaluate()
		for i, row := range k.rows {
			loss := k.losses[i] * c.weight(row)
			if total = total.Plus(loss); c.Loss.Reduction == softmax.None && len(c.dst.Loss) > 0 {
				c.dst.Loss[row] = T(loss)
			}
		}
	}
	if c.Loss.Reduction != softmax.None && len(c.dst.Loss) > 0 {
		c.dst.Loss[0] = T(total.Float64() / c.divisor)
	}
}
