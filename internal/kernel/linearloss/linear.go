// Package linearloss computes the cross-entropy of x·w + b and its gradients, with
// the logits of only a chunk of rows in memory.
//
// A chunk holds whole rows, so its logits turn into their gradient in place, and
// three products serve for everything. Tiles of classes would need a fourth.
package linearloss

import (
	"sync"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/gemm"
	"github.com/maxshift-go/maxshift/internal/kernel/parallel"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// The block sizes.
const (
	maxChunkBytes = 54 << 20 // which leaves each thread room to pack in, within 64 MB
	maxChunkRows  = 384

	tileClasses        = 256   // whose gradient feeds two products while it is in the cache
	minParts, maxParts = 8, 16 // of the classes, each with its own gradient in x

	weightRun, biasRun = 128, 8 // rows that the gradients in w and b sum in one go
)

// A Problem is the operands of the loss, whose lengths have been checked. Width is positive.
type Problem[T array.Float] struct {
	Rows, Width, Classes int

	X, W, B []T             // B may be empty
	Mask    array.Broadcast // over the logits
	Loss    softmax.Loss    // with Classes as its targets
}

// Results are the loss and its gradients. Empty ones are not wanted.
type Results[T array.Float] struct{ Loss, X, W, B []T }

// CrossEntropy overwrites dst. grad is the gradient in the loss, or empty for
// ones. A target out of range is an error, before any write.
func CrossEntropy[T array.Float](dst Results[T], grad []T, p *Problem[T]) error {
	return crossEntropy(dst, grad, p, maxChunkRows)
}

func crossEntropy[T array.Float](dst Results[T], grad []T, p *Problem[T], chunkRows int) error {
	divisor, err := p.Loss.Divisor(array.Layout{Outer: p.Rows, N: p.Classes, Inner: 1})
	if err != nil {
		return err
	}
	pool := &idle[array.KindOf[T]().Size()/8]
	c, ok := pool.Get().(*call[T])
	if !ok {
		c = new(call[T])
	}
	c.Problem, c.dst, c.grad, c.divisor = *p, dst, grad, divisor
	c.run(chunkRows)
	c.Problem, c.dst, c.grad = Problem[T]{}, Results[T]{}, nil
	pool.Put(c)
	return nil
}

var idle [2]sync.Pool // of calls, in float32 and float64

// A call is an evaluation under way, as its threads share it.
type call[T array.Float] struct {
	Problem[T]
	dst     Results[T]
	grad    []T
	divisor float64

	chunk       chunk[T]
	multipliers [parallel.MaxThreads]*gemm.Multiplier[T]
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

// gain returns the gradient in a row's loss before that is weighted.
func (c *call[T]) gain(row int) float64 {
	gain := c.weight(row) / c.divisor
	if len(c.grad) > 0 {
		gain *= float64(c.grad[min(row, len(c.grad)-1)])
	}
	return gain
}

// counts tells whether a row has any effect on the results.
func (c *call[T]) counts(row int) bool {
	return c.weight(row) != 0 && (len(c.dst.Loss) > 0 || c.gain(row) != 0)
}

func (c *call[T]) run(chunkRows int) {
	left := 0
	for row := range c.Rows {
		if c.counts(row) {
			left++
		} else if len(c.dst.X) > 0 {
			clear(c.dst.X[row*c.Width:][:c.Width])
		}
	}
	if clear(c.dst.Loss); left == 0 {
		clear(c.dst.W)
		clear(c.dst.B)
		return
	}

	k := &c.chunk
	size := k.plan(c, left, chunkRows)
	var total dd.Float
	for row := 0; left > 0; left -= len(k.rows) {
		for k.rows = k.rows[:0]; len(k.rows) < min(size, left); row++ {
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

// multiplier returns a seat's, which the caller must stop.
func (c *call[T]) multiplier(seat int) *gemm.Multiplier[T] {
	if c.multipliers[seat] == nil {
		c.multipliers[seat] = new(gemm.Multiplier[T])
	}
	c.multipliers[seat].Start()
	return c.multipliers[seat]
}
