package maxshift_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/maxshift-go/maxshift"
)

// BenchmarkShortLane sets one call on a few elements beside the loop that one would write instead.
func BenchmarkShortLane(b *testing.B) {
	b.Run("float32", benchmarkShortLane[float32])
	b.Run("float64", benchmarkShortLane[float64])
}

func benchmarkShortLane[T maxshift.Float](b *testing.B) {
	const lanes = 256 // so that no branch learns where the maximum is
	for _, n := range []int{2, 3, 4, 5, 8, 10, 16, 20, 32} {
		x, dst := normalLogits[T](lanes*n), make([]T, n)
		run := func(name string, f func(dst, x []T) T) {
			b.Run(fmt.Sprint(n, "/", name), func(b *testing.B) {
				for i := 0; b.Loop(); i++ {
					f(dst, x[i%lanes*n:][:n])
				}
			})
		}
		run("LogSumExp", func(_, x []T) T { return maxshift.LogSumExp(x) })
		run("LogSumExp/plain", func(_, x []T) T { return plainLogSumExp(x) })
		run("Softmax", maxshift.Softmax[T])
		run("Softmax/plain", plainSoftmax[T])
		run("LogSoftmax", maxshift.LogSoftmax[T])
		run("LogSoftmax/plain", plainLogSoftmax[T])
	}
}

func plainMax[T maxshift.Float](x []T) T {
	largest := x[0]
	for _, v := range x {
		if v > largest {
			largest = v
		}
	}
	return largest
}

func plainLogSumExp[T maxshift.Float](x []T) T {
	largest, sum := plainMax(x), 0.0
	for _, v := range x {
		sum += math.Exp(float64(v - largest))
	}
	return largest + T(math.Log(sum))
}

func plainSoftmax[T maxshift.Float](dst, x []T) T {
	largest, sum := plainMax(x), T(0)
	for i, v := range x {
		dst[i] = T(math.Exp(float64(v - largest)))
		sum += dst[i]
	}
	for i := range dst {
		dst[i] /= sum
	}
	return largest + T(math.Log(float64(sum)))
}

func plainLogSoftmax[T maxshift.Float](dst, x []T) T {
	lse := plainLogSumExp(x)
	for i, v := range x {
		dst[i] = v - lse
	}
	return lse
}
