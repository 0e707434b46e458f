// Package oracle computes, for tests, what the kernels should: by the plain
// formulas in math/big, with none of the kernels' code.
package oracle

import (
	"math"
	"math/big"
	"slices"
	"unsafe"
)

// A Value is an exact result as the sum of two float64.
type Value struct{ Rounded, Rest float64 }

// ValueOf returns x as a Value.
func ValueOf(x *big.Float) Value {
	rounded, _ := x.Float64()
	if math.IsInf(rounded, 0) {
		return Value{Rounded: rounded}
	}
	rest, _ := new(big.Float).Sub(x, Big(rounded)).Float64()
	return Value{rounded, rest}
}

// ULPs returns the error of got in T's units in the last place, taken at the
// larger of |want| and |scale|. A wrong infinity or NaN is infinitely wrong.
func ULPs[T ~float32 | ~float64](got T, want Value, scale float64) float64 {
	g, w := float64(got), float64(T(want.Rounded))
	if g-g != 0 || w-w != 0 {
		if g == w || g != g && w != w {
			return 0
		}
		return math.Inf(1)
	}
	digits, minExponent := 53, -1021
	if unsafe.Sizeof(got) == 4 {
		digits, minExponent = 24, -125
	}
	_, exponent := math.Frexp(max(math.Abs(want.Rounded), math.Abs(scale), math.Ldexp(0.5, minExponent)))
	return math.Ldexp(math.Abs(g-want.Rounded-want.Rest), digits-exponent)
}

// A Lane is the exact results for one vector.
type Lane struct {
	Softmax, LogSoftmax []Value
	LogSumExp           Value   // if the temperature is 1
	Excess              float64 // of the log-sum-exp over the maximum
}

// NewLane computes the results for x/temperature. Each distinct value costs a
// few microseconds, and a repeated one next to nothing.
func NewLane(x []float64, temperature float64) Lane {
	lane := Lane{Softmax: make([]Value, len(x)), LogSoftmax: make([]Value, len(x))}
	largest := slices.Max(append([]float64{math.Inf(-1)}, x...))
	if math.IsNaN(largest) || math.IsInf(largest, -1) {
		lane.LogSumExp.Rounded = largest
		for i := range x {
			lane.Softmax[i].Rounded, lane.LogSoftmax[i].Rounded = math.Exp(largest), largest
		}
		return lane
	}

	type class struct {
		count               float64
		gap, term           *big.Float
		softmax, logSoftmax Value
	}
	classes := map[float64]*class{largest: {count: -1, gap: Big(0)}}
	for _, v := range x {
		if classes[v] == nil {
			gap := new(big.Float).Sub(Big(v), Big(largest))
			classes[v] = &class{gap: gap.Quo(gap, Big(temperature))}
		}
		classes[v].count++
	}
	rest := Big(0)
	for _, c := range classes {
		c.term = Exp(c.gap)
		rest.Add(rest, new(big.Float).Mul(c.term, Big(c.count)))
	}
	log, sum := Log1p(rest), new(big.Float).Add(rest, Big(1))
	for _, c := range classes {
		c.softmax, c.logSoftmax = ValueOf(c.term.Quo(c.term, sum)), ValueOf(c.gap.Sub(c.gap, log))
	}
	for i, v := range x {
		lane.Softmax[i], lane.LogSoftmax[i] = classes[v].softmax, classes[v].logSoftmax
	}
	lane.Excess, _ = log.Float64()
	lane.LogSumExp = ValueOf(log.Add(log, Big(largest)))
	return lane
}

// LogSumExp returns the log-sum-exp of x, correctly rounded.
func LogSumExp(x []float64) float64 { return NewLane(x, 1).LogSumExp.Rounded }

// Softmax returns the softmax of x, correctly rounded.
func Softmax(x []float64) []float64 { return rounded(NewLane(x, 1).Softmax) }

// LogSoftmax returns the log-softmax of x, correctly rounded.
func LogSoftmax(x []float64) []float64 { return rounded(NewLane(x, 1).LogSoftmax) }

func rounded(values []Value) []float64 {
	out := make([]float64, len(values))
	for i, v := range values {
		out[i] = v.Rounded
	}
	return out
}
