package maxshift

import "github.com/maxshift-go/maxshift/internal/kernel/array"

// A Layout is the shape of a row-major array whose lanes run along N. A matrix
// is {rows, cols, 1} for a function of each row, and {1, rows, cols} for one of
// each column. Element j of lane (o, i) is at (o·N + j)·Inner + i.
type Layout struct{ Outer, N, Inner int }

func input(x array.Array, l Layout) array.Input {
	return array.Input{X: x, Layout: array.Layout(l)}
}
