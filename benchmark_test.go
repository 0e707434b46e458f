package maxshift_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"gorgonia.org/tensor"

	"github.com/maxshift-go/maxshift"
)

var benchmarkLayouts = []maxshift.Layout{
	{Outer: 8192, N: 10, Inner: 1},
	{Outer: 1024, N: 128, Inner: 1},
	{Outer: 256, N: 1000, Inner: 1},
	{Outer: 8, N: 50257, Inner: 1},
	{Outer: 1, N: 1 << 24, Inner: 1},
	{Outer: 8, N: 21, Inner: 4096},
}

func normalLogits[T maxshift.Float](n int) []T {
	r, x := rand.New(rand.NewPCG(1, 0)), make([]T, n)
	for i := range x {
		x[i] = T(5 * r.NormFloat64())
	}
	return x
}

// perElement times f and reports its cost for each of n elements.
func perElement(b *testing.B, name string, n int, f func()) {
	b.Run(name, func(b *testing.B) {
		b.ReportAllocs()
		f()
		for b.Loop() {
			f()
		}
		b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(n), "ns/element")
	})
}

func BenchmarkFloat32(b *testing.B) { benchmarkLayout[float32](b) }
func BenchmarkFloat64(b *testing.B) { benchmarkLayout[float64](b) }

func benchmarkLayout[T maxshift.Float](b *testing.B) {
	for _, l := range benchmarkLayouts {
		b.Run(fmt.Sprintf("%dx%dx%d", l.Outer, l.N, l.Inner), func(b *testing.B) {
			n := l.Outer * l.N * l.Inner
			x, y, dst := normalLogits[T](n), make([]T, n), make([]T, n)
			maxshift.SoftmaxAlong(y, x, l)
			perElement(b, "Softmax", n, func() { maxshift.SoftmaxAlong(dst, x, l) })
			perElement(b, "LogSoftmax", n, func() { maxshift.LogSoftmaxAlong(dst, x, l) })
			perElement(b, "LogSumExp", n, func() { maxshift.LogSumExpAlong(dst[:n/l.N], x, l) })
			perElement(b, "SoftmaxBackward", n, func() { maxshift.SoftmaxBackward(dst, y, x, l) })

			shape := []int{l.Outer, l.N}
			if l.Inner > 1 {
				shape = append(shape, l.Inner)
			}
			dense := tensor.New(tensor.WithShape(shape...), tensor.WithBacking(x))
			perElement(b, "tensor.SoftMax", n, func() {
				if _, err := tensor.SoftMax(dense, 1); err != nil {
					panic(err)
				}
			})
		})
	}
}

func BenchmarkOneShortSlice(b *testing.B) {
	x32, dst32, x64, dst64 := normalLogits[float32](10), make([]float32, 10), normalLogits[float64](10), make([]float64, 10)
	perElement(b, "float32/Softmax", 10, func() { maxshift.Softmax(dst32, x32) })
	perElement(b, "float32/LogSumExp", 10, func() { maxshift.LogSumExp(x32) })
	perElement(b, "float64/Softmax", 10, func() { maxshift.Softmax(dst64, x64) })
	perElement(b, "float64/LogSumExp", 10, func() { maxshift.LogSumExp(x64) })
}
