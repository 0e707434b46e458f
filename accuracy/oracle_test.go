package accuracy_test

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"

	"github.com/maxshift-go/maxshift/accuracy"
	"github.com/maxshift-go/maxshift/internal/testutil/oracle"
)

// The oracle is math/big. It shares no code with the package.
const oracleBits = 160

var inf, nan = math.Inf(1), math.NaN()

func fresh() *big.Float              { return new(big.Float).SetPrec(oracleBits) }
func exact(x float64) *big.Float     { return fresh().SetFloat64(x) }
func add(x, y *big.Float) *big.Float { return fresh().Add(x, y) }
func sub(x, y *big.Float) *big.Float { return fresh().Sub(x, y) }
func quo(x, y *big.Float) *big.Float { return fresh().Quo(x, y) }

func float(x *big.Float) float64 {
	v, _ := x.Float64()
	return v
}

// exp cuts off what is out of every format's range.
func exp(x *big.Float) *big.Float {
	switch v := float(x); {
	case v < -2000:
		return fresh()
	case v > 2000:
		return exact(inf)
	}
	return oracle.Exp(x)
}

// exactSoftmax returns the log-sum-exp and the softmax of x.
func exactSoftmax(x []float64) (lse *big.Float, g []*big.Float) {
	top := 0
	for i, v := range x {
		if v > x[top] {
			top = i
		}
	}
	rest := fresh()
	for i, v := range x {
		g = append(g, exp(sub(exact(v), exact(x[top]))))
		if i != top {
			rest.Add(rest, g[i])
		}
	}
	for i := range g {
		g[i] = quo(g[i], add(rest, exact(1)))
	}
	return add(exact(x[top]), oracle.Log1p(rest)), g
}

func logSumExpError(got float64, want *big.Float) float64 {
	if exact(got).Cmp(want) == 0 {
		return 0
	}
	return math.Abs(float(quo(sub(exact(got), want), want)))
}

func softmaxError(got []float64, want []*big.Float) float64 {
	var distance, norm float64
	for i, g := range want {
		distance, norm = max(distance, math.Abs(float(sub(exact(got[i]), g)))), max(norm, float(g))
	}
	return distance / norm
}

// A spec describes a format to the oracle.
type spec struct {
	accuracy.Format
	precision, minExp int
	max               float64
	flush             bool
}

func custom(precision, minExp, maxExp int) spec {
	f, err := accuracy.NewFormat(precision, minExp, maxExp)
	if err != nil {
		panic(err)
	}
	return spec{f, precision, minExp, math.Ldexp(2-math.Ldexp(1, 1-precision), maxExp), false}
}

func (s spec) flushing() spec {
	s.Format, s.flush = s.WithSubnormals(false), true
	return s
}

var (
	fp16  = spec{accuracy.FP16, 11, -14, 65504, false}
	fp64  = spec{accuracy.FP64, 53, -1022, math.MaxFloat64, false}
	e4m3  = spec{accuracy.E4M3, 4, -6, 448, false}
	specs = []spec{
		fp16, fp16.flushing(), fp64, fp64.flushing(), e4m3, e4m3.flushing(),
		{accuracy.BFloat16, 8, -126, 0x1.fep127, true},
		{accuracy.FP32, 24, -126, math.MaxFloat32, false},
		{accuracy.TF32, 11, -126, 0x1.ffcp127, false},
		{accuracy.E5M2, 3, -14, 57344, false},
		custom(2, -2, 3), custom(12, -3, 4), custom(25, -30, 30), custom(52, -200, 200), custom(53, -20, 20), custom(9, -1022, 1023),
	}
)

// round takes the nearest whole multiple of the format's spacing at x.
func (s spec) round(x *big.Float) float64 {
	if x.IsInf() || x.Sign() == 0 {
		return float(x)
	}
	spacing := max(x.MantExp(nil)-1, s.minExp) - s.precision + 1
	steps := fresh().SetMantExp(fresh().Abs(x), -spacing)
	whole, _ := steps.Int(nil)
	if c := sub(steps, fresh().SetInt(whole)).Cmp(exact(0.5)); c > 0 || c == 0 && whole.Bit(0) == 1 {
		whole.Add(whole, big.NewInt(1))
	}
	v := float(fresh().SetMantExp(fresh().SetInt(whole), spacing))
	if v > s.max {
		v = inf
	} else if s.flush && v < math.Ldexp(1, s.minExp) {
		v = 0
	}
	return math.Copysign(v, float64(x.Sign()))
}

// draw returns a finite vector of the format. Its offset and spread range from
// tiny to near the ends of the range, and it often has ties.
func (s spec) draw(rng *rand.Rand, maxLength int) []float64 {
	offsets := []float64{0, 0, 1, 10, 1000, 1 / s.UnitRoundoff(), s.max / 2, math.Log(s.max), float64(s.minExp) * math.Ln2}
	offset := offsets[rng.IntN(len(offsets))] * (1.2 - 0.4*rng.Float64())
	if rng.IntN(3) == 0 {
		offset = -offset
	}
	spread := []float64{0, 1e-3, 0.3, 1, 5, 30}[rng.IntN(6)]
	x := make([]float64, 1+rng.IntN(1+rng.IntN(maxLength)))
	if rng.IntN(10) == 0 {
		offset = -math.Log(float64(len(x))) // the log-sum-exp cancels
	}
	for i := range x {
		x[i] = s.round(exact(max(-s.max, min(s.max, offset+spread*rng.NormFloat64()))))
	}
	return x
}

// normal returns vectors of N(0, sigma²) logits.
func normal(rng *rand.Rand, rows, classes int, sigma float64) [][]float64 {
	values := make([]float64, rows*classes)
	for i := range values {
		values[i] = sigma * rng.NormFloat64()
	}
	return slices.Collect(slices.Chunk(values, classes))
}

var algorithms = []accuracy.Algorithm{accuracy.Basic, accuracy.Shifted, accuracy.DivisionFree, accuracy.DivisionFreeShifted}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(2019, 9)) }

// same tells −0 from 0, and takes NaN as equal to NaN.
func same(x, y float64) bool {
	return math.Float64bits(x) == math.Float64bits(y) || math.IsNaN(x) && math.IsNaN(y)
}

func near(got, want, tolerance float64) bool {
	return got == want || math.Abs(got-want) <= tolerance*math.Abs(want)
}

func panicMessage(f func()) (message string) {
	defer func() { message = fmt.Sprint(recover()) }()
	f()
	return ""
}
