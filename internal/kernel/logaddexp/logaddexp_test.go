package logaddexp

import (
	"fmt"
	"math"
	"math/big"
	"runtime"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

var inf, nan = math.Inf(1), math.NaN()

func whole[T array.Float](x []T) array.Broadcast {
	return array.Broadcast{Array: array.Floats(x), Shape: []int{len(x)}, Strides: []int{1}}
}

// checkPairs checks every function of x and y, and the gradients given g.
func checkPairs[T array.Float](gauge *kerneltest.Gauge[T], name string, x, y, g []T) {
	// A subnormal probability has few digits, whatever it is multiplied by.
	leastNormal := [...]float64{0x1p-126, 0x1p-1022}[array.KindOf[T]().Size()/8]
	var sums []kerneltest.Want
	var gradients [2][]kerneltest.Want
	for i := range x {
		lane := oracle.NewLane([]float64{float64(x[i]), float64(y[i])}, 1)
		sums = append(sums, kerneltest.Want{Value: lane.LogSumExp, Scale: lane.Excess})
		for k, p := range lane.Softmax {
			exact := new(big.Float).Add(oracle.Big(p.Rounded), oracle.Big(p.Rest))
			exact.Mul(exact, oracle.Big(float64(g[i])))
			gradients[k] = append(gradients[k], kerneltest.Want{Value: oracle.ValueOf(exact), Scale: leastNormal * float64(g[i])})
		}
	}
	shares := [2]array.Array{array.Floats(make([]T, len(x))), array.Floats(make([]T, len(x)))}
	withShares := func(dst []T) { AndShares(array.Floats(dst), shares[0], shares[1], whole(x), whole(y)) }
	gauge.Check("LogAddExp", name, sums, func(dst []T) { LogAddExp(array.Floats(dst), whole(x), whole(y)) })
	gauge.Check("AndShares", name, sums, withShares)
	for k, share := range shares {
		gauge.Check("gradient", name, gradients[k], func(dst []T) {
			withShares(dst)
			Gradient(array.Floats(dst), array.Floats(g), share)
		})
	}
}

func TestAccuracy(t *testing.T) {
	kerneltest.BothTypes(t, testAccuracy[float32], testAccuracy[float64])
}

func testAccuracy[T array.Float](t *testing.T) {
	r, gauge, n := kerneltest.Seeded(1), kerneltest.NewGauge[T](t, kerneltest.ResultLimit), blockLen+13
	if testing.Short() {
		n = 333
	}
	type normal struct{ mean, deviation float64 }
	for _, c := range [][2]normal{
		{{0, 1}, {0, 1}}, {{-0.7, 0.1}, {-0.7, 0.1}}, {{0, 0}, {0, 3}}, {{0, 50}, {0, 50}}, {{0, 400}, {0, 400}},
		{{-1e5, 10}, {-1e5, 10}}, {{0, 1e-6}, {-14, 1}}, {{0, 0}, {-95, 8}}, {{-730, 20}, {0, 0}}, {{0, 1e30}, {0, 1e30}},
	} {
		x, y := kerneltest.Normal[T](r, n, c[0].mean, c[0].deviation), kerneltest.Normal[T](r, n, c[1].mean, c[1].deviation)
		g := kerneltest.Normal[T](r, n, 0, 1)
		for i := range g {
			g[i] *= [...]T{1, 1e-6, 1e-30, 1e37}[i%4]
		}
		checkPairs(gauge, fmt.Sprint(c), x, y, g)
	}
}

func TestSpecialValues(t *testing.T) {
	kerneltest.BothTypes(t, func(t *testing.T) { testSpecialValues[float32](t, math.MaxFloat32) },
		func(t *testing.T) { testSpecialValues[float64](t, math.MaxFloat64) })
}

func testSpecialValues[T array.Float](t *testing.T, huge T) {
	gauge, kind := kerneltest.NewGauge[T](t, kerneltest.ResultLimit), array.KindOf[T]()
	h := float64(huge)
	var x, y, g, sums, inX, inY []float64
	for _, c := range []struct{ x, y, g, sum, inX, inY float64 }{
		{-inf, -inf, nan, -inf, 0, 0},
		{-inf, 2, inf, 2, 0, inf},
		{inf, inf, -1, inf, -0.5, -0.5},
		{inf, 2, 1, inf, 1, 0},
		{inf, -inf, 1, inf, 1, 0},
		{nan, 2, 1, nan, nan, nan},
		{nan, inf, 1, nan, nan, nan},
		{nan, -inf, 1, nan, nan, nan},
		{h, -h, h, h, h, 0},
		{-h, -h, -h, -h, -h / 2, -h / 2},
		{0, -40, 1, 4.248354255291589e-18, 1, 4.248354255291589e-18},
		{1, 1, nan, 1 + math.Ln2, nan, nan},
	} {
		x, y, g = append(x, c.x, c.y), append(y, c.y, c.x), append(g, c.g, c.g)
		sums, inX, inY = append(sums, c.sum, c.sum), append(inX, c.inX, c.inY), append(inY, c.inY, c.inX)
	}
	first, second := array.Broadcast{Array: kerneltest.As(kind, x)}, array.Broadcast{Array: kerneltest.As(kind, y)}
	shares := [2]array.Array{kerneltest.As(kind, x), kerneltest.As(kind, x)}
	gauge.Check("LogAddExp", "special values", kerneltest.Exactly(sums...), func(dst []T) { LogAddExp(array.Floats(dst), first, second) })
	for k, wants := range [][]float64{inX, inY} {
		gauge.Check("gradient", "special values", kerneltest.Exactly(wants...), func(dst []T) {
			AndShares(array.Floats(dst), shares[0], shares[1], first, second)
			Gradient(array.Floats(dst), kerneltest.As(kind, g), shares[k])
		})
	}
}

func TestBroadcastsEveryKindOnThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	r, shape := kerneltest.Seeded(2), []int{5, 701, 11}
	if testing.Short() {
		shape[1] = 41
	}
	size := shape[0] * shape[1] * shape[2]
	for kind, ulp := range map[array.Kind]float64{array.Float64: 1e-14, array.Float32: 0x1p-21, array.Float16: 0x1p-10, array.BFloat16: 0x1p-7} {
		normal := func(kind array.Kind, n int) array.Array {
			return kerneltest.As(kind, kerneltest.Normal[float64](r, n, 4, 1))
		}
		shareKind := array.Float32
		if kind == array.Float64 {
			shareKind = kind
		}
		x, y, g := normal(kind, size), normal(kind, size), normal(kind, size)
		sum, gradient, xShare, yShare := normal(kind, size), normal(kind, size), normal(shareKind, size), normal(shareKind, size)
		for _, strides := range [][2][]int{{{11 * shape[1], 11, 1}, {0, 0, 0}}, {{0, 1, 0}, {11, 0, 1}}} {
			for active := range isa.Each {
				AndShares(sum, xShare, yShare, array.Broadcast{Array: x, Shape: shape, Strides: strides[0]}, array.Broadcast{Array: y, Shape: shape, Strides: strides[1]})
				Gradient(gradient, g, yShare)
				for i := range size {
					term := func(a array.Array, s []int) float64 {
						return math.Exp(a.At(i/11/shape[1]*s[0] + i/11%shape[1]*s[1] + i%11*s[2]))
					}
					total := term(x, strides[0]) + term(y, strides[1])
					got, want := [2]float64{sum.At(i), gradient.At(i)}, [2]float64{math.Log(total), g.At(i) * term(y, strides[1]) / total}
					if !(math.Abs(got[0]/want[0]-1) <= ulp && math.Abs(got[1]/want[1]-1) <= ulp) {
						t.Fatalf("%v, kind %d, strides %v: sum and gradient %d are %v, want %v", active, kind, strides, i, got, want)
					}
				}
			}
		}
	}
}

