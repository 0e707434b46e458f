package graph

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// operands returns the children's values as contiguous arrays, and describes the
// results. An operand that is ShapeOnly has no elements, unless readAll is set.
func (s *signature) operands(values []gorgonia.Value, w *workspace, readAll bool) ([]dense.Array, []Spec, error) {
	if len(values) != s.arity {
		return nil, nil, fmt.Errorf("got %d operands, want %d", len(values), s.arity)
	}
	for i := range s.in {
		in := &s.in[i]
		if !in.Present() {
			continue
		}
		if in.gradientOnly && !readAll {
			w.in[i] = dense.Array{Dtype: in.Dtype, Shape: in.Shape}
			continue
		}
		a, _ := in.fromTuple(values)
		if !a.Present() && in.child != none {
			view, err := dense.ViewOf(values[in.child])
			if err != nil {
				return nil, nil, fmt.Errorf("operand %d: %w", i, err)
			}
			if a = (dense.Array{Dtype: view.Dtype, Shape: view.Shape}); readAll || !in.shapeOnly {
				a = w.operand(i, view)
			}
		}
		switch {
		case !a.Present() && in.shapeOnly: // a saved result that was not computed
			a = dense.Array{Dtype: in.Dtype, Shape: in.Shape}
		case a.Dtype != in.Dtype:
			return nil, nil, in.mismatch(i, a)
		case dense.EqualSqueezed(a.Shape, in.Shape):
			a.Shape = in.Shape
		default:
			a.Shape = slices.Clone(a.Shape) // Gorgonia may recycle a tensor's shape
		}
		w.in[i] = a
	}
	out, err := s.resultSpecs(w.in)
	return w.in, out, err
}

// fromTuple returns the operand's item of its tuple. That is absent if it has no
// tuple, or the item was not computed.
func (in *operand) fromTuple(values []gorgonia.Value) (item dense.Array, overwritable bool) {
	if in.tupleChild != none {
		if t, ok := values[in.tupleChild].(*tuple); ok && in.item < len(t.items) {
			return t.items[in.item], t.overwritable[in.item]
		}
	}
	return dense.Array{}, false
}

func (in *operand) mismatch(i int, a dense.Array) error {
	return fmt.Errorf("operand %d is %v of shape %v, but its node is %v of shape %v", i, a.Dtype, a.Shape, in.Dtype, in.Shape)
}
