//go:build !purego && !noasm

package softmax

import (
	"runtime"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

// The processor's flags show what would be slow on Intel, whoever made this one.
func TestNoSubnormalProducts(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	kerneltest.BothTypes(t, func(t *testing.T) { testNoSubnormalProducts[float32](t, 40, 0x1p-126) },
		func(t *testing.T) { testNoSubnormalProducts[float64](t, 250, 0x1p-1022) })
}

func testNoSubnormalProducts[T Float](t *testing.T, spread float64, leastNormal T) {
	for _, l := range []array.Layout{shape(256, 10, 1), shape(16, 333, 1), shape(2, 21, 128), shape(1, 900, 5), shape(1, 3, 1024), shape(1, 100000, 1)} {
		x := kerneltest.Normal[T](kerneltest.Seeded(16), l.Size(), 0, spread)
		for i := 0; i < len(x); i += 7 {
			x[i] = T(-inf)
		}
		in, dst, lanes := Input{X: array.Floats(x), Layout: l}, make([]T, l.Size()), array.Floats(make([]T, l.Lanes()))
		g, classes := array.Floats(slices.Repeat([]T{-1e-5}, l.Lanes())), make([]int, l.Lanes())
		for active := range isa.Each {
			if active == isa.Portable {
				continue
			}
			Softmax(array.Floats(dst), in)
			if !slices.ContainsFunc(dst, func(p T) bool { return p > 0 && p < leastNormal }) {
				t.Fatalf("%v: no result is subnormal", l)
			}
			// The others add a subnormal logarithm or probability, which is not slow.
			if operand, _ := kerneltest.Subnormals(func() { Softmax(array.Floats(dst), in) }); operand {
				t.Errorf("%v, %v: Softmax has a subnormal operand", active, l)
			}
			for name, f := range map[string]func(){
				"Softmax":           func() { Softmax(array.Floats(dst), in) },
				"LogSoftmax":        func() { LogSoftmax(array.Floats(dst), in) },
				"LogSumExp":         func() { LogSumExp(lanes, in) },
				"LogSumExpBackward": func() { LogSumExpBackward(array.Floats(dst), g, in) },
				"CrossEntropy":      func() { _ = CrossEntropy(lanes, in, Loss{Classes: classes}) },
			} {
				if _, result := kerneltest.Subnormals(f); result {
					t.Errorf("%v, %v: a product in %s underflows", active, l, name)
				}
			}
		}
	}
}

var sink float32

func TestSubnormalsAreSeen(t *testing.T) {
	sink = 0x1.8p-100
	if operand, result := kerneltest.Subnormals(func() { sink *= 0x1.1p-48 }); operand || !result {
		t.Errorf("an underflow shows as %v, %v", operand, result)
	}
	if operand, result := kerneltest.Subnormals(func() { sink *= 0x1p60 }); !operand || result {
		t.Errorf("a subnormal operand shows as %v, %v", operand, result)
	}
}