func TestStaysWithinItsArrays(t *testing.T) {
	kerneltest.BothTypes(t, testStaysWithinItsArrays[float32], testStaysWithinItsArrays[float64])
}

func testStaysWithinItsArrays[T array.Float](t *testing.T) {
	const longest = 130
	gauge := kerneltest.NewGauge[T](t, kerneltest.ResultLimit)
	zeros, sums, shares := kerneltest.Fenced[T](t, longest), kerneltest.Fenced[T](t, longest), kerneltest.Fenced[T](t, longest)
	for n := range longest {
		for end, x := range kerneltest.Ends(zeros, n) {
			sum, share := kerneltest.Ends(sums, n)[end], array.Floats(kerneltest.Ends(shares, n)[end])
			gauge.Check("gradient", fmt.Sprint(n, " zeros"), kerneltest.Exactly(slices.Repeat([]float64{math.Ln2 / 2}, n)...), func(dst []T) {
				LogAddExp(array.Floats(sum), whole(x), whole(x))
				AndShares(array.Floats(sum), share, share, whole(x), whole(x))
				Gradient(array.Floats(sum), array.Floats(sum), share)
				copy(dst, sum)
			})
		}
	}
}

func BenchmarkPair(b *testing.B) {
	b.Run("float32", benchmarkPair[float32])
	b.Run("float64", benchmarkPair[float64])
}

func benchmarkPair[T array.Float](b *testing.B) {
	for _, n := range []int{8192 * 10, 256 * 1000} {
		for _, deviation := range []float64{5, 50} {
			r := kerneltest.Seeded(3)
			normal := func() array.Broadcast { return whole(kerneltest.Normal[T](r, n, 0, deviation)) }
			x, y, dst, xShare, yShare := normal(), normal(), normal().Array, normal().Array, normal().Array
			AndShares(dst, xShare, yShare, x, y)
			run := func(name string, f func()) {
				b.Run(fmt.Sprintf("%d/deviation %v/%s", n, deviation, name), func(b *testing.B) {
					b.ReportAllocs()
					for b.Loop() {
						f()
					}
					b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(n), "ns/element")
				})
			}
			run("LogAddExp", func() { LogAddExp(dst, x, y) })
			run("AndShares", func() { AndShares(dst, xShare, yShare, x, y) })
			run("Weigh", func() { Gradient(dst, x.Array, xShare) })
		}
	}
}
