package wide

import "math"

const (
	tableBits = 6
	tableSize = 1 << tableBits
)

// rootsOfTwo holds 2^(j/tableSize).
var rootsOfTwo = func() (roots [tableSize]Float) {
	step := Float{Hi: 2}
	for range tableBits {
		root := math.Sqrt(step.Hi)
		step = Float{root, (math.FMA(-root, root, step.Hi) + step.Lo) / (2 * root)}
	}
	roots[0].Hi = 1
	for j := 1; j < tableSize; j++ {
		next := roots[j-1].Mul(step)
		roots[j] = Sum(next.Hi, next.Lo)
	}
	return roots
}()

// Exp returns exp(x)·2^k with a relative error below 2⁻⁵⁸, for |x| < 2000. A
// result below the normal range is zero, so a caller who needs it picks k to
// lift it. One above the range is +Inf.
func Exp(x Float, k int) Float {
	const (
		rounder = 0x1.8p52
		step    = math.Ln2 / tableSize
		stepHi  = 0x1.62e42feep-1 / tableSize // short, so that n·stepHi is exact
	)
	if !(math.Abs(x.Hi) < 2000) {
		return Float{Hi: math.Exp(x.Hi)}
	}
	z := x.Hi*(1/step) + rounder
	n, steps := z-rounder, int(int32(math.Float64bits(z)))
	exponent := steps>>tableBits + k + 1023
	if exponent <= 0 {
		return Float{}
	}
	r := (x.Hi - n*stepHi) + (x.Lo - n*(step-stepHi))
	r2 := r * r
	q := r + r2*((1./2+r*(1./6))+r2*((1./24+r*(1./120))+r2*(1./720)))

	t := rootsOfTwo[steps&(tableSize-1)]
	tail := t.Lo + t.Hi*q
	hi := t.Hi + tail
	return Float{hi, tail - (hi - t.Hi)}.Scale(math.Float64frombits(uint64(min(exponent, 2047)) << 52))
}
