package autodiff

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// byIndices is Gorgonia's ByIndices or, if adjoint, its gradient, which adds each
// part of its operand into the place that the part's index names.
type byIndices struct {
	axis    int
	adjoint bool
}

func (byIndices) Name() string { return "ByIndices" }

func (f byIndices) Eval(dst dense.Array, in []dense.Array) error {
	picked, whole, indices := dst, in[0], in[1].Ints()
	if f.adjoint {
		picked, whole = whole, picked
	}
	outer, length, inner := around(whole.Shape, f.axis)
	picked.Shape, whole.Shape = tensor.Shape{outer, len(indices), inner}, tensor.Shape{outer, length, inner}
	clear(dst.Bytes())
	for j, index := range indices {
		if index < 0 || index >= length {
			return fmt.Errorf("index %d is out of range for an axis of length %d", index, length)
		}
		for i := range outer {
			to, from := picked.Part(i).Part(j).View(), whole.Part(i).Part(index).View()
			if f.adjoint {
				to, from = from, to
			}
			dense.Add(to, to, from, 1)
		}
	}
	return nil
}

func (f byIndices) Gradient(c graph.Call, _ int) graph.Term {
	return c.Apply(byIndices{f.axis, !f.adjoint}, c.In[0].Shape, c.Grad, c.In[1])
}

// validateByIndices refuses a ByIndices with the fault that validateReduction describes.
func validateByIndices(n *gorgonia.Node) error {
	if graph.BuiltinName(n.Op()) != "byIndicesOp" {
		return nil
	}
	axis, shape := intField(n.Op(), "axis"), graph.Children(n)[0].Shape()
	if outer, length, _ := around(shape, axis); outer > 1 && length != 2 && axis < len(shape)-1 {
		return fmt.Errorf("%v: Gorgonia indexes axis %d of shape %v wrongly; Transpose that axis to the front", n, axis, shape)
	}
	return nil
}
