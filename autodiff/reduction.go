package autodiff

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
)

// collapsed returns shape with a length of one on each of axes.
func collapsed(shape tensor.Shape, axes []int) tensor.Shape {
	shape = slices.Clone(shape)
	for _, axis := range axes {
		shape[axis] = 1
	}
	return shape
}

func sumRule(axes []int) rule {
	return func(c graph.Call, _ int) graph.Term {
		return broadcast{}.apply(c.Builder, c.Reshape(c.Grad, collapsed(c.In[0].Shape, axes)), c.In[0])
	}
}

// maxRule shares the gradient among ties. Gorgonia gives all of it to each.
func maxRule(axes []int) rule {
	return func(c graph.Call, _ int) graph.Term {
		shape := collapsed(c.In[0].Shape, axes)
		largest := applyPointwise(c.Builder, "==", c.In[0].Detached(), c.Reshape(c.Out.Detached(), shape))
		return c.Mul(largest, applyPointwise(c.Builder, "÷", c.Reshape(c.Grad, shape), c.SumTo(largest, shape)))
	}
}

// repeatRule is for the operator behind Gorgonia's broadcasts, which repeats
// each element along one axis.
func repeatRule(axis int) rule {
	return func(c graph.Call, _ int) graph.Term {
		size, inner := c.In[0].Shape.TotalSize(), c.Out.Shape[axis+1:].TotalSize()
		copies := c.Reshape(c.Grad, tensor.Shape{size / inner, c.Out.Shape.TotalSize() / size, inner})
		return c.Reshape(c.SumTo(copies, tensor.Shape{size / inner, 1, inner}), c.In[0].Shape)
	}
}

// validateReduction refuses a Sum or Max that package tensor gets wrong. That takes
// the axes in order, and for one between the first and the last it steps from
// block to block as if the axis had length two.
func validateReduction(n *gorgonia.Node) error {
	if name := graph.BuiltinName(n.Op()); name != "sumOp" && name != "maxOp" {
		return nil
	}
	axes, shape := intsField(n.Op(), "along"), graph.Children(n)[0].Shape()
	slices.Sort(axes)
	left := slices.Clone(shape)
	for done, axis := range axes {
		i := axis - done
		if i > 1 && i < len(left)-1 && left[1:i].TotalSize() > 1 && left[i] != 2 {
			return fmt.Errorf("%v: Gorgonia reduces axis %d of shape %v wrongly; Reshape to rank 3 first", n, axis, shape)
		}
		left = slices.Delete(left, i, i+1)
	}
	return nil
}
