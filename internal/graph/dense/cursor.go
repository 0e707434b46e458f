package dense

import (
	"slices"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// A cursor walks a View in row-major order, in runs of evenly spaced elements.
type cursor struct {
	dtype  tensor.Dtype
	data   []byte
	axes   []cursorAxis // the fastest first
	step   int          // between the elements of a run
	offset int
}

type cursorAxis struct{ index, length, stride int }

func (v View) cursor() *cursor {
	var axes []cursorAxis
	for axis, length := range slices.Backward(v.Shape) {
		last := len(axes) - 1
		switch {
		case length == 1:
		case last >= 0 && v.strides[axis] == axes[last].length*axes[last].stride:
			axes[last].length *= length
		default:
			axes = append(axes, cursorAxis{length: length, stride: v.strides[axis]})
		}
	}
	if axes == nil {
		axes = []cursorAxis{{length: 1}}
	}
	return &cursor{dtype: v.Dtype, data: v.data, axes: axes, step: axes[0].stride}
}

// left returns how many elements remain in the current run.
func (c *cursor) left() int { return c.axes[0].length - c.axes[0].index }

// next moves past a run of at most limit elements.
func (c *cursor) next(limit int) (start, n int) {
	start, n = c.offset, min(limit, c.left())
	for i, advance := 0, n; i < len(c.axes); i, advance = i+1, 1 {
		a := &c.axes[i]
		a.index += advance
		c.offset += advance * a.stride
		if a.index < a.length {
			break
		}
		a.index = 0
		c.offset -= a.length * a.stride
	}
	return start, n
}

// read fills values with the next elements.
func (c *cursor) read(values []float64) {
	for len(values) > 0 {
		start, n := c.next(len(values))
		switch c.dtype {
		case tensor.Float32:
			load(values[:n], elements[float32](c.data)[start:], c.step)
		case tensor.Float64:
			load(values[:n], elements[float64](c.data)[start:], c.step)
		default:
			a := kernelArray(c.dtype, c.data)
			for i := range n {
				values[i] = a.At(start + i*c.step)
			}
		}
		values = values[n:]
	}
}

// write rounds values into the next elements.
func (c *cursor) write(values []float64) {
	for len(values) > 0 {
		start, n := c.next(len(values))
		switch c.dtype {
		case tensor.Float32:
			store(elements[float32](c.data)[start:], c.step, values[:n])
		case tensor.Float64:
			store(elements[float64](c.data)[start:], c.step, values[:n])
		default:
			a := kernelArray(c.dtype, c.data)
			for i := range n {
				a.Set(start+i*c.step, values[i])
			}
		}
		values = values[n:]
	}
}

func load[T array.Float](values []float64, from []T, step int) {
	for i := range values {
		values[i] = float64(from[i*step])
	}
}

func store[T array.Float](to []T, step int, values []float64) {
	for i, v := range values {
		to[i*step] = T(v)
	}
}
