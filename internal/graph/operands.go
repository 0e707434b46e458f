package graph

import (
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// A Resizer is a Function or a MultiFunction that can take operands of other
// lengths than the graph was built for, as for a last short batch.
type Resizer interface {
	// Resize checks the operands' shapes and sets the results'.
	Resize(r *Resizing)
}

// A Resizing is a run on other lengths. Every operand has the rank it had.
type Resizing struct {
	Was, In []tensor.Shape // the operands' when the graph was built, and now
	Out     []tensor.Shape // as built, until Resize changes them

	refused bool
}

// Require refuses the operands unless ok.
func (r *Resizing) Require(ok bool) { r.refused = r.refused || !ok }

// Broadcasts requires that operand i lies over operand over as it did: each of
// its axes is still the other's, or still repeats.
func (r *Resizing) Broadcasts(i, over int) {
	for back := 1; back <= len(r.In[i]); back++ {
		at := func(s tensor.Shape) int { return s[len(s)-back] }
		r.Require(at(r.In[i]) == at(r.In[over]) || at(r.In[i]) == 1 && at(r.Was[i]) == 1)
	}
}

// Follow returns what shape becomes when from, which differs from it only by
// axes of length one, becomes to.
func (r *Resizing) Follow(shape, from, to tensor.Shape) tensor.Shape {
	if slices.Equal(shape, from) {
		return to
	}
	r.Require(dense.EqualSqueezed(shape, from))
	shape = slices.Clone(shape)
	axis := 0
	for i, length := range from {
		if r.Require(length != 1 || to[i] == 1); length == 1 || r.refused {
			continue
		}
		for shape[axis] == 1 {
			axis++
		}
		shape[axis] = to[i]
		axis++
	}
	return shape
}

// operands returns the children's values as contiguous arrays, and the results
// that follow from their shapes. Unread operands are left empty, unless all.
func (s *signature) operands(values []gorgonia.Value, memory *workspace, all bool) ([]dense.Array, []Spec, error) {
	if len(values) != s.arity {
		return nil, nil, fmt.Errorf("got %d operands, want %d", len(values), s.arity)
	}
	arrays := make([]dense.Array, len(s.in))
	for i, in := range s.in {
		if !in.Present() {
			continue
		}
		a := in.stored(values).array
		if !a.Present() && in.child != none {
			view, err := dense.ViewOf(values[in.child])
			if err != nil {
				return nil, nil, fmt.Errorf("operand %d: %w", i, err)
			}
			if a = (dense.Array{Dtype: view.Dtype, Shape: view.Shape}); all || !in.unread {
				a = memory.operand(i, view)
			}
		}
		switch {
		case !a.Present() && in.unread:
			a = dense.Array{Dtype: in.Dtype, Shape: in.Shape}
		case a.Dtype != in.Dtype:
			return nil, nil, in.mismatch(i, a)
		case dense.EqualSqueezed(a.Shape, in.Shape):
			a.Shape = in.Shape
		default:
			a.Shape = slices.Clone(a.Shape)
		}
		arrays[i] = a
	}
	out, err := s.resultsFor(arrays)
	return arrays, out, err
}

func (s *signature) resultsFor(arrays []dense.Array) ([]Spec, error) {
	changed := none
	for i, in := range slices.Backward(s.in) {
		if !slices.Equal(arrays[i].Shape, in.Shape) {
			changed = i
		}
	}
	if changed == none {
		return s.out, nil
	}
	resizer, ok := s.function.(Resizer)
	r := Resizing{refused: !ok}
	for i, in := range s.in {
		r.Was, r.In = append(r.Was, in.Shape), append(r.In, arrays[i].Shape)
		r.Require(len(in.Shape) == len(arrays[i].Shape) && (!s.inGradient || !outgrowsOne(in.Shape, arrays[i].Shape)))
	}
	for _, spec := range s.out {
		r.Out = append(r.Out, spec.Shape)
	}
	if !r.refused {
		resizer.Resize(&r)
	}
	if r.refused {
		return nil, fmt.Errorf("%w; the operands' shapes are %v, and were %v when the graph was built",
			s.in[changed].mismatch(changed, arrays[changed]), r.In, r.Was)
	}
	out := slices.Clone(s.out)
	for k := range out {
		out[k].Shape = r.Out[k]
	}
	return out, nil
}

// outgrowsOne reports whether an axis of length one has changed. A gradient
// built for such an axis leaves out the sums along it.
func outgrowsOne(was, now tensor.Shape) bool {
	for axis, length := range was {
		if length == 1 && now[axis] != 1 {
			return true
		}
	}
	return false
}

// stored returns the operand's part of its store, if it has one and that was filled.
func (in operand) stored(values []gorgonia.Value) result {
	if in.storeChild != none {
		if s, ok := values[in.storeChild].(*store); ok && in.part < len(s.results) {
			return s.results[in.part]
		}
	}
	return result{}
}

func (in operand) mismatch(i int, a dense.Array) error {
	return fmt.Errorf("operand %d is %v of shape %v, but its node is %v of shape %v", i, a.Dtype, a.Shape, in.Dtype, in.Shape)
}
