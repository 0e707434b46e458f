package scan

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/isa"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
)

var inf, nan = math.Inf(1), math.NaN()

func layout(outer, n, inner int) array.Layout { return array.Layout{Outer: outer, N: n, Inner: inner} }

// layouts reach both geometries, with whole and partial tiles and segments.
var layouts = []array.Layout{
	layout(2, 0, 2), layout(5, 1, 1), layout(1, 7, 1), layout(111, 10, 1), layout(9, 70, 1), layout(19, 5, 3),
	layout(1, 64, 1), layout(2, 257, 1), layout(1, 131, 2), layout(6, 140, 15),
	layout(2, 9, 16), layout(2, 3, 37), layout(1, 2, 300), layout(1, 530, 17), layout(6, 2100, 1), layout(1, 300, 49),
}

// sources draw element j of a lane.
var sources = []struct {
	name string
	draw func(r *rand.Rand, j float64) float64
}{
	{"normal", func(r *rand.Rand, _ float64) float64 { return 3 * r.NormFloat64() }},
	{"half -Inf", func(r *rand.Rand, _ float64) float64 { return [2]float64{-inf, 30*r.NormFloat64() - 3000}[r.IntN(2)] }},
	{"spread", func(r *rand.Rand, _ float64) float64 { return 400 * r.NormFloat64() }},
	{"a slow rise", func(_ *rand.Rand, j float64) float64 { return j/300 - 8 }},
	{"a steady rise", func(_ *rand.Rand, j float64) float64 { return 0.34*j - 20 }},
	{"far below zero", func(r *rand.Rand, j float64) float64 { return -min(j, 1) * [3]float64{30, 102, 743}[r.IntN(3)] }},
	{"subnormal sums", func(r *rand.Rand, j float64) float64 { return -min(j, 1) * (745 + r.Float64()) }},
}

// draw returns lanes that follow a source in the order of the scan.
func draw[T array.Float](r *rand.Rand, source int, l array.Layout, reverse bool) Input {
	x := make([]T, l.Size())
	in := Input{array.Floats(x), l, reverse}
	for lane := range l.Lanes() {
		for j, i := range order(in, lane) {
			x[i] = T(sources[source].draw(r, float64(j)))
		}
	}
	return in
}

type gauges[T array.Float] struct{ results, derivatives *kerneltest.Gauge[T] }

func newGauges[T array.Float](t *testing.T) gauges[T] {
	return gauges[T]{kerneltest.NewGauge[T](t, kerneltest.ResultLimit), kerneltest.NewGauge[T](t, kerneltest.GradientLimit)}
}

// dealt returns the rows of few, in turn, as the lanes of l.
func dealt[E any](few []E, l array.Layout) []E {
	all := make([]E, l.Size())
	for lane := range l.Lanes() {
		for j := range l.N {
			all[l.Index(lane, j)] = few[(lane*l.N+j)%len(few)]
		}
	}
	return all
}

// check deals the rows of few and v to the lanes of l, which spares the oracle.
func (g gauges[T]) check(name string, few Input, v []T, l array.Layout) {
	name = fmt.Sprintf("%s, %v, reverse %v", name, l, few.Reverse)
	scan, tangent, gradient := exactScan(few, array.Floats(v))
	in, vs := Input{array.Floats(dealt(array.Elements[T](few.X), l)), l, few.Reverse}, array.Floats(dealt(v, l))
	g.results.Check("scan", name, dealt(scan, l), func(dst []T) { LogCumSumExp(array.Floats(dst), in) })
	g.derivatives.Check("tangent", name, dealt(tangent, l), func(dst []T) { Tangent(array.Floats(dst), vs, in) })
	g.derivatives.Check("gradient", name, dealt(gradient, l), func(dst []T) { Backward(array.Floats(dst), vs, in) })
}

func TestAccuracy(t *testing.T) {
	kerneltest.BothTypes(t, testAccuracy[float32], testAccuracy[float64])
}

func testAccuracy[T array.Float](t *testing.T) {
	r, gauges := kerneltest.Seeded(11), newGauges[T](t)
	for i, l := range layouts {
		for k, source := range sources {
			if l.N > 600 && (testing.Short() || k%3 != 0) || testing.Short() && l.N > 10 && k != i%len(sources) {
				continue
			}
			// An odd number of distinct lanes shows a mix-up within a vector.
			few := layout(min(l.Lanes(), max(3, 300/(l.N+1)|1)), l.N, 1)
			gauges.check(source.name, draw[T](r, k, few, (i+k)%2 == 0), kerneltest.Normal[T](r, few.Size(), 0, 1), l)
		}
	}
}

// A heavy start stays important through many decays, so any bias in them shows.
func TestDecaysDoNotDrift(t *testing.T) {
	kerneltest.BothTypes(t, testDecaysDoNotDrift[float32], testDecaysDoNotDrift[float64])
}

