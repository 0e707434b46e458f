package dense

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// ViewOf returns the memory of a scalar or a dense tensor.
func ViewOf(value gorgonia.Value) (View, error) {
	var data []byte
	switch v := value.(type) {
	case *tensor.Dense:
		return viewOfTensor(v)
	case scalarTensor:
		return viewOfTensor(v.Dense)
	case *gorgonia.F32:
		data = bytesOf(v)
	case *gorgonia.F64:
		data = bytesOf(v)
	case *gorgonia.I:
		data = bytesOf(v)
	case *gorgonia.I32:
		data = bytesOf(v)
	case *gorgonia.I64:
		data = bytesOf(v)
	case *gorgonia.U8:
		data = bytesOf(v)
	case *gorgonia.B:
		data = bytesOf(v)
	default:
		return View{}, fmt.Errorf("the value is a %T, not a scalar or a *tensor.Dense", value)
	}
	return View{Dtype: value.Dtype(), data: data}, nil
}

func viewOfTensor(t *tensor.Dense) (View, error) {
	switch {
	case t == nil || t.Dtype().Type == nil:
		return View{}, errors.New("the tensor is nil or has been released")
	case !t.IsNativelyAccessible():
		return View{}, errors.New("the tensor is not in main memory")
	case len(t.Mask()) > 0:
		return View{}, errors.New("the tensor carries a mask of its own; pass that as the Mask option")
	}
	v := View{Dtype: t.Dtype(), Shape: t.Shape(), data: t.Raw, strides: t.Strides()}
	if len(v.strides) != len(v.Shape) {
		// A column-major vector has one stride whatever its rank, or none for one element.
		v.strides = slices.Repeat([]int{tensor.ProdInts(v.strides)}, len(v.Shape))
	}
	last := 0
	for axis, length := range v.Shape {
		last += (length - 1) * v.strides[axis]
	}
	if held := len(v.data) / int(v.Dtype.Size()); v.Shape.TotalSize() > 0 && last >= held {
		return View{}, fmt.Errorf("shape %v with strides %v overruns the tensor's %d elements", v.Shape, v.strides, held)
	}
	return v, nil
}

// Value returns a Gorgonia value in a's memory. A tensor has a header of its
// own, which Gorgonia may reshape or release without harm to a.
func (a Array) Value() gorgonia.Value {
	switch {
	case len(a.Shape) == 0 && a.Dtype == tensor.Float32:
		return (*gorgonia.F32)(&Floats[float32](a)[0])
	case len(a.Shape) == 0 && a.Dtype == tensor.Float64:
		return (*gorgonia.F64)(&Floats[float64](a)[0])
	}
	return a.tensorLike(prototypes[a.Dtype].plain)
}

// CopyOnReshapeValue is Value, but of a kind that gorgonia.Reshape copies where
// it would share a plain one: a view or, for a scalar, a tensor of rank 0.
func (a Array) CopyOnReshapeValue() gorgonia.Value {
	switch {
	case len(a.Shape) == 0 && (a.Dtype == tensor.Float32 || a.Dtype == tensor.Float64):
		return scalarTensor{tensor.New(tensor.FromScalar(a.Value().Data()))}
	case a.Len() == 0:
		return a.Value()
	}
	return a.tensorLike(prototypes[a.Dtype].view)
}

// tensorLike returns a copy of prototype with a's shape and memory. That takes
// two allocations, which is several fewer than tensor.New.
func (a Array) tensorLike(prototype *tensor.Dense) *tensor.Dense {
	if len(a.Shape) == 0 {
		// LispMachine panics on a tensor of rank 0 whose dtype has no scalar type.
		a.Shape = tensor.Shape{1}
	}
	rank := len(a.Shape)
	ints := make([]int, 2*rank)
	shape, strides := ints[:rank:rank], ints[rank:]
	for axis, length := range a.Shape {
		shape[axis], strides[axis] = length, a.Shape[axis+1:].TotalSize()
	}
	t := *prototype
	t.AP, t.Raw = tensor.MakeAP(shape, strides, 0, 0), a.data
	return &t
}

type prototype struct{ plain, view *tensor.Dense }

// prototypes has a small tensor, and a view of it, for each dtype that a result can have.
var prototypes = func() map[tensor.Dtype]prototype {
	all := make(map[tensor.Dtype]prototype)
	dtypes := []tensor.Dtype{tensor.Float64, tensor.Float32, Float16, BFloat16, tensor.Bool}
	for _, dtype := range slices.AppendSeq(dtypes, maps.Keys(integerConverters)) {
		plain := tensor.New(tensor.Of(dtype), tensor.WithShape(2))
		view, _ := plain.Slice() // the whole of a tensor is never out of range
		all[dtype] = prototype{plain, view.(*tensor.Dense)}
	}
	return all
}()

// A scalarTensor is a tensor of rank 0 that is not a *tensor.Dense.
type scalarTensor struct{ *tensor.Dense }

// Data returns a slice, without which the machines' watch for NaN panics.
func (s scalarTensor) Data() any {
	if s.Dtype() == tensor.Float32 {
		return s.Float32s()
	}
	return s.Float64s()
}
