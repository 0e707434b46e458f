package dense

import (
	"errors"
	"fmt"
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
	case shieldedScalar:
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
	v := View{t.Dtype(), t.Shape(), t.Strides(), t.Raw}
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

// NewValue returns a value of zeros, and its memory.
func NewValue(dtype tensor.Dtype, shape tensor.Shape) (gorgonia.Value, Array) {
	if len(shape) > 0 {
		t := tensor.New(tensor.Of(dtype), tensor.WithShape(shape...))
		return t, Array{dtype, shape, t.Raw}
	}
	switch dtype {
	case tensor.Float32:
		v := gorgonia.NewF32(0)
		return v, Array{dtype, shape, bytesOf(v)}
	case tensor.Float64:
		v := gorgonia.NewF64(0)
		return v, Array{dtype, shape, bytesOf(v)}
	}
	// LispMachine panics on a tensor of rank 0 whose dtype has no scalar type.
	v, a := NewValue(dtype, tensor.Shape{1})
	return v, a.Part(0)
}

// Publish returns value, which is from [NewValue], under a header of its own,
// which Gorgonia may reshape or release without harm to the next run. If
// shielded, it is of a kind that gorgonia.Reshape copies rather than shares.
func Publish(value gorgonia.Value, shielded bool) (gorgonia.Value, error) {
	t, ok := value.(*tensor.Dense)
	switch {
	case !ok && shielded:
		return shieldedScalar{tensor.New(tensor.FromScalar(value.Data()))}, nil
	case !ok:
		return value, nil
	case !shielded || t.Size() == 0:
		return t.ShallowClone(), nil
	}
	view, err := t.Slice()
	if err != nil {
		return nil, err
	}
	return view, view.Reshape(t.Shape()...) // a view of one element has lost its shape
}

// A shieldedScalar is a tensor of rank 0 that is not a *tensor.Dense.
type shieldedScalar struct{ *tensor.Dense }

// Data returns a slice, without which the machines' watch for NaN panics.
func (s shieldedScalar) Data() any {
	if s.Dtype() == tensor.Float32 {
		return s.Float32s()
	}
	return s.Float64s()
}
