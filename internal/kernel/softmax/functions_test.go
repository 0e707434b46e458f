package softmax

import (
	"bytes"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

// operands are the arrays of a call. A function takes those that it needs.
type operands struct {
	dst, saved, other, reduced, g, perLane Array
	in, biased                             Input
	mask, weights                          array.Broadcast
	classes                                []int
	classWeights                           []float64
}

func (o *operands) under(mask array.Broadcast, temperature float64) Input {
	return Input{X: o.in.X, Layout: o.in.Layout, Mask: mask, Temperature: temperature}
}

// functions calls each entry point, for tests of what they all have in common.
var functions = []struct {
	name string
	call func(o *operands)
}{
	{"Softmax", func(o *operands) { Softmax(o.dst, o.in) }},
	{"MaskedSoftmax", func(o *operands) { Softmax(o.dst, o.under(o.mask, 1e-9)) }},
	{"MaskedLogSumExp", func(o *operands) { LogSumExp(o.reduced, o.under(o.mask, 0)) }},
	{"LogSoftmax", func(o *operands) { LogSoftmax(o.dst, o.in) }},
	{"LogSumExp", func(o *operands) { LogSumExp(o.reduced, o.in) }},
	{"SoftmaxBackward", func(o *operands) { SoftmaxBackward(o.dst, o.g, o.in) }},
	{"LogSoftmaxBackward", func(o *operands) { LogSoftmaxBackward(o.dst, o.g, o.under(o.mask, 0)) }},
	{"LogSumExpBackward", func(o *operands) { LogSumExpBackward(o.dst, o.perLane, o.in) }},
	{"CrossEntropy", func(o *operands) { _ = CrossEntropy(o.reduced, o.in, Loss{Classes: o.classes}) }},
	{"LogSoftmaxAndSoftmax", func(o *operands) { LogSoftmaxAndSoftmax(o.dst, o.saved, o.in) }},
	{"LogSoftmaxBackwardFromSoftmax", func(o *operands) { LogSoftmaxBackwardFromSoftmax(o.dst, o.g, o.in) }},
	{"LogSumExpAndGradient", func(o *operands) { LogSumExpAndGradient(o.reduced, o.dst, o.in) }},
	{"ScaleLanes", func(o *operands) { ScaleLanes(o.dst, o.perLane, o.in) }},
	{"CrossEntropyWithGradient", func(o *operands) { _, _ = CrossEntropyWithGradient(o.dst, o.in, o.classes) }},
	{"SoftCrossEntropy", func(o *operands) { _ = CrossEntropy(o.reduced, o.in, Loss{Probabilities: o.g, Reduction: None}) }},
	{"SoftCrossEntropyAndGradient", func(o *operands) {
		_ = CrossEntropyAndGradient(o.reduced, o.dst, o.under(o.mask, 0), Loss{Probabilities: o.g, Smoothing: 0.1, ClassWeights: o.classWeights})
	}},
	{"WeightedLogSumExp", func(o *operands) { WeightedLogSumExp(o.reduced, Array{}, o.in, o.weights) }},
	{"WeightedLogSumExpAndGradients", func(o *operands) { WeightedLogSumExpAndGradients(o.reduced, absent, o.dst, o.saved, o.in, o.weights) }},
	{"KL", func(o *operands) { KL(o.reduced, o.saved, o.other, o.under(o.mask, 2), o.g, Mean) }},
	{"BiasedSoftmax", func(o *operands) { Softmax(o.saved, o.biased) }},
	{"BiasedLogSumExpBackward", func(o *operands) {
		BiasedLogSumExpBackward(o.saved.Slice(0, o.biased.X.Len()), o.other.Slice(0, o.biased.Bias.Len()), o.perLane, o.biased)
	}},
	{"Convert", func(o *operands) { tile.Convert(o.dst, o.in.X) }},
}

// newOperands fills arrays that come from allocate. The layout is not empty.
func newOperands(l array.Layout, kind array.Kind, allocate func(array.Kind, int) Array) *operands {
	r := kerneltest.Seeded(13)
	filled := func(n int) Array {
		a := allocate(kind, n)
		for i := range n {
			a.Set(i, r.Float64())
		}
		return a
	}
	o := &operands{
		dst: filled(l.Size()), saved: filled(l.Size()), other: filled(l.Size()), reduced: filled(l.Lanes()), g: filled(l.Size()), perLane: filled(l.Lanes()),
		in:      Input{X: filled(l.Size()), Layout: l},
		mask:    array.Broadcast{Array: allocate(array.Bool, l.Size()), Shape: []int{l.Size()}, Strides: []int{1}},
		classes: make([]int, l.Lanes()), classWeights: draw[float64](r, source{5, 1}, l.N),
	}
	o.weights = array.Broadcast{Array: o.g, Shape: o.mask.Shape, Strides: o.mask.Strides}
	axes := []int{l.Outer, l.N, l.Inner}
	x := over(axes, 4, filled)
	o.biased = Input{X: x.Array, XStrides: x.Strides, Bias: over(axes, 1, filled), Layout: l}
	for i := range l.Size() {
		array.Elements[bool](o.mask.Array)[i] = r.IntN(4) > 0
	}
	for lane := range o.classes {
		o.classes[lane] = r.IntN(l.N)
	}
	return o
}

func onHeap(kind array.Kind, n int) Array {
	if kind == array.Bool {
		return array.Bools(make([]bool, n))
	}
	return newArray(kind, n)
}

// results returns a copy of what a function may have written.
func (o *operands) results() []byte {
	return slices.Concat(o.dst.Bytes(), o.saved.Bytes(), o.other.Bytes(), o.reduced.Bytes())
}

// threadedLayouts are large enough to share, by groups or by blocks.
var threadedLayouts = []array.Layout{shape(140, 1000, 1), shape(14000, 10, 1), shape(2, 21, 3400), shape(1, 140000, 1), shape(1, 2100, 70), shape(12, 66000, 1)}

func TestSameBitsForAnyThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for i, l := range threadedLayouts {
		if testing.Short() && i%3 != 0 {
			continue
		}
		o := newOperands(l, []array.Kind{array.Float32, array.Float64}[i%2], onHeap)
		for _, f := range functions {
			var first []byte
			for _, threads := range []int{1, 2, 5} {
				runtime.GOMAXPROCS(threads)
				clear(o.dst.Bytes())
				clear(o.saved.Bytes())
				clear(o.other.Bytes())
				clear(o.reduced.Bytes())
				if f.call(o); threads == 1 {
					first = o.results()
				} else if !bytes.Equal(first, o.results()) {
					t.Errorf("%s of %v differs on %d threads", f.name, l, threads)
				}
			}
		}
	}
}

func TestConcurrentCallers(t *testing.T) {
	var callers sync.WaitGroup
	for _, l := range threadedLayouts[:5] {
		o := newOperands(l, array.Float32, onHeap)
		Softmax(o.dst, o.in)
		alone := o.results()
		callers.Add(1)
		go func() {
			defer callers.Done()
			for range 20 {
				clear(o.dst.Bytes())
				if Softmax(o.dst, o.in); !bytes.Equal(alone, o.results()) {
					t.Errorf("softmax of %v differs in company", l)
				}
			}
		}()
	}
	callers.Wait()
}

func TestNoAllocation(t *testing.T) {
	for _, l := range []array.Layout{shape(1, 10, 1), shape(40, 10, 1), shape(3, 100, 1), shape(2, 5, 40), shape(1, 70000, 1)} {
		for _, kind := range []array.Kind{array.Float32, array.Float64, array.Float16} {
			o := newOperands(l, kind, onHeap)
			for _, f := range functions {
				if n := kerneltest.Allocations(t, func() { f.call(o) }); n > 0 {
					t.Errorf("%s of %v, kind %d: %v allocations", f.name, l, kind, n)
				}
			}
		}
	}
}
