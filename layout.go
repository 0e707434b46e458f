package maxshift

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/maxshift-go/maxshift/internal/kernel"
)

// A Layout is the shape of a row-major array whose lanes run along N. A matrix
// is {rows, cols, 1} for a function of each row, and {1, rows, cols} for one of
// each column. Element j of lane (o, i) is at (o·N + j)·Inner + i.
type Layout struct{ Outer, N, Inner int }

// counts returns the number of lanes and of elements, or panics.
func (l Layout) counts() (lanes, size int) {
	if l.Outer < 0 || l.N < 0 || l.Inner < 0 {
		panic(fmt.Sprintf("maxshift: layout %+v has a negative dimension", l))
	}
	lanes = l.product(l.Outer, l.Inner)
	return lanes, l.product(lanes, l.N)
}

func (l Layout) product(a, b int) int {
	hi, lo := bits.Mul(uint(a), uint(b))
	if hi != 0 || lo > math.MaxInt {
		panic(fmt.Sprintf("maxshift: the size of layout %+v overflows int", l))
	}
	return int(lo)
}

func input(x kernel.Array, l Layout) kernel.Input {
	return kernel.Input{X: x, Layout: kernel.Layout(l)}
}
