package graph

import (
	"fmt"
	"hash"
	"hash/fnv"
	"slices"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/dense"
)

// An Operator is a Function with the types and shapes of one application.
type Operator struct {
	signature
	buffers buffers
}

type signature struct {
	function   Function
	in         []Term // without nodes, since cloned graphs share their operators
	present    []int  // the place in in of each child
	out        Term
	outType    hm.Type
	inGradient bool
}

var (
	_ gorgonia.SDOp        = (*Operator)(nil)
	_ gorgonia.ADOp        = (*Operator)(nil)
	_ gorgonia.TrainModeOp = (*Operator)(nil)
)

func (b *Builder) operator(f Function, out Term, in []Term) *Operator {
	s := signature{function: f, in: slices.Clone(in), out: out, outType: typeOf(out.Dtype, out.Shape), inGradient: b.inGradient}
	for i, t := range slices.Backward(in) {
		if !t.Present() {
			continue
		}
		s.in[i].node = nil
		s.present = slices.Insert(s.present, 0, i)
		// Gorgonia lets a vector have shape (n, 1); its like must be a vector too.
		if t.Dtype == out.Dtype && len(t.Shape) == 2 && slices.Equal(t.Shape, out.Shape) {
			s.outType = t.node.Type()
		}
	}
	return &Operator{signature: s}
}

func typeOf(dtype tensor.Dtype, shape tensor.Shape) hm.Type {
	if len(shape) == 0 {
		return dtype
	}
	return gorgonia.TensorType{Dims: len(shape), Of: dtype}
}

// Copy returns an equal Operator with buffers of its own.
func (o *Operator) Copy() *Operator { return &Operator{signature: o.signature} }

// Arity returns the number of children.
func (o *Operator) Arity() int { return len(o.present) }

// Type leaves the children's types open, as the Builder has checked them.
func (o *Operator) Type() hm.Type {
	var types []hm.Type
	for i := range o.present {
		types = append(types, hm.TypeVariable('p'+i)) // Gorgonia takes 'b' for the result
	}
	return hm.NewFnType(append(types, o.outType)...)
}

// InferShape returns the shape of the result.
func (o *Operator) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	return slices.Clone(o.out.Shape), nil
}

// ReturnsPtr is false: the result never shares memory with an operand.
func (o *Operator) ReturnsPtr() bool { return false }

// CallsExtern is false.
func (o *Operator) CallsExtern() bool { return false }

// OverwritesInput is -1, for none.
func (o *Operator) OverwritesInput() int { return -1 }

// WriteHash writes all that tells o from another operator on the same children.
func (o *Operator) WriteHash(h hash.Hash) {
	fmt.Fprintf(h, "maxshift %#v %v %v %v %v", o.function, o.present, o.DiffWRT(0), o.out.Dtype, o.out.Shape)
}

// Hashcode returns the hash of what WriteHash writes.
func (o *Operator) Hashcode() uint32 {
	h := fnv.New32a()
	o.WriteHash(h)
	return h.Sum32()
}

// String returns the Function's name.
func (o *Operator) String() string { return o.function.Name() }

// SetTraining counts machines, each of which calls it once when it is made.
func (o *Operator) SetTraining(bool) error {
	o.buffers.machines.Add(1)
	return nil
}

// Do evaluates the Function.
func (o *Operator) Do(values ...gorgonia.Value) (gorgonia.Value, error) {
	views, err := o.views(values)
	if err != nil {
		return nil, err
	}
	memory := o.buffers.acquire()
	defer o.buffers.release(memory)
	in := make([]dense.Array, len(o.in))
	for child, i := range o.present {
		in[i] = memory.contiguous(child, views[child])
		in[i].Shape = o.in[i].Shape
	}
	value, dst := memory.result(o.out.Dtype, o.out.Shape, views)
	if err := o.function.Eval(dst, in); err != nil {
		return nil, fmt.Errorf("%v: %w", o, err)
	}
	return shield(value)
}

// views checks the children's values against the shapes the graph was built for.
func (o *Operator) views(values []gorgonia.Value) ([]dense.View, error) {
	if len(values) != o.Arity() {
		return nil, fmt.Errorf("%v: got %d operands, want %d", o, len(values), o.Arity())
	}
	views := make([]dense.View, len(values))
	for child, value := range values {
		v, err := dense.ViewOf(value)
		if err != nil {
			return nil, fmt.Errorf("%v: operand %d: %w", o, child, err)
		}
		if want := o.in[o.present[child]]; v.Dtype != want.Dtype || !dense.Alike(v.Shape, want.Shape) {
			return nil, fmt.Errorf("%v: operand %d is %v of shape %v, but its node is %v of shape %v",
				o, child, v.Dtype, v.Shape, want.Dtype, want.Shape)
		}
		views[child] = v
	}
	return views, nil
}
