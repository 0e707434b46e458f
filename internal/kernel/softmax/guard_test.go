//go:build linux || darwin

package softmax

import (
	"bytes"
	"fmt"
	"runtime/debug"
	"testing"
	"unsafe"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

// A fence hands out arrays that have an unreadable page on either side.
type fence struct {
	t      *testing.T
	rooms  [][]byte
	arrays []Array
	gap    int // elements between an array and the page before it, or -1 to end at the page after
}

const (
	roomSize = 512 << 10
	paint    = 0xa5
	margin   = 128 // bytes around an array that are checked for stray writes
)

func (f *fence) allocate(kind array.Kind, n int) Array {
	if len(f.arrays) == len(f.rooms) {
		f.rooms = append(f.rooms, array.Floats(kerneltest.Fenced[float64](f.t, roomSize/8)).Bytes())
	}
	i := len(f.arrays)
	f.arrays = append(f.arrays, array.FromBytes(kind, f.rooms[i][:n*kind.Size()]))
	before, inside, after := f.split(i)
	for _, s := range [][]byte{before, after} {
		for j := range s {
			s[j] = paint
		}
	}
	f.arrays[i] = array.FromBytes(kind, inside)
	return f.arrays[i]
}

// split returns array i and the margins that its room has space for.
func (f *fence) split(i int) (before, inside, after []byte) {
	a, room := f.arrays[i], f.rooms[i]
	start, size := f.gap*a.Kind().Size(), a.Len()*a.Kind().Size()
	if f.gap < 0 {
		start = roomSize - size
	}
	return room[max(start-margin, 0):start], room[start:][:size], room[start+size : min(start+size+margin, roomSize)]
}

func (f *fence) marginsIntact() bool {
	for i := range f.arrays {
		before, _, after := f.split(i)
		if bytes.Count(before, []byte{paint})+bytes.Count(after, []byte{paint}) != len(before)+len(after) {
			return false
		}
	}
	return true
}

func (o *operands) inputs() []byte {
	return bytes.Join([][]byte{o.in.X.Bytes(), o.g.Bytes(), o.perLane.Bytes(), o.mask.Bytes()}, nil)
}

// exercise runs every function out of place and in place.
func (f *fence) exercise(l array.Layout, kind array.Kind, gap int) {
	f.arrays, f.gap = f.arrays[:0], gap
	o := newOperands(l, kind, f.allocate)
	inputs, x := o.inputs(), bytes.Clone(o.in.X.Bytes())
	inPlace := *o
	inPlace.dst = o.in.X
	onEveryISA(func() {
		for _, fn := range functions {
			fail := func(what string) {
				f.t.Fatalf("%s: %s of %v, kind %d, gap %d: %s", isa.Active().String(), fn.name, l, kind, gap, what)
			}
			copy(o.dst.Bytes(), x)
			if fault := faultIn(func() { fn.call(o) }); fault != nil {
				fail(fmt.Sprint(fault))
			}
			if !bytes.Equal(inputs, o.inputs()) {
				fail("changed an input")
			}
			if fault := faultIn(func() { fn.call(&inPlace) }); fault != nil {
				fail(fmt.Sprint(fault))
			}
			if !bytes.Equal(o.dst.Bytes(), o.in.X.Bytes()) {
				fail("differs in place")
			}
			if copy(o.in.X.Bytes(), x); !f.marginsIntact() {
				fail("wrote outside its arrays")
			}
		}
	})
}

func faultIn(f func()) (fault any) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { fault = recover() }()
	f()
	return nil
}

func TestStaysWithinItsArrays(t *testing.T) {
	f := &fence{t: t}
	for n := 1; n <= 300; n++ {
		if testing.Short() && n > 40 && n%37 != 0 {
			continue
		}
		shapes := []array.Layout{shape(1, n, 1), shape(2, n, 1), shape(1, 2, n), shape(n, 3, 1), shape(1, n, 3), shape(3, n, 2)}
		for _, kind := range []array.Kind{array.Float32, array.Float64, halfKinds[n%2]} {
			for _, l := range shapes {
				f.exercise(l, kind, -1)
			}
			f.exercise(shapes[n%len(shapes)], kind, 0)
			if n%17 == 0 {
				f.exercise(shape(3*tile.MaxRows, n, 1), kind, -1) // tiles that look ahead
			}
			// Ending at the page gave a length one alignment. These give it the others.
			for gap := range 64 / kind.Size() {
				if exhaustive() || gap == n*7%(64/kind.Size()) {
					f.exercise(shapes[(n+gap)%3], kind, gap)
				}
			}
		}
	}
}

// An empty array has no memory at all, so any access would fault.
func TestEmptyLanesTouchNothing(t *testing.T) {
	eachISA(t, func(t *testing.T) {
		for _, kind := range []array.Kind{array.Float32, array.Float64, array.Float16} {
			none, l := array.FromBytes(kind, nil), shape(2, 0, 3)
			o := &operands{dst: none, saved: none, other: none, g: none, reduced: newArray(kind, 6), perLane: newArray(kind, 6), in: Input{X: none, Layout: l}, classes: make([]int, 6)}
			o.mask, o.weights = array.Broadcast{Array: array.Bools(nil), Shape: []int{0}, Strides: []int{1}}, array.Broadcast{Array: none, Shape: []int{0}, Strides: []int{1}}
			o.biased = Input{X: none, XStrides: o.weights.Strides, Bias: o.weights, Layout: l}
			for _, fn := range functions {
				if fault := faultIn(func() { fn.call(o) }); fault != nil {
					t.Errorf("%s, kind %d: %v", fn.name, kind, fault)
				}
			}
		}
	})
}

func TestFenceCatchesAnOverrun(t *testing.T) {
	f := &fence{t: t, gap: -1}
	x := array.Floats(unsafe.Slice(&array.Elements[float32](f.allocate(array.Float32, 99))[0], 100))
	if faultIn(func() { LogSumExp(Array{}, Input{X: x, Layout: shape(1, 100, 1)}) }) == nil {
		t.Error("reading one element too many went unnoticed")
	}
}
