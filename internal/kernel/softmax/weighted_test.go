package softmax

import (
	"math"
	"math/big"
	"testing"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// weightedWants returns, for finite elements, the logarithms, signs and both gradients.
func weightedWants(in Input, weights array.Broadcast) (logs, signs, dx, dw []want) {
	dx, dw = make([]want, in.Size()), make([]want, in.Size())
	for lane := range in.Lanes() {
		x, terms := laneOf(in.X, in.Layout, lane), make([]*big.Float, in.N)
		known := map[float64]*big.Float{}
		sum, magnitudes, largest := oracle.Big(0), oracle.Big(0), -inf
		for j, v := range x {
			if masked(in, lane, j) {
				continue
			}
			if known[v] == nil {
				known[v] = oracle.Exp(oracle.Big(v))
			}
			terms[j] = known[v]
			product := oracle.Big(broadcastAt(weights, in.Index(lane, j)))
			if product.Sign() != 0 {
				largest = max(largest, v)
			}
			sum.Add(sum, product.Mul(product, terms[j]))
			magnitudes.Add(magnitudes, product.Abs(product))
		}
		log := oracle.ValueOf(oracle.Log(new(big.Float).Abs(sum)))
		signs = append(signs, want{value: oracle.Value{Rounded: float64(sum.Sign())}})
		if sum.Sign() == 0 {
			logs = append(logs, want{value: log})
			continue
		}
		condition := min(maxCancellation, math.Abs(oracle.ValueOf(magnitudes.Quo(magnitudes, sum)).Rounded))
		logs = append(logs, want{log, condition + math.Abs(log.Rounded-largest)})
		for j, term := range terms {
			if i := in.Index(lane, j); term != nil {
				share := new(big.Float).Quo(term, sum)
				dw[i].value = oracle.ValueOf(share)
				dx[i].value = oracle.ValueOf(share.Mul(share, oracle.Big(broadcastAt(weights, i))))
				dw[i].scale, dx[i].scale = condition*dw[i].value.Rounded, condition*dx[i].value.Rounded
			}
		}
	}
	return logs, signs, dx, dw
}

func TestWeighted(t *testing.T) {
	kerneltest.BothTypes(t, testWeighted[float32], testWeighted[float64])
}

func testWeighted[T Float](t *testing.T) {
	r, gauge := kerneltest.Seeded(10), newGauge(t, gradientLimit)
	for i, l := range layouts() {
		for k, size := range []float64{1, 1e-25, 1e25} {
			if l.Size() > 5000 && i%3 != k {
				continue
			}
			in := maskedInput[T](i, l)
			if (i+k)%2 == 0 {
				in = Input{X: array.Floats(draw[T](r, source{sources[i%10].offset, 5}, l.Size())), Layout: l}
			}
			weights := randomMask(uint64(k), l, array.KindOf[T](), (i+3*k)%8)
			for j := range weights.Len() {
				weight := weights.At(j)
				if i%2 == 0 {
					weight += 0.5 // none is zero
				}
				weights.Set(j, weight*size*r.Float64())
			}
			spare := array.Floats(make([]T, l.Lanes()))
			logs, signs, dx, dw := weightedWants(in, weights)
			checkAll[T](t, gauge, "log", l, logs, func(dst Array) { WeightedLogSumExp(dst, spare, in, weights) })
			checkAll[T](t, gauge, "sign", l, signs, func(dst Array) { WeightedLogSumExp(spare, dst, in, weights) })
			checkAll[T](t, gauge, "dx", l, dx, func(dst Array) { WeightedLogSumExpAndGradients(spare, absent, dst, absent, in, weights) })
			checkAll[T](t, gauge, "dw", l, dw, func(dst Array) { WeightedLogSumExpAndGradients(spare, absent, absent, dst, in, weights) })
		}
	}
}

func TestWeightedCases(t *testing.T) {
	for _, c := range []struct {
		name       string
		x, weights []float64
		want       float64
	}{
		{"one term dominates", []float64{0, -40}, []float64{1, 3}, 3 * 4.248354255291589e-18},
		{"a tiny weight", []float64{0, 0}, []float64{1, 1e-30}, 1e-30},
		{"zero weight on the maximum", []float64{-1000, 0}, []float64{1, 0}, -1000},
		{"zero weight on NaN and +Inf", []float64{2, nan, inf}, []float64{1, 0, 0}, 2},
		{"a huge weight on a far term", []float64{0, -1000}, []float64{0x1p-1000, 0x1p1000}, 1000*math.Ln2 - 1000},
		{"the largest terms cancel", []float64{750, 750, 0}, []float64{1, -1, 1}, 0},
		{"they cancel from afar", []float64{1e300, -7, 1e300, 1e300}, []float64{1e300, 1, -1e300, 0}, -7},
		{"weights cancel but for a speck", []float64{3, 3, 3}, []float64{1e200, 0x1p-600, -1e200}, 3 - 600*math.Ln2},
		{"elements differ by a speck", []float64{0x1p-1000, 0}, []float64{1, -1}, -1000 * math.Ln2},
		{"a second difference", []float64{0x1p-1000, 0, -0x1p-1000}, []float64{1, -2, 1}, -2000 * math.Ln2},
		{"a negative sum", []float64{0, 1}, []float64{1, -1}, nan},
		{"a zero sum", []float64{1, 1}, []float64{1, -1}, -inf},
		{"no weight", []float64{1, 1}, []float64{0, 0}, -inf},
		{"a NaN weight", []float64{1, 1}, []float64{1, nan}, nan},
		{"a NaN element", []float64{-inf, nan}, []float64{1, 1}, nan},
		{"an infinite weight", []float64{1, 1}, []float64{1, inf}, inf},
		{"an infinite element", []float64{1, inf}, []float64{-1, 1}, inf},
		{"all −Inf", []float64{-inf, -inf}, []float64{1, inf}, -inf},
	} {
		weights := array.Broadcast{Array: array.Floats(c.weights), Shape: []int{len(c.x)}, Strides: []int{1}}
		t.Run(c.name, func(t *testing.T) {
			checkAll[float64](t, newGauge(t, contract), "log", array.Layout{}, []want{{value: oracle.Value{Rounded: c.want}}}, func(dst Array) {
				WeightedLogSumExp(dst, Array{}, array.Lane(c.x), weights)
			})
		})
	}
}

// An element without weight can be far above those that have it, and still has a gradient in its weight.
func TestGradientInAZeroWeight(t *testing.T) {
	kerneltest.BothTypes(t, testGradientInAZeroWeight[float32], testGradientInAZeroWeight[float64])
}

func testGradientInAZeroWeight[T Float](t *testing.T) {
	gauge, spare := newGauge(t, gradientLimit), array.Floats(make([]T, 1))
	weights := array.Broadcast{Array: array.Floats([]T{1, 0, 0}), Shape: []int{3}, Strides: []int{1}}
	for _, above := range []T{5, 19, 21, 27, 60, 88, 600} {
		in := array.Lane([]T{0, above, -1})
		_, _, _, dw := weightedWants(in, weights)
		checkAll[T](t, gauge, "dw", in.Layout, dw, func(dst Array) { WeightedLogSumExpAndGradients(spare, absent, absent, dst, in, weights) })
	}
}

// However much a sum cancels, its logarithm and gradients keep their digits.
func TestWeightedCancellation(t *testing.T) {
	kerneltest.BothTypes(t, testWeightedCancellation[float32], testWeightedCancellation[float64])
}

func testWeightedCancellation[T Float](t *testing.T) {
	r, gauge, l := kerneltest.Seeded(15), newGauge(t, gradientLimit), array.Layout{Outer: 120, N: 3, Inner: 1}
	x := []T{0, -1e-7, -200, 5, 5.0485873, 2}
	for len(x) < l.Size() {
		// The middle element is nearly the log-sum-exp of the others.
		a, b := T(5*r.NormFloat64()), T(5*r.NormFloat64())
		x = append(x, a, T(math.Log(math.Exp(float64(a))+math.Exp(float64(b)))+math.Ldexp(r.NormFloat64(), -r.IntN(60))), b)
	}
	in := Input{X: array.Floats(x), Layout: l}
	weights, spare := array.Broadcast{Array: array.Floats([]T{1, -1, 1}), Shape: []int{l.Outer, 3}, Strides: []int{0, 1}}, array.Floats(make([]T, l.Outer))
	logs, signs, dx, dw := weightedWants(in, weights)
	checkAll[T](t, gauge, "log", l, logs, func(dst Array) { WeightedLogSumExp(dst, spare, in, weights) })
	checkAll[T](t, gauge, "sign", l, signs, func(dst Array) { WeightedLogSumExp(spare, dst, in, weights) })
	checkAll[T](t, gauge, "dx", l, dx, func(dst Array) { WeightedLogSumExpAndGradients(spare, absent, dst, absent, in, weights) })
	checkAll[T](t, gauge, "dw", l, dw, func(dst Array) { WeightedLogSumExpAndGradients(spare, absent, absent, dst, in, weights) })
}
