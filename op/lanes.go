package op

import (
	"slices"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// lanes says that a function runs along the axes from first up to end.
type lanes struct{ first, end int }

func (l lanes) layout(shape tensor.Shape) array.Layout {
	return array.Layout{
		Outer: shape[:l.first].TotalSize(),
		N:     shape[l.first:l.end].TotalSize(),
		Inner: shape[l.end:].TotalSize(),
	}
}

func (l lanes) input(x, mask dense.Array) array.Input {
	return array.Input{X: x.Kernel(), Layout: l.layout(x.Shape), Mask: mask.Broadcast(x.Shape)}
}

// collapsed returns the shape of one number to a lane that broadcasts over shape.
func (l lanes) collapsed(shape tensor.Shape) tensor.Shape {
	return slices.Concat(shape[:l.first], dense.Pad(nil, l.end-l.first), shape[l.end:])
}

// sum returns the sum of each lane of x, ready to broadcast over it.
func (l lanes) sum(c graph.Call, x graph.Term) graph.Term {
	return c.SumTo(x, l.collapsed(x.Shape))
}

// spread readies a number for each lane of x, or one for all, to broadcast over x.
func (l lanes) spread(c graph.Call, numbers, x graph.Term) graph.Term {
	if len(numbers.Shape) == 0 {
		return numbers
	}
	return c.Reshape(numbers, l.collapsed(x.Shape))
}

// axes is a choice among the axes of a shape. The kernels want the chosen ones
// side by side, so operands are permuted into order, which is most often no change.
type axes struct {
	lanes
	chosen []int // ascending
	order  []int
}

func chooseAxes(b *graph.Builder, shape tensor.Shape, given []int) axes {
	var a axes
	for _, axis := range given {
		if axis < -len(shape) || axis >= len(shape) {
			b.Failf("axis %d is out of range for shape %v", axis, shape)
			return axes{}
		}
		axis = (axis + len(shape)) % len(shape)
		if slices.Contains(a.chosen, axis) {
			b.Failf("axes %v name axis %d of shape %v twice", given, axis, shape)
			return axes{}
		}
		a.chosen = append(a.chosen, axis)
	}
	slices.Sort(a.chosen)
	for axis := range shape {
		if !slices.Contains(a.chosen, axis) {
			a.order = append(a.order, axis)
		}
	}
	if len(a.chosen) > 0 {
		a.end = slices.Max(a.chosen) + 1
		a.first = a.end - len(a.chosen)
	}
	a.order = slices.Insert(a.order, a.first, a.chosen...)
	return a
}

// chooseAxis is chooseAxes for a function of one axis, by default the last.
func chooseAxis(b *graph.Builder, shape tensor.Shape, given []int) axes {
	if len(given) > 1 {
		b.Failf("got axes %v; want at most one", given)
	}
	return chooseAxes(b, shape, orLast(given))
}

func orLast(given []int) []int {
	if len(given) == 0 {
		return []int{-1}
	}
	return given
}

// reduced returns shape without the chosen axes, or with them at length one.
func (a axes) reduced(shape tensor.Shape, keepDims bool) tensor.Shape {
	var reduced tensor.Shape
	for axis, length := range shape {
		if !slices.Contains(a.chosen, axis) {
			reduced = append(reduced, length)
		} else if keepDims {
			reduced = append(reduced, 1)
		}
	}
	return reduced
}

func requireBroadcast(b *graph.Builder, role string, t, x graph.Term) {
	if joint, ok := dense.BroadcastShapes(t.Shape, x.Shape); !ok || !slices.Equal(joint, x.Shape) {
		b.Failf("%s has shape %v, which does not broadcast to %v", role, t.Shape, x.Shape)
	}
}

func requireDtype(b *graph.Builder, role string, t, x graph.Term) {
	if t.Dtype != x.Dtype {
		b.Failf("%s has dtype %v; want %v, like the first operand%s", role, t.Dtype, x.Dtype, t.DtypeHint())
	}
}
