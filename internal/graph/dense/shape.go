package dense

import (
	"slices"

	"gorgonia.org/tensor"
)

// Pad returns a copy of shape with leading axes of length one, up to rank.
func Pad(shape tensor.Shape, rank int) tensor.Shape {
	return append(slices.Repeat(tensor.Shape{1}, rank-len(shape)), shape...)
}

// Permute returns s[order[0]], s[order[1]], ….
func Permute(s, order []int) []int {
	permuted := make([]int, len(order))
	for i, axis := range order {
		permuted[i] = s[axis]
	}
	return permuted
}

// BroadcastShapes returns the shape that a and b broadcast to, if there is one.
func BroadcastShapes(a, b tensor.Shape) (tensor.Shape, bool) {
	rank := max(len(a), len(b))
	joint := Pad(a, rank)
	for axis, length := range Pad(b, rank) {
		if joint[axis] == 1 {
			joint[axis] = length
		} else if length != 1 && length != joint[axis] {
			return nil, false
		}
	}
	return joint, true
}

// EqualSqueezed reports whether a and b differ only by axes of length one, which
// Gorgonia's own operators add and drop freely.
func EqualSqueezed(a, b tensor.Shape) bool {
	for {
		a, b = skipOnes(a), skipOnes(b)
		if len(a) == 0 || len(b) == 0 || a[0] != b[0] {
			return len(a) == 0 && len(b) == 0
		}
		a, b = a[1:], b[1:]
	}
}

func skipOnes(shape tensor.Shape) tensor.Shape {
	for len(shape) > 0 && shape[0] == 1 {
		shape = shape[1:]
	}
	return shape
}
