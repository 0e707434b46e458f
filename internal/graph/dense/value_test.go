package dense_test

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift/internal/graph/dense"
)

func viewOf(t *testing.T, value gorgonia.Value) dense.View {
	t.Helper()
	v, err := dense.ViewOf(value)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func matrix() *tensor.Dense {
	return tensor.New(tensor.WithShape(2, 3), tensor.WithBacking([]float32{1, 2, 3, 4, 5, 6}))
}

func TestViewOfEveryStorage(t *testing.T) {
	transposed := matrix()
	if err := transposed.T(); err != nil {
		t.Fatal(err)
	}
	slice := func(slices ...tensor.Slice) gorgonia.Value {
		v, err := matrix().Slice(slices...)
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
	for name, c := range map[string]struct {
		value      gorgonia.Value
		contiguous bool
		want       []float64
	}{
		"a matrix":    {matrix(), true, []float64{1, 2, 3, 4, 5, 6}},
		"transposed":  {transposed, false, []float64{1, 4, 2, 5, 3, 6}},
		"a row":       {slice(gorgonia.S(1)), true, []float64{4, 5, 6}},
		"a column":    {slice(nil, gorgonia.S(1)), false, []float64{2, 5}},
		"two columns": {slice(nil, gorgonia.S(1, 3)), false, []float64{2, 3, 5, 6}},
		"a scalar":    {gorgonia.NewF64(7), true, []float64{7}},
		"a bool":      {gorgonia.NewB(true), true, []float64{1}},
	} {
		v := viewOf(t, c.value)
		wantValues(t, name, v, c.want...)
		wantValues(t, name+", as an Array", v.Array().View(), c.want...)
		if _, ok := v.Contiguous(); ok != c.contiguous {
			t.Errorf("%s: contiguous is %v", name, ok)
		}
	}
}

func TestViewOfRefuses(t *testing.T) {
	released, overrun := matrix().ShallowClone(), matrix()
	released.Raw, overrun.Raw = nil, overrun.Raw[:20]
	for want, value := range map[string]gorgonia.Value{
		"not a scalar or a *tensor.Dense":  nil,
		"is nil":                           (*tensor.Dense)(nil),
		"a mask of its own":                tensor.New(tensor.WithBacking([]float64{1, 2}, []bool{true, false})),
		"overruns the tensor's 0 elements": released,
		"overruns the tensor's 5 elements": overrun,
	} {
		if _, err := dense.ViewOf(value); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestSetFollowsTheStridesAndRounds(t *testing.T) {
	a := dense.New(dense.BFloat16, tensor.Shape{2, 2})
	if stored := a.View().Permute([]int{1, 0}).Set(1, 257); stored != 256 {
		t.Errorf("stored %v, want 256", stored)
	}
	wantValues(t, "Set", a.View(), 0, 0, 256, 0)
}

func TestOverlaps(t *testing.T) {
	a := dense.New(tensor.Float32, tensor.Shape{2, 3})
	if !a.Overlaps(a.Part(1)) || a.Part(0).Overlaps(a.Part(1)) || a.Overlaps(dense.Array{}) {
		t.Error("an array overlaps its parts, and nothing else does")
	}
}

func TestValueIsWhatPackageTensorWouldMake(t *testing.T) {
	for _, shape := range []tensor.Shape{{1}, {1, 1}, {3, 1}, {2, 3, 4}, {2, 0, 3}} {
		got, want := dense.New(dense.Float16, shape).Value(), tensor.New(tensor.Of(dense.Float16), tensor.WithShape(shape...))
		if !reflect.DeepEqual(got, want) {
			t.Errorf("shape %v: got %#v, want %#v", shape, *got.(*tensor.Dense), *want)
		}
	}
}

func TestGorgoniasReshapeCopiesOnlyTheValueMadeForIt(t *testing.T) {
	for _, shape := range []tensor.Shape{nil, {1}, {1, 1}, {1, 3}, {2, 3}} {
		a := array(tensor.Float32, shape, 7)
		for shares, value := range map[bool]gorgonia.Value{true: a.Value(), false: a.CopyOnReshapeValue()} {
			if !slices.Equal(value.Shape(), shape) {
				t.Fatalf("shape %v: got %v", shape, value.Shape())
			}
			input := gorgonia.NodeFromAny(gorgonia.NewGraph(), a.Value())
			flat, err := gorgonia.Must(gorgonia.Reshape(input, tensor.Shape{1, 1, a.Len()})).Op().Do(value)
			if err != nil {
				t.Fatal(err)
			}
			sevens := slices.Repeat([]float64{7}, a.Len())
			wantValues(t, "the Reshape", viewOf(t, flat), sevens...)
			if viewOf(t, flat).Overlaps(viewOf(t, value).Array()) != shares {
				t.Errorf("shape %v: sharing is not %v", shape, shares)
			}
			if header, ok := value.(*tensor.Dense); ok {
				tensor.ReturnTensor(header)
				wantValues(t, "after a release", viewOf(t, a.Value()), sevens...)
			}
		}
	}
}

func TestConvertIntegers(t *testing.T) {
	of := func(backing any) dense.Array { return viewOf(t, tensor.New(tensor.WithBacking(backing))).Array() }
	ints, bools := dense.New(tensor.Int, tensor.Shape{2}), dense.New(tensor.Bool, tensor.Shape{2})
	for _, backing := range []any{
		[]int{0, 100}, []int8{0, 100}, []int16{0, 100}, []int32{0, 100}, []int64{0, 100},
		[]uint{0, 100}, []uint8{0, 100}, []uint16{0, 100}, []uint32{0, 100}, []uint64{0, 100},
	} {
		if err := dense.ConvertIntegers(ints, of(backing)); err != nil || !slices.Equal(ints.Ints(), []int{0, 100}) {
			t.Errorf("%T: got %v, %v", backing, ints.Ints(), err)
		}
		if err := dense.ConvertIntegers(bools, of(backing)); err != nil {
			t.Error(err)
		}
		wantValues(t, "as bools", bools.View(), 0, 1)
	}
	if dense.ConvertIntegers(ints, of([]uint64{0, math.MaxUint64})) == nil {
		t.Errorf("the largest uint64 became %v", ints.Ints()[1])
	}
}

func TestShapes(t *testing.T) {
	type shape = tensor.Shape
	for _, c := range []struct {
		a, b, joint shape
		alike       bool
	}{
		{shape{2, 3}, shape{3}, shape{2, 3}, false},
		{shape{3, 1}, shape{3}, shape{3, 3}, true},
		{nil, shape{1, 1}, shape{1, 1}, true},
		{shape{0, 1}, shape{1, 4}, shape{0, 4}, false},
		{shape{2, 3}, shape{3, 2}, nil, false},
	} {
		if joint, ok := dense.BroadcastShapes(c.a, c.b); !slices.Equal(joint, c.joint) || ok != (c.joint != nil) {
			t.Errorf("BroadcastShapes(%v, %v) = %v, %v", c.a, c.b, joint, ok)
		}
		if dense.EqualSqueezed(c.a, c.b) != c.alike {
			t.Errorf("EqualSqueezed(%v, %v) is not %v", c.a, c.b, c.alike)
		}
	}
}