func testDecaysDoNotDrift[T array.Float](t *testing.T) {
	const heavy, n = 600, 1000
	gauges := newGauges[T](t)
	for _, rise := range []float64{1e-3, 0.02, 0.3465} {
		x := make([]T, n)
		for j := range x {
			x[j] = T(float64(max(j-heavy, 0))*rise - 7)
		}
		// Eight lanes are scanned whole, where one would be cut into segments.
		gauges.check(fmt.Sprint("a rise of ", rise), Input{X: array.Floats(x), Layout: layout(1, n, 1)}, slices.Repeat([]T{1}, n), layout(8, n, 1))
	}
}

// Each case runs as it is, and with −Inf between its elements, which puts them in different segments.
func TestSpecialValues(t *testing.T) {
	kerneltest.BothTypes(t, func(t *testing.T) { testSpecialValues[float32](t, math.MaxFloat32) },
		func(t *testing.T) { testSpecialValues[float64](t, math.MaxFloat64) })
}

func testSpecialValues[T array.Float](t *testing.T, huge float64) {
	type f = []float64
	const tiny = 4.248354255291589e-18
	gauge, kind := kerneltest.NewGauge[T](t, kerneltest.ResultLimit), array.KindOf[T]()
	for _, c := range []struct{ x, g, scan, tangent, gradient f }{
		{f{0, -40}, f{0, 1}, f{0, tiny}, f{0, tiny}, f{1, tiny}},
		{f{-inf, -inf, 1}, f{nan, inf, 1}, f{-inf, -inf, 1}, f{0, 0, 1}, f{0, 0, 1}},
		{f{1, inf, 2, inf}, f{1, 1, 1, 1}, f{1, inf, inf, inf}, f{1, 1, 1, 1}, f{1, 2.5, 0, 0.5}},
		{f{1, nan, inf, -inf}, f{1, 1, 1, 1}, f{1, nan, nan, nan}, f{1, nan, nan, nan}, f{nan, nan, nan, nan}},
		{f{-huge, huge, -huge / 2}, f{1, 1, 1}, f{-huge, huge, huge}, f{1, 1, 1}, f{1, 2, 0}},
		{f{0, 0, 1e4}, f{inf, 1, 1}, f{0, math.Ln2, 1e4}, f{inf, inf, 1}, f{inf, 0.5, 1}},
		{f{0, 1e4}, f{1, inf}, f{0, 1e4}, f{1, inf}, f{1, inf}},
	} {
		for _, spacing := range []int{1, 300} {
			l := layout(1, len(c.x)*spacing, 1)
			x, g := slices.Repeat(f{-inf}, l.N), make(f, l.N)
			for i := range c.x {
				x[i*spacing], g[i*spacing] = c.x[i], c.g[i]
			}
			in, name := Input{X: kerneltest.As(kind, x), Layout: l}, fmt.Sprint(c.x, " spaced by ", spacing)
			check := func(function string, wants f, compute func(dst array.Array)) {
				gauge.Check(function, name, kerneltest.Exactly(wants...), func(dst []T) {
					all := make([]T, l.N)
					compute(array.Floats(all))
					for i := range dst {
						dst[i] = all[i*spacing]
					}
				})
			}
			check("scan", c.scan, func(dst array.Array) { LogCumSumExp(dst, in) })
			check("tangent", c.tangent, func(dst array.Array) { Tangent(dst, kerneltest.As(kind, g), in) })
			check("gradient", c.gradient, func(dst array.Array) { Backward(dst, kerneltest.As(kind, g), in) })
		}
	}
}

var functions = map[string]func(dst, g array.Array, in Input){
	"scan":     func(dst, _ array.Array, in Input) { LogCumSumExp(dst, in) },
	"tangent":  Tangent,
	"backward": Backward,
}

func TestHalfPrecision(t *testing.T) {
	r := kerneltest.Seeded(12)
	for kind, ulp := range map[array.Kind]float64{array.Float16: 0x1p-10, array.BFloat16: 0x1p-7} {
		for _, l := range []array.Layout{layout(21, 9, 1), layout(1, 301, 1), layout(2, 5, 19)} {
			normal := func() array.Array { return kerneltest.As(kind, kerneltest.Normal[float64](r, l.Size(), 0, 2)) }
			in, g, dst := Input{normal(), l, true}, normal(), normal()
			wants := map[string][]want{}
			wants["scan"], wants["tangent"], wants["backward"] = exactScan(in, g)
			for active := range isa.Each {
				for name, function := range functions {
					function(dst, g, in)
					for i, w := range wants[name] {
						if !(math.Abs(dst.At(i)-w.Rounded) <= ulp*max(math.Abs(w.Rounded), 0x1p-14)) {
							t.Fatalf("%v %s, kind %d, %v: element %d is %v, want %v", active, name, kind, l, i, dst.At(i), w.Rounded)
						}
					}
				}
			}
		}
	}
}

func TestSameBitsOnAnyThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	r := kerneltest.Seeded(13)
	for i, l := range []array.Layout{layout(1, 25001, 1), layout(2300, 11, 1), layout(1, 630, 40), layout(25, 500, 2)} {
		kind := []array.Kind{array.Float32, array.Float64}[i%2]
		normal := func() array.Array { return kerneltest.As(kind, kerneltest.Normal[float64](r, l.Size(), 0, 5)) }
		in, g, alone, shared := Input{X: normal(), Layout: l}, normal(), normal(), normal()
		for name, function := range functions {
			runtime.GOMAXPROCS(1)
			function(alone, g, in)
			runtime.GOMAXPROCS(3)
			if function(shared, g, in); !bytes.Equal(alone.Bytes(), shared.Bytes()) {
				t.Errorf("%s of %v differs on three threads", name, l)
			}
		}
	}
}

func TestStaysWithinItsArrays(t *testing.T) {
	kerneltest.BothTypes(t, testStaysWithinItsArrays[float32], testStaysWithinItsArrays[float64])
}

// The scan of zeros is log 1, log 2, and so on, which shows any element that is misplaced.
func testStaysWithinItsArrays[T array.Float](t *testing.T) {
	const room = 4000
	xRoom, dstRoom := kerneltest.Fenced[T](t, room), kerneltest.Fenced[T](t, room)
	for active := range isa.Each {
		for n := 1; n < 70; n += 1 + n/20*4 {
			for k, l := range []array.Layout{layout(1, n, 1), layout(n, 3, 1), layout(17, n, 1), layout(2, 3, n), layout(3, n, 2)} {
				end := (n + k) % 2
				in := Input{array.Floats(kerneltest.Ends(xRoom, l.Size())[end]), l, n%4 < 2}
				dst := array.Floats(kerneltest.Ends(dstRoom, l.Size())[end])
				Backward(dst, in.X, in)
				LogCumSumExp(dst, in)
				for lane := range l.Lanes() {
					for j, i := range order(in, lane) {
						if !(math.Abs(dst.At(i)-math.Log(float64(j+1))) < 1e-6) {
							t.Fatalf("%v, %v: element %d is %v, want log %d", active, l, i, dst.At(i), j+1)
						}
					}
				}
			}
		}
	}
}

func TestAllocatesNothing(t *testing.T) {
	l := layout(2, 700, 1)
	x := array.Floats(make([]float32, l.Size()))
	for name, function := range functions {
		if n := kerneltest.Allocations(t, func() { function(x, x, Input{X: x, Layout: l}) }); n > 0 {
			t.Errorf("%s allocates %v times", name, n)
		}
	}
}

func TestSecondDerivatives(t *testing.T) {
	kerneltest.BothTypes(t, testSecondDerivatives[float32], testSecondDerivatives[float64])
}

func testSecondDerivatives[T array.Float](t *testing.T) {
	r, gauge := kerneltest.Seeded(14), kerneltest.NewGauge[T](t, 2*kerneltest.GradientLimit)
	for i, l := range []array.Layout{layout(2, 0, 1), layout(9, 2, 1), layout(2, 6, 3), layout(1, 16, 1)} {
		for k, source := range sources {
			in, name := draw[T](r, k, l, (i+k)%2 == 0), fmt.Sprint(source.name, l)
			u, v := array.Floats(kerneltest.Normal[T](r, l.Size(), 0, 1)), array.Floats(kerneltest.Normal[T](r, l.Size(), 100, 1))
			curvature, covariance := exactSecond(in, u, v)
			gauge.Check("curvature", name, curvature, func(dst []T) { Curvature(array.Floats(dst), u, v, in) })
			gauge.Check("covariance", name, covariance, func(dst []T) { Covariance(array.Floats(dst), u, v, in) })
		}
	}
}

func BenchmarkScan(b *testing.B) {
	for _, kind := range []array.Kind{array.Float32, array.Float64} {
		for _, l := range []array.Layout{layout(8192, 10, 1), layout(256, 1000, 1), layout(1, 1<<20, 1), layout(1, 50000, 2), layout(8, 21, 4096), layout(1, 1000, 256)} {
			normal := func(seed uint64) array.Array {
				return kerneltest.As(kind, kerneltest.Normal[float64](kerneltest.Seeded(seed), l.Size(), 0, 5))
			}
			in, g, dst := Input{X: normal(1), Layout: l}, normal(2), normal(3)
			for _, name := range []string{"scan", "tangent", "backward"} {
				b.Run(fmt.Sprintf("float%d/%dx%dx%d/%s", 8*kind.Size(), l.Outer, l.N, l.Inner, name), func(b *testing.B) {
					b.ReportAllocs()
					for b.Loop() {
						functions[name](dst, g, in)
					}
					b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(l.Size()), "ns/element")
				})
			}
		}
	}
}
