package dense

import (
	"slices"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// Sum adds up src along the axes over which dst would be broadcast to it. It
// adds in row-major order, so zeros among the terms change no bit of the sum.
func Sum(dst, src Array) {
	if src.Len() == 0 {
		clear(dst.data)
		return
	}
	// The trailing axes that dst keeps form rows, which are added side by side.
	from, onto := src.View(), dst.BroadcastTo(src.Shape)
	isSummed := func(axis int) bool { return src.Shape[axis] > 1 && onto.stride(axis) == 0 }
	rank := len(src.Shape)
	for rank > 0 && !isSummed(rank-1) {
		rank--
	}
	// A cursor over the starts of the rows meets all those of one sum together.
	axes := make(cursorAxes, 0, usualAxes)
	for _, summed := range [...]bool{true, false} {
		for axis, length := range slices.Backward(src.Shape[:rank]) {
			if isSummed(axis) == summed {
				axes = axes.with(length, from.stride(axis))
			}
		}
	}
	starts, width, rows := newCursor(src.Dtype, src.data, axes), src.Shape[rank:].TotalSize(), src.Len()/dst.Len()
	to := dst.Kernel()
	var totals [block]dd.Float
	for column := 0; column < width; column += block {
		sums := totals[:min(block, width-column)]
		for at := column; at < dst.Len(); at += width {
			clear(sums)
			for left := rows; left > 0; {
				start, n := starts.next(left)
				src.addRows(sums, start+column, n, starts.step)
				left -= n
			}
			for j, sum := range sums {
				to.Set(at+j, sum.Float64())
			}
		}
	}
}

// addRows adds to sums n rows of a, which begin at start and are step apart.
func (a Array) addRows(sums []dd.Float, start, n, step int) {
	switch a.Dtype {
	case tensor.Float32:
		addRows(sums, Floats[float32](a)[start:], n, step)
	case tensor.Float64:
		addRows(sums, Floats[float64](a)[start:], n, step)
	default:
		halves := a.Kernel()
		for i := range n {
			for j, sum := range sums {
				sums[j] = sum.Plus(halves.At(start + i*step + j))
			}
		}
	}
}

func addRows[T array.Float](sums []dd.Float, rows []T, n, step int) {
	if len(sums) == 1 {
		sum := sums[0] // in registers
		for i := range n {
			sum = sum.Plus(float64(rows[i*step]))
		}
		sums[0] = sum
		return
	}
	for i := range n {
		for j, v := range rows[i*step:][:len(sums)] {
			sums[j] = sums[j].Plus(float64(v))
		}
	}
}
