package softmax

import (
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// A gradient is a difference of sums, so its error is held to gradientLimit ULP
// of what the largest of its terms add up to.
const gradientLimit = 8

// An estimate is an exact sum, and the sum of its terms' magnitudes.
type estimate struct {
	sum   *big.Float
	scale float64
	nan   bool
}

// add adds the product of the factors, unless the first is zero.
func (e *estimate) add(factors ...float64) {
	if e.sum == nil {
		e.sum = oracle.Big(0)
	}
	if factors[0] == 0 {
		return
	}
	if slices.ContainsFunc(factors, math.IsNaN) {
		e.nan = true
		return
	}
	term, size := oracle.Big(1), 1.0
	for _, f := range factors {
		term.Mul(term, oracle.Big(f))
		size *= f
	}
	e.sum.Add(e.sum, term)
	e.scale += math.Abs(size)
}

func (e *estimate) value() oracle.Value {
	if e.nan {
		return oracle.Value{Rounded: nan}
	}
	if e.sum == nil {
		return oracle.Value{}
	}
	return oracle.ValueOf(e.sum)
}

// A want is an expected result, and the size at which its ULP is taken.
type want struct {
	value oracle.Value
	scale float64
}

func (e *estimate) want() want { return want{e.value(), e.scale} }

// checkAll runs f on every instruction set and compares its result with wants.
func checkAll[T Float](t *testing.T, g *gauge, name string, l array.Layout, wants []want, f func(dst Array)) {
	t.Helper()
	onEveryISA(func() {
		got := junk[T](len(wants))
		f(array.Floats(got))
		for i, w := range wants {
			check(t, g, place{name, l, -1, i}, got[i], w.value, w.scale)
		}
	})
}

// pulledBack returns gain·(g − p·Σ g). For the likeliest class that is written
// as g·(Σ other p) − p·(Σ other g), so the scale allows nothing for 1 − p.
func pulledBack(p []oracle.Value, g []float64, gain float64) []want {
	likeliest := slices.IndexFunc(p, func(v oracle.Value) bool { return v.Rounded > 0.8 })
	var otherP, otherG, allG estimate
	for j := range p {
		if allG.add(g[j]); j != likeliest {
			otherP.add(p[j].Rounded)
			otherG.add(g[j])
		}
	}
	wants, sum := make([]want, len(p)), allG.value().Rounded
	for j, v := range p {
		own, others, size := g[j], sum, allG.scale
		if j == likeliest {
			own, others, size = g[j]*otherP.value().Rounded, otherG.value().Rounded, otherG.scale
		}
		wants[j].value.Rounded = gain * math.FMA(-v.Rounded, others, own)
		wants[j].scale = math.Abs(gain) * (math.Abs(own) + v.Rounded*size)
	}
	return wants
}

func gradientInputs[T Float]() (inputs []Input) {
	r := kerneltest.Seeded(7)
	for i, l := range layouts() {
		x := draw[T](r, source{sources[i%10].offset, 6}, l.Size())
		inputs = append(inputs, Input{X: array.Floats(x), Layout: l})
		if l.Size() < 5000 || i%2 == 0 {
			in := maskedInput[T](i, l)
			if in.Temperature = 2; l.Size() > 0 && i%3 == 0 {
				in.X.Set(l.Size()/2, nan)
			}
			inputs = append(inputs, in, Input{X: array.Floats(withSpecials(uint64(i), slices.Clone(x), l)), Layout: l})
		}
	}
	return inputs
}

func isEmpty(lane oracle.Lane) bool { return math.IsInf(lane.LogSumExp.Rounded, -1) }

func TestBackward(t *testing.T) {
	kerneltest.BothTypes(t, testBackward[float32], testBackward[float64])
}

func testBackward[T Float](t *testing.T) {
	r, gauge := kerneltest.Seeded(8), newGauge(t, gradientLimit)
	for _, in := range gradientInputs[T]() {
		l, beta := in.Layout, 1/temperatureOf(in)
		g, perLane, y := draw[T](r, source{0, 1}, l.Size()), draw[T](r, source{0, 1}, l.Lanes()), make([]T, l.Size())
		ofSoftmax, ofLog, ofLSE := make([]want, l.Size()), make([]want, l.Size()), make([]want, l.Size())
		for lane, exact := range exactLanes(in) {
			upstream := laneOf(array.Floats(g), l, lane)
			var mean estimate
			for j, p := range exact.Softmax {
				i := l.Index(lane, j)
				if y[i] = T(p.Rounded); masked(in, lane, j) {
					g[i], upstream[j] = T(nan), 0
				}
				mean.add(float64(y[i]), upstream[j])
			}
			logs, m := pulledBack(exact.Softmax, upstream, beta), mean.value().Rounded
			for j, p := range exact.Softmax {
				if i := l.Index(lane, j); !masked(in, lane, j) && !isEmpty(exact) {
					share := beta * float64(y[i])
					ofSoftmax[i] = want{oracle.Value{Rounded: share * (upstream[j] - m)}, share * (math.Abs(upstream[j]) + mean.scale)}
					ofLog[i], ofLSE[i].value.Rounded = logs[j], p.Rounded*float64(perLane[lane])
				}
			}
		}
		ys := in
		ys.X = array.Floats(y)
		checkAll[T](t, gauge, "softmax", l, ofSoftmax, func(dst Array) { SoftmaxBackward(dst, array.Floats(g), ys) })
		checkAll[T](t, gauge, "log-softmax", l, ofLog, func(dst Array) {
			copy(array.Elements[T](dst), g)
			LogSoftmaxBackward(dst, dst, in)
		})
		checkAll[T](t, gauge, "log-softmax from softmax", l, ofLog, func(dst Array) {
			p := in
			p.X = dst
			Softmax(dst, in)
			LogSoftmaxBackwardFromSoftmax(dst, array.Floats(g), p)
		})
		checkAll[T](t, gauge, "log-sum-exp, kept", l, ofLSE, func(dst Array) {
			LogSumExpAndGradient(absent, dst, in)
			ScaleLanes(dst, array.Floats(perLane), Input{X: dst, Layout: l})
		})
		checkAll[T](t, gauge, "log-sum-exp", l, ofLSE, func(dst Array) { LogSumExpBackward(dst, array.Floats(perLane), in) })
	}
}

func TestSoftmaxGradientOfAConfidentClass(t *testing.T) {
	eachISA(t, func(t *testing.T) {
		const small = 4.248354255291589e-18
		y, got := []float64{1, small}, make([]float64, 2)
		SoftmaxBackward(array.Floats(got), array.Floats([]float64{1, 0}), array.Lane(y))
		if !slices.Equal(got, []float64{small, -small}) {
			t.Errorf("got %v, want ±%v", got, small)
		}
	})
}

// The gain is folded into the probabilities only if it is small enough.
func TestLogSumExpGradientAtAnyGain(t *testing.T) {
	gains := []float32{0, -1, 1e-44, -1e-30, 3e-8, 16384, -16385, 1e30, 3e38}
	l := array.Layout{Outer: len(gains), N: 5, Inner: 1}
	in := Input{X: array.Floats(slices.Repeat([]float32{0, -1, -20, -60, float32(-inf)}, l.Outer)), Layout: l}
	var wants []want
	for lane, exact := range exactLanes(in) {
		for _, p := range exact.Softmax {
			wants = append(wants, want{value: oracle.Value{Rounded: p.Rounded * float64(gains[lane])}})
		}
	}
	checkAll[float32](t, newGauge(t, contract), "gradient", l, wants, func(dst Array) { LogSumExpBackward(dst, array.Floats(gains), in) })
}

// One over such a temperature is beyond the type, though the gradient need not be.
func TestGradientsAtExtremeTemperatures(t *testing.T) {
	kerneltest.BothTypes(t, func(t *testing.T) { testExtremeTemperatures[float32](t, 1e-39, 1e-50, 1e45) },
		func(t *testing.T) { testExtremeTemperatures[float64](t, 1e-309, 5e-324, 1.7e308) })
}

func testExtremeTemperatures[T Float](t *testing.T, temperatures ...float64) {
	gauge, l := newGauge(t, gradientLimit), array.Layout{Outer: 3, N: 3, Inner: 1}
	for _, temperature := range temperatures {
		size := 0x1p-60
		if temperature > 1 {
			size = 0x1p60
		}
		over := func(values ...float64) (wants []want) {
			for _, v := range values {
				wants = append(wants, want{value: oracle.Value{Rounded: v * size / temperature}})
			}
			return wants
		}
		s := T(size)
		p := Input{X: array.Floats([]T{0, 1, 0, 0.5, 0.5, 0, 0.5, 0.5, 0}), Layout: l, Temperature: temperature}
		g := array.Floats([]T{s, 2 * s, 3 * s, s, s, 0, s, 3 * s, 0})
		checkAll[T](t, gauge, "softmax", l, over(0, 0, 0, 0, 0, 0, -0.5, 0.5, 0), func(dst Array) { SoftmaxBackward(dst, g, p) })
		checkAll[T](t, gauge, "log-softmax", l, over(1, -4, 3, 0, 0, 0, -1, 1, 0), func(dst Array) { LogSoftmaxBackwardFromSoftmax(dst, g, p) })
	}
}

func TestSumScaledLanes(t *testing.T) {
	r, gauge := kerneltest.Seeded(14), newGauge(t, gradientLimit)
	for i, l := range layouts() {
		x, g := draw[float32](r, source{0, 1}, l.Size()), draw[float32](r, source{0, 1}, []int{l.Lanes(), 1}[i%2])
		wants := make([]want, l.N)
		for j := range wants {
			var sum estimate
			for lane := range l.Lanes() {
				sum.add(float64(g[lane%len(g)]), float64(x[l.Index(lane, j)]))
			}
			wants[j] = sum.want()
		}
		checkAll[float32](t, gauge, "sum", l, wants, func(dst Array) { SumScaledLanes(dst, array.Floats(g), Input{X: array.Floats(x), Layout: l}) })
	}
}
