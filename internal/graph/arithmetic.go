package graph

import (
	"slices"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// Gorgonia's own arithmetic does not serve here: it has no half precision,
// makes NaN of 0·∞, and works in place. Operands broadcast as in NumPy.

// Add returns x + y.
func (b *Builder) Add(x, y Term) Term {
	return b.elementwise(add{scale: 1}, x, y)
}

// Sub returns x − y.
func (b *Builder) Sub(x, y Term) Term {
	return b.elementwise(add{scale: -1}, x, y)
}

// Mul returns x·y, where zero times anything is zero.
func (b *Builder) Mul(x, y Term) Term { return b.ScaledMul(1, x, y) }

// ScaledMul returns scale·x·y, where zero times anything is zero.
func (b *Builder) ScaledMul(scale float64, x, y Term) Term {
	return b.elementwise(multiply{scale: scale}, x, y)
}

// MeanMul is ScaledMul, divided by the number of lanes along axis that the
// product has in each run.
func (b *Builder) MeanMul(scale float64, x, y Term, axis int) Term {
	return b.elementwise(multiply{scale: scale, mean: true, axis: axis}, x, y)
}

// Scale returns scale·x.
func (b *Builder) Scale(scale float64, x Term) Term {
	if scale == 1 {
		return x
	}
	return b.ScaledMul(scale, x, b.Constant(x, nil, 1))
}

// Masked returns x, but zero where condition, if present, is zero.
func (b *Builder) Masked(x, condition Term) Term {
	if !condition.Present() {
		return x
	}
	return b.elementwise(masked{}, x, condition.Detached())
}

func (b *Builder) elementwise(f Function, x, y Term) Term {
	shape, ok := dense.BroadcastShapes(x.Shape, y.Shape)
	if !ok {
		b.Failf("%s: shapes %v and %v do not broadcast", f.Name(), x.Shape, y.Shape)
	}
	return b.Apply(f, shape, x, y)
}

// Elementwise gives Resize to a Function of two operands that broadcast.
type Elementwise struct{}

// Resize implements [Resizer].
func (Elementwise) Resize(r *Resizing) { r.Out[0] = r.Joint(0, 1) }

type add struct {
	Elementwise
	scale float64
}

func (add) Name() string { return "Add" }

func (f add) Eval(dst dense.Array, in []dense.Array) error {
	dense.Add(dst.View(), in[0].BroadcastTo(dst.Shape), in[1].BroadcastTo(dst.Shape), f.scale)
	return nil
}

func (f add) Gradient(c Call, i int) Term {
	grad := c.SumTo(c.Grad, c.In[i].Shape)
	if i == 0 {
		return grad
	}
	return c.Scale(f.scale, grad)
}

type multiply struct {
	Elementwise
	scale float64
	mean  bool
	axis  int
}

func (multiply) Name() string { return "Mul" }

func (f multiply) Eval(dst dense.Array, in []dense.Array) error {
	if f.mean && dst.Len() > 0 {
		f.scale /= float64(dst.Len() / dst.Shape[f.axis])
	}
	dense.Multiply(dst, in[0].BroadcastTo(dst.Shape), in[1].BroadcastTo(dst.Shape), f.scale)
	return nil
}

func (f multiply) Gradient(c Call, i int) Term {
	return c.SumTo(c.elementwise(f, c.Grad, c.In[1-i]), c.In[i].Shape)
}

type masked struct{ Elementwise }

func (masked) Name() string { return "Masked" }

func (masked) Eval(dst dense.Array, in []dense.Array) error {
	dense.Masked(dst.View(), in[0].BroadcastTo(dst.Shape), in[1].BroadcastTo(dst.Shape))
	return nil
}

func (masked) Gradient(c Call, _ int) Term { return c.SumTo(c.Masked(c.Grad, c.In[1]), c.In[0].Shape) }

// SumTo adds up x along the axes over which shape broadcasts to it.
func (b *Builder) SumTo(x Term, shape tensor.Shape) Term {
	if x.Shape.TotalSize() == shape.TotalSize() {
		return b.Reshape(x, shape)
	}
	return b.Apply(Sum{}, shape, x)
}

// Sum is the Function that SumTo applies.
type Sum struct{}

// Name implements [Function].
func (Sum) Name() string { return "Sum" }

// Eval implements [Function].
func (Sum) Eval(dst dense.Array, in []dense.Array) error {
	dense.Sum(dst, in[0])
	return nil
}

// Resize implements [Resizer].
func (Sum) Resize(r *Resizing) {
	out, in := slices.Clone(r.Out[0]), r.In[0]
	for back := 1; back <= len(out); back++ {
		if out[len(out)-back] != 1 {
			out[len(out)-back] = in[len(in)-back]
		}
	}
	r.Out[0] = out
}

// Gradient implements [Function].
func (Sum) Gradient(c Call, _ int) Term { return c.Apply(repeat{}, c.In[0].Shape, c.Grad) }

// Constant returns values, repeated to fill shape, in like's dtype and graph.
// Unlike Gorgonia's constants, it is told from others by all of its values.
func (b *Builder) Constant(like Term, shape tensor.Shape, values ...float64) Term {
	return b.Apply(constant{slices.Clone(values)}, shape, like.Detached().ShapeOnly())
}

type constant struct{ values []float64 }

func (constant) Name() string { return "Constant" }

func (f constant) Eval(dst dense.Array, _ []dense.Array) error {
	dense.Fill(dst, f.values)
	return nil
}

func (f constant) Resize(r *Resizing) {
	if slices.Equal(r.Out[0], r.Was[0]) && len(f.values) == 1 {
		r.Out[0] = r.In[0]
	}
}

func (constant) Gradient(Call, int) Term { return Term{} } // its operand is detached
