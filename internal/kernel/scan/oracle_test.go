package scan

import (
	"math"
	"math/big"
	"slices"

	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/testutil/kerneltest"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

type want = kerneltest.Want

// order returns the indices of a lane, as it is scanned.
func order(in Input, lane int) []int {
	indices := make([]int, in.N)
	for j := range indices {
		indices[j] = in.Index(lane, j)
	}
	if in.Reverse {
		slices.Reverse(indices)
	}
	return indices
}

func times(a, b *big.Float) *big.Float  { return new(big.Float).Mul(a, b) }
func over(a, b *big.Float) *big.Float   { return new(big.Float).Quo(a, b) }
func plus(a, b *big.Float) *big.Float   { return new(big.Float).Add(a, b) }
func magnitude(a *big.Float) *big.Float { return new(big.Float).Abs(a) }
func rounded(a *big.Float) float64      { return oracle.ValueOf(a).Rounded }

// subnormalSlack is added to a derivative's scale for each element: a subnormal
// probability has few digits, whatever it is multiplied by.
const subnormalSlack = 0x1p-1022

// exactScan returns a scan and its two Jacobian products with g, for elements
// that are finite or −Inf. Unshifted sums are safe in math/big.
func exactScan(in Input, g array.Array) (scan, tangent, gradient []want) {
	scan, tangent, gradient = make([]want, in.Size()), make([]want, in.Size()), make([]want, in.Size())
	slack := subnormalSlack * float64(in.N)
	for lane := range in.Lanes() {
		indices := order(in, lane)
		terms, sums := make([]*big.Float, in.N), make([]*big.Float, in.N)
		peak, rest, dot, size, largest := oracle.Big(0), oracle.Big(0), oracle.Big(0), oracle.Big(0), math.Inf(-1)
		for j, i := range indices {
			x := in.X.At(i)
			if terms[j] = oracle.Exp(oracle.Big(x)); x > largest {
				largest, peak, rest = x, terms[j], plus(rest, peak)
			} else {
				rest = plus(rest, terms[j])
			}
			product := times(terms[j], oracle.Big(g.At(i)))
			sums[j], dot, size = plus(peak, rest), plus(dot, product), plus(size, magnitude(product))
			if scan[i].Rounded = largest; peak.Sign() != 0 {
				excess := oracle.Log1p(over(rest, peak))
				scan[i] = want{Value: oracle.ValueOf(plus(excess, oracle.Big(largest))), Scale: rounded(excess)}
				tangent[i] = want{Value: oracle.ValueOf(over(dot, sums[j])), Scale: rounded(over(size, sums[j])) + slack}
			}
		}
		dot, size = oracle.Big(0), oracle.Big(0)
		for j, i := range slices.Backward(indices) {
			if sums[j].Sign() != 0 {
				share := over(oracle.Big(g.At(i)), sums[j])
				dot, size = plus(dot, share), plus(size, magnitude(share))
				gradient[i] = want{Value: oracle.ValueOf(times(dot, terms[j])), Scale: rounded(times(size, terms[j])) + slack}
			}
		}
	}
	return scan, tangent, gradient
}

// exactSecond returns Curvature and Covariance as sums over pairs of elements,
// in which nothing cancels but by the signs of u and v.
func exactSecond(in Input, u, v array.Array) (curvature, covariance []want) {
	type total struct{ sum, size big.Float }
	add := func(to *total, term *big.Float) {
		to.sum.Add(&to.sum, term)
		to.size.Add(&to.size, magnitude(term))
	}
	difference := func(a array.Array, i, k int) *big.Float { return plus(oracle.Big(a.At(i)), oracle.Big(-a.At(k))) }
	curvatures, covariances := make([]total, in.Size()), make([]total, in.Size())
	for lane := range in.Lanes() {
		indices, terms, sum := order(in, lane), map[int]*big.Float{}, oracle.Big(0)
		for last, j := range indices {
			terms[j] = oracle.Exp(oracle.Big(in.X.At(j)))
			if sum = plus(sum, terms[j]); sum.Sign() == 0 {
				continue
			}
			for _, i := range indices[:last+1] {
				for _, k := range indices[:last+1] {
					term := times(over(times(terms[i], terms[k]), times(sum, sum)), difference(v, i, k))
					add(&curvatures[i], times(term, oracle.Big(u.At(j))))
					add(&covariances[j], over(times(term, difference(u, i, k)), oracle.Big(2)))
				}
			}
		}
	}
	wants := func(totals []total) (all []want) {
		for i := range totals {
			all = append(all, want{Value: oracle.ValueOf(&totals[i].sum), Scale: rounded(&totals[i].size) + subnormalSlack*float64(in.N)})
		}
		return all
	}
	return wants(curvatures), wants(covariances)
}
