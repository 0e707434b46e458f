package kernel

import (
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/maxshift-go/maxshift/internal/oracle"
)

// scanWants returns a scan and its two Jacobian products with g, for elements
// that are finite or −Inf. Unshifted sums are safe in math/big.
func scanWants(in Input, g Array, reverse bool) (scan, tangent, gradient []want) {
	scan, tangent, gradient = make([]want, in.Size()), make([]want, in.Size()), make([]want, in.Size())
	for lane := range in.Lanes() {
		order := make([]int, in.N)
		for j := range order {
			order[j] = in.Index(lane, j)
		}
		if reverse {
			slices.Reverse(order)
		}
		terms, sums := make([]*big.Float, in.N), make([]*big.Float, in.N)
		sum, dot, size, largest := oracle.Big(0), oracle.Big(0), oracle.Big(0), -inf
		ratio := func(a, b *big.Float) oracle.Value { return oracle.ValueOf(new(big.Float).Quo(a, b)) }
		for j, i := range order {
			terms[j], largest = oracle.Exp(oracle.Big(in.X.At(i))), max(largest, in.X.At(i))
			sums[j] = new(big.Float).Set(sum.Add(sum, terms[j]))
			product := new(big.Float).Mul(terms[j], oracle.Big(g.At(i)))
			dot.Add(dot, product)
			size.Add(size, product.Abs(product))
			if scan[i].value = oracle.ValueOf(oracle.Log(sum)); sum.Sign() != 0 {
				// The second term is the oracle's own precision.
				scan[i].scale = scan[i].value.Rounded - largest + 1e-15
				tangent[i] = want{ratio(dot, sum), ratio(size, sum).Rounded}
			}
		}
		dot, size = oracle.Big(0), oracle.Big(0)
		for j, i := range slices.Backward(order) {
			if sums[j].Sign() != 0 {
				share := new(big.Float).Quo(oracle.Big(g.At(i)), sums[j])
				dot.Add(dot, share)
				size.Add(size, share.Abs(share))
				gradient[i] = want{oracle.ValueOf(share.Mul(dot, terms[j])), oracle.ValueOf(share.Mul(size, terms[j])).Rounded}
				// A subnormal probability has few digits, whatever it is multiplied by.
				gradient[i].scale += 0x1p-1022 * float64(in.N)
			}
		}
	}
	return scan, tangent, gradient
}

func TestScan(t *testing.T) { bothTypes(t, testScan[float32], testScan[float64]) }

func testScan[T Float](t *testing.T) {
	r, gauge := seeded(11), newGauge(t, contract)
	derivatives := newGauge(t, gradientLimit)
	for i, l := range []Layout{{2, 0, 2}, {5, 1, 1}, {9, 10, 1}, {2, 19, 3}, {1, 256, 2}, {2, 257, 1}, {1, 1500, 1}} {
		for k, s := range []source{{0, 1}, {-3000, 30}, {0, 400}, {5, 0.5}} {
			x := draw[T](r, s, l.Size())
			if k == 3 {
				slices.Sort(x) // a new maximum at every step, one way round
			}
			for j := range x {
				if k == 1 && r.IntN(2) == 0 {
					x[j] = T(-inf)
				}
			}
			in, g := Input{X: Floats(x), Layout: l}, Floats(draw[T](r, source{0, 1}, l.Size()))
			reverse := (i+k)%2 == 0
			scan, tangent, gradient := scanWants(in, g, reverse)
			checkAll[T](t, gauge, "scan", l, scan, func(dst Array) { LogCumSumExp(dst, in, reverse) })
			checkAll[T](t, derivatives, "tangent", l, tangent, func(dst Array) { LogCumSumExpTangent(dst, g, in, reverse) })
			checkAll[T](t, derivatives, "gradient", l, gradient, func(dst Array) { LogCumSumExpBackward(dst, g, in, reverse) })
		}
	}
}

func TestScanSpecialValues(t *testing.T) {
	exactly := func(values ...float64) (wants []want) {
		for _, v := range values {
			wants = append(wants, want{value: oracle.Value{Rounded: v}})
		}
		return wants
	}
	for _, c := range []struct{ x, scan, gradientOfSum []float64 }{
		{[]float64{0, -40}, []float64{0, 4.248354255291589e-18}, []float64{2, 4.248354255291589e-18}},
		{[]float64{-inf, -inf, 1}, []float64{-inf, -inf, 1}, []float64{0, 0, 1}},
		{[]float64{1, inf, 2, inf}, []float64{1, inf, inf, inf}, []float64{1, 2.5, 0, 0.5}},
		{[]float64{1, nan, inf}, []float64{1, nan, nan}, []float64{nan, nan, nan}},
		{[]float64{-math.MaxFloat64, math.MaxFloat64, -1e308}, []float64{-math.MaxFloat64, math.MaxFloat64, math.MaxFloat64}, []float64{1, 2, 0}},
	} {
		in, gauge, ones := lane(c.x), newGauge(t, contract), Floats([]float64{1, 1, 1, 1})
		checkAll[float64](t, gauge, "scan", in.Layout, exactly(c.scan...), func(dst Array) { LogCumSumExp(dst, in, false) })
		checkAll[float64](t, gauge, "gradient", in.Layout, exactly(c.gradientOfSum...), func(dst Array) { LogCumSumExpBackward(dst, ones, in, false) })
	}
}
