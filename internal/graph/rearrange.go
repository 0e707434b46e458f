package graph

import (
	"slices"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// Reshape returns x in another shape of the same size.
func (b *Builder) Reshape(x Term, shape tensor.Shape) Term {
	if slices.Equal(x.Shape, shape) {
		return x
	}
	return b.Apply(reshape{}, shape, x)
}

type reshape struct{}

func (reshape) Name() string { return "Reshape" }

func (reshape) Eval(dst dense.Array, in []dense.Array) error {
	dense.Copy(dst, in[0].View())
	return nil
}

func (reshape) Resize(r *Resizing) { r.Out[0] = r.Follow(r.Out[0], r.Was[0], r.In[0]) }

func (reshape) Gradient(c Call, _ int) Term { return c.Reshape(c.Grad, c.In[0].Shape) }

// repeat broadcasts its operand.
type repeat struct{}

func (repeat) Name() string { return "Repeat" }

func (repeat) Eval(dst dense.Array, in []dense.Array) error {
	dense.Copy(dst, in[0].BroadcastTo(dst.Shape))
	return nil
}

func (repeat) Gradient(c Call, _ int) Term { return c.SumTo(c.Grad, c.In[0].Shape) }

// Permute returns the array whose axis i is axis order[i] of x, which first
// gets leading axes of length one if it has too few. An absent x stays absent.
func (b *Builder) Permute(x Term, order []int) Term {
	if slices.IsSorted(order) || !x.Present() {
		return x
	}
	return b.Apply(permute{order}, dense.Permute(dense.Pad(x.Shape, len(order)), order), x)
}

// Unpermute undoes Permute.
func (b *Builder) Unpermute(x Term, order []int) Term {
	inverse := make([]int, len(order))
	for i, axis := range order {
		inverse[axis] = i
	}
	return b.Permute(x, inverse)
}

type permute struct{ order []int }

func (permute) Name() string { return "Permute" }

func (f permute) Eval(dst dense.Array, in []dense.Array) error {
	dense.Copy(dst, in[0].BroadcastTo(dense.Pad(in[0].Shape, len(f.order))).Permute(f.order))
	return nil
}

func (f permute) Resize(r *Resizing) {
	r.Out[0] = dense.Permute(dense.Pad(r.In[0], len(f.order)), f.order)
}

func (f permute) Gradient(c Call, _ int) Term {
	return c.Reshape(c.Unpermute(c.Grad, f.order), c.In[0].Shape)
}

// PairShape returns the shape of a pair of arrays.
func PairShape(shape tensor.Shape) tensor.Shape { return append(tensor.Shape{2}, shape...) }
