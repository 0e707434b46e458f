package graph

import (
	"fmt"
	"slices"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

// A Resizer is a Function or a MultiFunction that can take operands of other
// lengths than the graph was built for, as for a last short batch.
type Resizer interface {
	// Resize checks the operands' shapes and sets the results'.
	Resize(r *Resizing)
}

// A Resizing is a run on operands of other lengths. Every operand has the rank it had.
type Resizing struct {
	Was, In []tensor.Shape // the operands' when the graph was built, and now
	Out     []tensor.Shape // as built, until Resize changes them

	refused bool
}

// Require refuses the operands unless ok.
func (r *Resizing) Require(ok bool) { r.refused = r.refused || !ok }

// Broadcasts requires that operand i broadcasts to target as it did: each of its
// axes still has the target's length, or still has length one.
func (r *Resizing) Broadcasts(i int, target tensor.Shape) {
	for back := 1; back <= len(r.In[i]); back++ {
		at := func(s tensor.Shape) int { return s[len(s)-back] }
		r.Require(at(r.In[i]) == at(target) || at(r.In[i]) == 1 && at(r.Was[i]) == 1)
	}
}

// Joint returns the shape that operands i and j broadcast to, and requires that
// each does so as it did.
func (r *Resizing) Joint(i, j int) tensor.Shape {
	joint, ok := dense.BroadcastShapes(r.In[i], r.In[j])
	if r.Require(ok); !ok {
		joint, _ = dense.BroadcastShapes(r.Was[i], r.Was[j])
	}
	r.Broadcasts(i, joint)
	r.Broadcasts(j, joint)
	return joint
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

// resultSpecs describes the results that follow from the shapes of the operands.
func (s *signature) resultSpecs(arrays []dense.Array) ([]Spec, error) {
	for i := range s.in {
		if !slices.Equal(arrays[i].Shape, s.in[i].Shape) {
			return s.resize(arrays, i)
		}
	}
	return s.out, nil
}

// resize asks the Resizer. An error names the operand changed.
func (s *signature) resize(arrays []dense.Array, changed int) ([]Spec, error) {
	resizer, ok := s.function.(Resizer)
	r := Resizing{refused: !ok}
	for i, in := range s.in {
		r.Was, r.In = append(r.Was, in.Shape), append(r.In, arrays[i].Shape)
		r.Require(len(in.Shape) == len(arrays[i].Shape) && (!s.inGradient || !lengthOneChanged(in.Shape, arrays[i].Shape)))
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

// lengthOneChanged reports whether an axis of length one has changed. A gradient
// built for such an axis leaves out the sums along it.
func lengthOneChanged(was, now tensor.Shape) bool {
	for axis, length := range was {
		if length == 1 && now[axis] != 1 {
			return true
		}
	}
	return false
}
