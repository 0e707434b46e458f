package maxshift

import (
	"cmp"
	"fmt"
	"math"

	"github.com/maxshift-go/maxshift/internal/argument"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/attention"
)

// An operand is a slice and its name in messages.
type operand[T Float] struct {
	name string
	data []T
}

func (o operand[T]) checkSize(batch, heads, length, width int) {
	checkShape(o.name, len(o.data), [4]int{batch, heads, length, width})
}

func (o operand[T]) checkLike(other operand[T]) {
	if len(o.data) != len(other.data) {
		panic(fmt.Sprintf("maxshift: %s has %d elements, but %s has %d", o.name, len(o.data), other.name, len(other.data)))
	}
}

func checkShape(name string, got int, shape [4]int) {
	size := 1
	for _, n := range shape {
		if n > 0 && size > math.MaxInt/n {
			panic(fmt.Sprintf("maxshift: the size of %s, of shape %v, overflows int", name, shape))
		}
		size *= n
	}
	if got != size {
		panic(fmt.Sprintf("maxshift: %s has %d elements, but shape %v needs %d", name, got, shape, size))
	}
}

// checkApart panics if a result has memory in common with another, or with an operand.
func checkApart[T Float](results, operands []operand[T]) {
	for i, result := range results {
		for _, others := range [...][]operand[T]{results[:i], operands} {
			for _, other := range others {
				if len(result.data) > 0 && len(other.data) > 0 && &result.data[0] == &other.data[0] {
					panic("maxshift: " + result.name + " and " + other.name + " overlap, and attention does not work in place")
				}
				argument.CheckOverlap(result.name, result.data, other.name, other.data)
			}
		}
	}
}

// broadcast lays a mask or a bias over the scores, or panics.
func broadcast(name string, data array.Array, shape, scores [4]int) attention.Broadcast {
	shape = cmp.Or(shape, scores)
	var strides [4]int
	for axis, stride := 3, 1; axis >= 0; axis-- {
		switch shape[axis] {
		case 1:
		case scores[axis]:
			strides[axis] = stride
			stride *= shape[axis]
		default:
			panic(fmt.Sprintf("maxshift: %s has shape %v, which does not broadcast to %v", name, shape, scores))
		}
	}
	checkShape(name, data.Len(), shape)
	return attention.Broadcast{Array: data, Sequence: strides[0], Head: strides[1], Query: strides[2], Key: strides[3]}
}
