// Package dd computes with pairs of float64, and beyond them in math/big, for
// the few steps that need more digits than their result has.
package dd

import "math"

// A Float is the unrounded sum Hi + Lo. If Hi is not finite, Lo means nothing.
//
// Its methods give the same bits on every processor: the conversions around
// their products keep the compiler from fusing those with a sum.
type Float struct{ Hi, Lo float64 }

// Sum returns a + b exactly.
func Sum(a, b float64) Float {
	hi := a + b
	bPart := hi - a
	return Float{hi, (a - (hi - bPart)) + (b - bPart)}
}

// Gap returns a − b exactly, and zero for equal infinities.
func Gap(a, b float64) Float {
	if a == b {
		return Float{}
	}
	return Sum(a, -b)
}

// Plus returns a + b.
func (a Float) Plus(b float64) Float {
	s := Sum(a.Hi, b)
	return Float{s.Hi, s.Lo + a.Lo}
}

// Add returns a + b.
func (a Float) Add(b Float) Float {
	s := Sum(a.Hi, b.Hi)
	return Float{s.Hi, s.Lo + (a.Lo + b.Lo)}
}

// Mul returns a·b.
func (a Float) Mul(b Float) Float {
	hi := float64(a.Hi * b.Hi)
	return Float{hi, math.FMA(a.Hi, b.Hi, -hi) + (float64(a.Hi*b.Lo) + float64(a.Lo*b.Hi))}
}

// Div returns a/b.
func (a Float) Div(b Float) Float {
	hi := a.Hi / b.Hi
	return Float{hi, (math.FMA(-hi, b.Hi, a.Hi) + (a.Lo - float64(hi*b.Lo))) / (b.Hi + b.Lo)}
}

// Scale returns a·p, for p a power of two or its negative.
func (a Float) Scale(p float64) Float { return Float{float64(a.Hi * p), float64(a.Lo * p)} }

// Normalized returns a with as much as possible in Hi. An infinity loses its Lo.
func (a Float) Normalized() Float {
	if math.IsInf(a.Hi, 0) {
		return Float{Hi: a.Hi}
	}
	return Sum(a.Hi, a.Lo)
}

// Float64 returns a, rounded.
func (a Float) Float64() float64 {
	if math.Abs(a.Hi) > math.MaxFloat64 {
		return a.Hi
	}
	return a.Hi + a.Lo
}

// Log1p returns log(1 + a) to about one ULP.
func Log1p(a Float) float64 {
	a = Sum(a.Hi, a.Lo)
	return math.Log1p(a.Hi) + a.Lo/(1+a.Hi)
}
