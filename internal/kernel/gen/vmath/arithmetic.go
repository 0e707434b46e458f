// Package vmath has the exponentials, logarithms and error-free sums that the
// microkernels share. Each function appends to a program, and returns the
// registers of its result.
package vmath

import (
	"math"

	"github.com/maxshift-go/maxshift/internal/kernel/gen/simd"
)

// Vec is a few vectors.
type Vec = simd.Vec

// TwoSum returns a + b and its rounding error.
func TwoSum(p *simd.Program, a, b Vec) (sum, err Vec) {
	sum = p.Add(a, b)
	bPart := p.Sub(sum, a)
	return sum, p.Add(p.Sub(a, p.Sub(sum, bPart)), p.Sub(b, bPart))
}

// TwoSumOfPositives is TwoSum in one operation fewer, for a, b ≥ 0.
func TwoSumOfPositives(p *simd.Program, a, b Vec) (sum, err Vec) {
	larger, smaller := p.Max(a, b), p.Min(a, b)
	sum = p.Add(a, b)
	return sum, p.Add(p.Sub(larger, sum), smaller)
}

// FastTwoSum is TwoSum for an a that is a multiple of b's last place, as the larger is.
func FastTwoSum(p *simd.Program, a, b Vec) (sum, err Vec) {
	sum = p.Add(a, b)
	return sum, p.Add(p.Sub(a, sum), b)
}

// SubError returns the rounding error of difference = a − b, where mask m holds or is nil.
func SubError(p *simd.Program, m, difference, a, b Vec) Vec {
	taken := p.Sub(difference, a)
	left, excess := p.Sub(a, p.Sub(difference, taken)), p.Add(b, taken)
	if m == nil {
		return p.Sub(left, excess)
	}
	return p.MaskedSub(m, left, excess)
}

// MaskedSum adds up the vectors of v where m holds.
func MaskedSum(p *simd.Program, m, v Vec) Vec {
	half := (len(v) + 1) / 2
	first := p.Masked(m[:half], v[:half])
	if len(v) == 1 {
		return first
	}
	return simd.Pairwise(p.AddIf(m[half:], first, v[half:]), p.Add)
}

// Rounder returns the number whose addition rounds to the given number of
// fractional bits and leaves the result, in those units, in the low bits.
func Rounder(p *simd.Program, fractionalBits int) Vec {
	return p.Constant(math.Ldexp(1.5, p.Precision-1-fractionalBits))
}

// Horner evaluates c[0] + c[1]·x + ….
func Horner(p *simd.Program, x Vec, c []Vec) Vec {
	y := c[len(c)-1]
	for i := len(c) - 2; i >= 0; i-- {
		y = p.MulAdd(y, x, c[i])
	}
	return y
}

// Polynomial evaluates c[0] + c[1]·x + … in 2^splits independent chains, which
// costs a product for each split and divides the latency.
func Polynomial(p *simd.Program, x Vec, c []float64, splits int) Vec {
	powers := []Vec{x}
	for i := range splits {
		powers = append(powers, p.Mul(powers[i], powers[i]))
	}
	var chain func(first, level int) Vec
	chain = func(first, level int) Vec {
		step := 1 << level
		if level < splits && first+step < len(c) {
			return p.MulAdd(chain(first+step, level+1), powers[level], chain(first, level+1))
		}
		var own []Vec
		for i := first; i < len(c); i += step {
			own = append(own, p.Constant(c[i]))
		}
		return Horner(p, powers[level], own)
	}
	return chain(0, 0)
}
