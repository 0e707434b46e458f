package maxshift

import (
	"fmt"

	"github.com/maxshift-go/maxshift/internal/argument"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/softmax"
)

// SoftmaxOptions are the options of [Softmax] and [LogSoftmax] that sampling
// from a model needs. The zero options are the plain functions.
type SoftmaxOptions[T Float] struct {
	// Mask is nil, or has an element for each of x, which is true where that counts.
	// Any other element of x is taken as −Inf, whatever it holds.
	Mask []bool

	// Temperature divides x. It is positive and finite; zero means 1.
	Temperature float64
}

// Softmax is [Softmax] with options. It returns the log-sum-exp of
// x/Temperature over the elements that count.
func (o SoftmaxOptions[T]) Softmax(dst, x []T) (lse T) {
	if o.isPlain() {
		return Softmax(dst, x)
	}
	return T(softmax.WithLogSumExp(array.Floats(dst), o.input(dst, x)))
}

// LogSoftmax is [LogSoftmax] with options. It returns what [SoftmaxOptions.Softmax] does.
func (o SoftmaxOptions[T]) LogSoftmax(dst, x []T) (lse T) {
	if o.isPlain() {
		return LogSoftmax(dst, x)
	}
	return T(softmax.LogSoftmax(array.Floats(dst), o.input(dst, x)))
}

func (o SoftmaxOptions[T]) isPlain() bool {
	return o.Mask == nil && (o.Temperature == 0 || o.Temperature == 1)
}

func (o SoftmaxOptions[T]) input(dst, x []T) array.Input {
	argument.CheckLane(dst, x)
	if err := argument.CheckTemperature(o.Temperature); err != nil {
		panic("maxshift: " + err.Error())
	}
	in := array.Lane(x)
	if in.Temperature = o.Temperature; o.Mask != nil {
		if len(o.Mask) != len(x) {
			panic(fmt.Sprintf("maxshift: Mask has %d elements, but x has %d", len(o.Mask), len(x)))
		}
		in.Mask.Array = array.Bools(o.Mask)
	}
	return in
}
