package softmax

import (
	"fmt"
	"math"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

// over returns an array that is laid over shape. It lacks the axes whose bits are set.
func over(shape []int, lacks int, allocate func(n int) Array) array.Broadcast {
	strides, n := make([]int, len(shape)), 1
	for d := len(shape) - 1; d >= 0; d-- {
		if lacks>>d&1 == 0 {
			strides[d], n = n, n*shape[d]
		}
	}
	return array.Broadcast{Array: allocate(n), Shape: shape, Strides: strides}
}

// axesOf cuts each of a layout's three lengths in two.
func axesOf(l array.Layout) (shape []int) {
	for _, n := range []int{l.Outer, l.N, l.Inner} {
		factor := 1
		for _, f := range []int{2, 3, 5, 7} {
			if n > 0 && n%f == 0 {
				factor = f
			}
		}
		shape = append(shape, factor, n/factor)
	}
	return shape
}

// eachBiased calls test with inputs that have a bias, and the same with their sum stored.
func eachBiased(test func(name string, biased, stored Input)) {
	r := kerneltest.Seeded(21)
	for _, l := range layouts() {
		for trial := range 12 {
			if l.Size() == 0 || !affordable(l, 5000, trial) {
				continue
			}
			shape, kind := axesOf(l), []array.Kind{array.Float32, array.Float64, array.Float16}[trial%3]
			xLacks, sumKind := r.IntN(64), array.Float32
			biasLacks := r.IntN(64) &^ xLacks
			if kind == array.Float64 {
				sumKind = kind
			}
			normal := func(n int) Array { return arrayFrom(kind, draw[float64](r, source{0, 3}, n)) }
			x, bias := over(shape, xLacks, normal), over(shape, biasLacks, normal)
			if bias.Len() > 3 {
				bias.Set(r.IntN(bias.Len()), -inf)
			}
			stored := Input{X: newArray(sumKind, l.Size()), Layout: l}
			for i := range l.Size() {
				stored.X.Set(i, broadcastAt(x, i)+broadcastAt(bias, i))
			}
			if r.IntN(3) == 0 {
				stored.Mask = over(shape, r.IntN(64), func(n int) Array { return onHeap(array.Bool, n) })
				for i := range stored.Mask.Len() {
					array.Elements[bool](stored.Mask.Array)[i] = r.IntN(4) > 0
				}
			}
			biased := Input{X: x.Array, XStrides: x.Strides, Bias: bias, Layout: l, Mask: stored.Mask}
			onEveryISA(func() {
				test(fmt.Sprintf("%v, kind %d, %v of shape %v, strides %v and %v", isa.Active(), kind, l, shape, x.Strides, bias.Strides), biased, stored)
			})
		}
	}
}

// The functions of a stored sum have been checked against the oracle.
func TestBiasGivesTheFunctionOfTheStoredSum(t *testing.T) {
	eachBiased(func(name string, biased, stored Input) {
		kind, tolerance := stored.X.Kind(), 0x1p-22
		if kind == array.Float64 {
			tolerance = 0x1p-51
		}
		results := func(in Input) Array {
			all := newArray(kind, in.Lanes()+2*in.Size())
			LogSumExp(all.Slice(2*in.Size(), in.Lanes()), in)
			in.Temperature = 0.7
			Softmax(all.Slice(0, in.Size()), in)
			LogSoftmax(all.Slice(in.Size(), in.Size()), in)
			return all
		}
		got, want := results(biased), results(stored)
		for i := range want.Len() {
			if got.At(i) != want.At(i) && !(math.Abs(got.At(i)/want.At(i)-1) <= tolerance) {
				t.Fatalf("%s: number %d is %v, want %v", name, i, got.At(i), want.At(i))
			}
		}
	})
}

func TestGradientsInBroadcastOperands(t *testing.T) {
	eachBiased(func(name string, in, stored Input) {
		kind := stored.X.Kind()
		g, whole := arrayFrom(kind, draw[float64](kerneltest.Seeded(1), source{0, 1}, in.Lanes())), newArray(kind, in.Size())
		LogSumExpBackward(whole, g, stored)

		dx := array.Broadcast{Array: newArray(kind, in.X.Len()), Shape: in.Bias.Shape, Strides: in.XStrides}
		dBias := array.Broadcast{Array: newArray(kind, in.Bias.Len()), Shape: in.Bias.Shape, Strides: in.Bias.Strides}
		BiasedLogSumExpBackward(dx.Array, dBias.Array, g, in)
		checkSum(t, name+", in x", dx, whole)
		checkSum(t, name+", in the bias", dBias, whole)

		clear(dBias.Bytes())
		BiasedLogSumExpBackward(absent, dBias.Array, g, in)
		checkSum(t, name+", in the bias alone", dBias, whole)

		clear(dx.Bytes())
		tile.SumTo(dx, whole)
		checkSum(t, name+", by SumTo", dx, whole)
	})
}

// checkSum requires that got is terms, added up along the axes that it lacks.
func checkSum(t *testing.T, name string, got array.Broadcast, terms Array) {
	t.Helper()
	positions := array.Broadcast{Array: newArray(array.Float64, got.Len()), Shape: got.Shape, Strides: got.Strides}
	for i := range got.Len() {
		positions.Set(i, float64(i))
	}
	want, size := make([]float64, got.Len()), make([]float64, got.Len())
	for i := range terms.Len() {
		at := int(broadcastAt(positions, i))
		want[at] += terms.At(i)
		size[at] += math.Abs(terms.At(i))
	}
	tolerance := 0x1p-21
	if got.Kind() == array.Float64 {
		tolerance = 1e-13
	}
	for i := range want {
		if !(math.Abs(got.At(i)-want[i]) <= tolerance*size[i]) {
			t.Fatalf("%s: element %d is %v, want %v", name, i, got.At(i), want[i])
		}
	}
}
