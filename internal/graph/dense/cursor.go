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
	axes   cursorAxes
	step   int // between the elements of a run
	offset int
}

// cursorAxes are in order of speed, the fastest first.
type cursorAxes []cursorAxis

type cursorAxis struct{ index, length, stride int }

// usualAxes is how many a cursor has room for without allocating.
const usualAxes = 4

// with adds a slower axis, or lengthens the last one if this continues it.
func (axes cursorAxes) with(length, stride int) cursorAxes {
	switch last := len(axes) - 1; {
	case length == 1:
	case last >= 0 && stride == axes[last].length*axes[last].stride:
		axes[last].length *= length
	default:
		axes = append(axes, cursorAxis{length: length, stride: stride})
	}
	return axes
}

// cursor is small enough to be inlined, so the axes lie on its caller's stack.
func (v View) cursor() cursor { return v.cursorIn(make(cursorAxes, 0, usualAxes)) }

func (v View) cursorIn(axes cursorAxes) cursor {
	for axis, length := range slices.Backward(v.Shape) {
		axes = axes.with(length, v.stride(axis))
	}
	return newCursor(v.Dtype, v.data, axes)
}

func newCursor(dtype tensor.Dtype, data []byte, axes cursorAxes) cursor {
	if len(axes) == 0 {
		axes = append(axes, cursorAxis{length: 1})
	}
	return cursor{dtype: dtype, data: data, axes: axes, step: axes[0].stride}
}

// remaining returns how many elements remain in the current run.
func (c *cursor) remaining() int { return c.axes[0].length - c.axes[0].index }

// next moves past a run of at most limit elements. After the last element the
// cursor is at the first again.
func (c *cursor) next(limit int) (start, n int) {
	start, n = c.offset, min(limit, c.remaining())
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
			widen(values[:n], elements[float32](c.data)[start:], c.step)
		case tensor.Float64:
			widen(values[:n], elements[float64](c.data)[start:], c.step)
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
			round(elements[float32](c.data)[start:], c.step, values[:n])
		case tensor.Float64:
			round(elements[float64](c.data)[start:], c.step, values[:n])
		default:
			a := kernelArray(c.dtype, c.data)
			for i := range n {
				a.Set(start+i*c.step, values[i])
			}
		}
		values = values[n:]
	}
}

func widen[T array.Float](values []float64, from []T, step int) {
	for i := range values {
		values[i] = float64(from[i*step])
	}
}

func round[T array.Float](to []T, step int, values []float64) {
	for i, v := range values {
		to[i*step] = T(v)
	}
}
