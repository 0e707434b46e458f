package autodiff

import (
	"fmt"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph"
	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

func reshapeRule(c graph.Call, _ int) graph.Term { return c.Reshape(c.Grad, c.In[0].Shape) }

func transposeRule(order []int) rule {
	return func(c graph.Call, _ int) graph.Term { return c.Unpermute(c.Grad, order) }
}

func concatRule(axis int) rule {
	return func(c graph.Call, i int) graph.Term {
		start := 0
		for _, before := range c.In[:i] {
			start += before.Shape[axis]
		}
		return c.Apply(gather{section{axis: axis, start: start}}, c.In[i].Shape, c.Grad)
	}
}

// broadcast copies a term, and broadcasts it to the shape of another.
type broadcast struct {
	tag int64 // keeps copies of one node from merging
}

// apply broadcasts t to the shape of like. The node depends on others too, but ignores them.
func (f broadcast) apply(b *graph.Builder, t, like graph.Term, others ...graph.Term) graph.Term {
	in := []graph.Term{t}
	for _, t := range append([]graph.Term{like}, others...) {
		in = append(in, t.Detached().ShapeOnly())
	}
	return b.Apply(f, like.Shape, in...)
}

func (broadcast) Name() string { return "Broadcast" }

func (broadcast) Eval(dst dense.Array, in []dense.Array) error {
	dense.Copy(dst, in[0].BroadcastTo(dst.Shape))
	return nil
}

func (broadcast) Resize(r *graph.Resizing) {
	r.Broadcasts(0, r.In[1])
	r.Out[0] = r.In[1]
}

func (broadcast) Gradient(c graph.Call, _ int) graph.Term { return c.SumTo(c.Grad, c.In[0].Shape) }

// A section is evenly spaced indices along one axis of a whole array. How many
// follows from the size of the part.
type section struct {
	axis, start int
	slicer      slicer // if set, it gives the start and the step
}

// A slicer is Gorgonia's Slice operator, whose range UnsafeLet can change
// between runs.
type slicer interface{ IsSlice() tensor.Slice }

func sectionOf(op gorgonia.Op) section {
	return section{axis: intField(op, "along"), slicer: op.(slicer)}
}

// around returns the sizes of shape before axis, along it and after it.
func around(shape tensor.Shape, axis int) (outer, length, inner int) {
	return shape[:axis].TotalSize(), shape[axis], shape[axis+1:].TotalSize()
}

// eachRun calls visit with the bytes of each contiguous run of part, and those of
// the same run of whole.
func (s section) eachRun(part, whole dense.Array, visit func(part, whole []byte)) error {
	start, step := s.start, 1
	if s.slicer != nil {
		if r := s.slicer.IsSlice(); r != nil && r.End() > r.Start() {
			start, step = r.Start(), max(r.Step(), 1)
		}
	}
	outer, length, inner := around(whole.Shape, s.axis)
	count := part.Len() / (outer * inner)
	if start < 0 || start+(count-1)*step >= length {
		return fmt.Errorf("axis %d of shape %v has no %d indices from %d in steps of %d", s.axis, whole.Shape, count, start, step)
	}
	p, w := part.Kernel(), whole.Kernel()
	for i := range outer {
		for j := range count {
			visit(p.Slice((i*count+j)*inner, inner).Bytes(), w.Slice((i*length+start+j*step)*inner, inner).Bytes())
		}
	}
	return nil
}

// gather takes a section out of its operand.
type gather struct{ section }

func (gather) Name() string { return "Gather" }

func (f gather) Eval(dst dense.Array, in []dense.Array) error {
	return f.eachRun(dst, in[0], func(part, whole []byte) { copy(part, whole) })
}

func (f gather) Gradient(c graph.Call, _ int) graph.Term {
	return c.Apply(scatter(f), c.In[0].Shape, c.Grad)
}

// scatter puts its operand into a section of zeros.
type scatter struct{ section }

func (scatter) Name() string { return "Scatter" }

func (f scatter) Eval(dst dense.Array, in []dense.Array) error {
	clear(dst.Bytes())
	return f.eachRun(in[0], dst, func(part, whole []byte) { copy(whole, part) })
}

func (f scatter) Gradient(c graph.Call, i int) graph.Term {
	return c.Apply(gather(f), c.In[i].Shape, c.Grad)
}
