package dense

import (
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
	shape := Pad(dst.Shape, len(src.Shape))
	rank := len(shape)
	for rank > 0 && shape[rank-1] == src.Shape[rank-1] {
		rank--
	}
	var kept, summed []int
	for axis, length := range shape[:rank] {
		if length == 1 {
			summed = append(summed, axis)
		} else {
			kept = append(kept, axis)
		}
	}
	starts, width, rows := src.View().Permute(append(kept, summed...)), shape[rank:].TotalSize(), src.Len()/dst.Len()
	to := dst.Kernel()
	var totals [block]dd.Float
	for column := 0; column < width; column += block {
		from, sums := starts.cursor(), totals[:min(block, width-column)]
		for at := column; at < dst.Len(); at += width {
			clear(sums)
			for left := rows; left > 0; {
				start, n := from.next(left)
				src.addRows(sums, start+column, n, from.step)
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
