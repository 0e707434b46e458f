package oracle

import (
	"math"
	"math/big"
	"slices"
)

// A Format is a binary floating-point format.
type Format struct{ Digits, MinExponent, MaxExponent int }

// The formats. The exponents are those of the least and largest normal numbers.
var (
	Float16  = Format{11, -14, 15}
	BFloat16 = Format{8, -126, 127}
	Float32  = Format{24, -126, 127}
	Float64  = Format{53, -1022, 1023}
)

// Spacing returns the exponent of the last place of numbers near x.
func (f Format) Spacing(x *big.Float) int { return max(x.MantExp(nil)-1, f.MinExponent) - f.Digits + 1 }

// Round returns the number of the format nearest x, with ties to even.
func (f Format) Round(x *big.Float) float64 {
	if x.IsInf() || x.Sign() == 0 {
		y, _ := x.Float64()
		return y
	}
	spacing := f.Spacing(x)
	units := new(big.Float).SetMantExp(x, -spacing)
	whole, _ := units.Abs(units).Int64()
	if side := units.Sub(units, big.NewFloat(float64(whole))).Cmp(big.NewFloat(0.5)); side > 0 || side == 0 && whole%2 == 1 {
		whole++
	}
	y := math.Ldexp(float64(whole), spacing)
	if y >= math.Ldexp(1, f.MaxExponent+1) {
		y = math.Inf(1)
	}
	return math.Copysign(y, float64(x.Sign()))
}

// Bits is a precision to compute at. Its functions lose no more than 40 of them.
type Bits uint

// New returns x at that precision.
func (b Bits) New(x float64) *big.Float { return new(big.Float).SetPrec(uint(b)).SetFloat64(x) }

// Exp returns exp(x), for |x| ≤ 2^15.
func (b Bits) Exp(x *big.Float) *big.Float {
	const smallness = 12
	halvings := max(x.MantExp(nil)+smallness, 0)
	r := new(big.Float).SetMantExp(x, -halvings)
	sum, term, product, j := b.New(1), b.New(1), b.New(0), new(big.Float)
	for k := int64(1); term.Sign() != 0 && term.MantExp(nil) > -int(b); k++ {
		sum.Add(sum, term.Quo(product.Mul(term, r), j.SetInt64(k)))
	}
	for range halvings {
		sum.Set(product.Mul(sum, sum))
	}
	return sum
}

// Log1p returns log(1 + x) for x ≥ 0, however small.
func (b Bits) Log1p(x *big.Float) *big.Float {
	// Each square root of 1 + x halves the logarithm.
	x, one, roots := b.New(0).Set(x), b.New(1), 0
	for ; x.Sign() > 0 && x.MantExp(nil) > -4; roots++ {
		root := b.New(0).Add(x, one)
		x.Quo(x, root.Add(root.Sqrt(root), one))
	}
	log := atanhTwice(x.Quo(x, b.New(0).Add(x, b.New(2))))
	return log.SetMantExp(log, roots)
}

// Results are a lane's results, in some format.
type Results struct {
	Softmax, LogSoftmax []float64
	LogSumExp           float64 // if the temperature is 1
}

// Rounded returns the results for x/temperature, correctly rounded unless one
// is nearer to a midpoint than the precision can tell. A midpoint that only a
// tiny logarithm moves a log-softmax off is no obstacle.
func (b Bits) Rounded(x []float64, temperature float64, f Format) Results {
	r := Results{Softmax: make([]float64, len(x)), LogSoftmax: make([]float64, len(x))}
	largest := slices.Max(append([]float64{math.Inf(-1)}, x...))
	if math.IsNaN(largest) || math.IsInf(largest, -1) {
		for i := range x {
			r.Softmax[i], r.LogSoftmax[i] = math.Exp(largest), largest
		}
		r.LogSumExp = largest
		return r
	}

	const allDigits = Bits(2200) // of any difference of two float64
	counts := map[float64]float64{largest: -1}
	for _, v := range x {
		counts[v]++
	}
	gaps, terms, rest := map[float64]*big.Float{}, map[float64]*big.Float{}, b.New(0)
	for v, count := range counts {
		gap := max(b, allDigits).New(0)
		if v != largest {
			gap.Sub(big.NewFloat(v), big.NewFloat(largest)).Quo(gap, big.NewFloat(temperature))
		}
		switch gaps[v] = gap; {
		case gap.IsInf():
			terms[v] = b.New(0)
		case gap.Cmp(big.NewFloat(-1<<15)) < 0:
			terms[v] = b.New(0).SetMantExp(b.New(1), -1<<15) // only its sign can matter
		default:
			terms[v] = b.Exp(b.New(0).Set(gap))
		}
		rest.Add(rest, b.New(0).Mul(terms[v], big.NewFloat(count)))
	}

	log, sum := b.Log1p(rest), b.New(0).Add(rest, b.New(1))
	results := map[float64][2]float64{}
	for v, gap := range gaps {
		if log.Sign() > 0 {
			gap.SetMode(big.ToNegativeInf).Sub(gap, log)
		}
		results[v] = [2]float64{f.Round(terms[v].Quo(terms[v], sum)), f.Round(gap)}
	}
	for i, v := range x {
		r.Softmax[i], r.LogSoftmax[i] = results[v][0], results[v][1]
	}
	r.LogSumExp = f.Round(log.Add(log, big.NewFloat(largest)))
	return r
}
