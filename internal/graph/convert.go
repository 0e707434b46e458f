package graph

import (
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// Convert returns floats in another floating-point dtype, or integers as Int or Bool.
func (b *Builder) Convert(x Term, dtype tensor.Dtype) Term {
	if x.Dtype == dtype {
		return x
	}
	return b.ApplyAs(Conversion{}, Spec{Dtype: dtype, Shape: x.Shape}, x)
}

// Conversion is the Function that Convert applies. To its operand's own dtype it is a copy.
type Conversion struct{}

// Name implements [Function].
func (Conversion) Name() string { return "Cast" }

// Eval implements [Function].
func (Conversion) Eval(dst dense.Array, in []dense.Array) error {
	if dense.IsInteger(in[0].Dtype) {
		return dense.ConvertIntegers(dst, in[0])
	}
	tile.Convert(dst.Kernel(), in[0].Kernel())
	return nil
}

// Resize implements [Resizer].
func (Conversion) Resize(r *Resizing) { r.Out[0] = r.In[0] }

// Gradient implements [Function].
func (Conversion) Gradient(c Call, _ int) Term { return c.Grad }
