package dd

import "math"

const (
	tableBits = 7
	tableSize = 1 << tableBits

	step   = math.Ln2 / tableSize
	stepHi = 0x1.62e42feep-1 / tableSize // short, so that its multiples are exact
)

// rootsOfTwo holds 2^(j/tableSize).
var rootsOfTwo = func() (roots [tableSize]Float) {
	ratio := Float{Hi: 2}
	for range tableBits {
		root := math.Sqrt(ratio.Hi)
		ratio = Float{root, (math.FMA(-root, root, ratio.Hi) + ratio.Lo) / (2 * root)}
	}
	roots[0].Hi = 1
	for j := 1; j < tableSize; j++ {
		next := roots[j-1].Mul(ratio)
		roots[j] = Sum(next.Hi, next.Lo)
	}
	return roots
}()

// stepsIn returns the whole number nearest x/step, in both types.
func stepsIn(x float64) (float64, int) {
	const rounder = 0x1.8p52
	z := x*(1/step) + rounder
	return z - rounder, int(int32(math.Float64bits(z)))
}

// powerOfTwo returns 2^k, or zero below the normal range, for k ≤ 1024.
func powerOfTwo(k int) float64 { return math.Float64frombits(uint64(max(k+1023, 0)) << 52) }

// expm1 returns exp(r) − 1 for |r| up to half a step.
func expm1(r float64) float64 {
	r2 := r * r
	return r + r2*((1./2+r*(1./6))+r2*(1./24+r*(1./120)))
}

// Exp returns exp(x)·2^k with a relative error below 2⁻⁵⁸, for |x| < 2000. A
// result below the normal range is zero, so a caller who needs it picks k to
// lift it. One above the range is +Inf.
func Exp(x Float, k int) Float {
	if !(math.Abs(x.Hi) < 2000) {
		return Float{Hi: math.Exp(x.Hi)}
	}
	n, steps := stepsIn(x.Hi)
	t := rootsOfTwo[steps&(tableSize-1)]
	tail := t.Lo + t.Hi*expm1((x.Hi-n*stepHi)+(x.Lo-n*(step-stepHi)))
	hi := t.Hi + tail
	return Float{hi, tail - (hi - t.Hi)}.Scale(powerOfTwo(min(steps>>tableBits+k, 1024)))
}

// Exps sets each x.Hi, which is not positive, to the Hi of Exp(x, k).
func Exps(xs []Float, k int) {
	for i, x := range xs {
		if x.Hi < -2000 {
			x = Float{Hi: -2000}
		}
		n, steps := stepsIn(x.Hi)
		t := rootsOfTwo[steps&(tableSize-1)]
		tail := t.Lo + t.Hi*expm1((x.Hi-n*stepHi)+(x.Lo-n*(step-stepHi)))
		xs[i].Hi = (t.Hi + tail) * powerOfTwo(steps>>tableBits+k)
	}
}

// RoughExps is Exps to 38 bits, which is wide for a float32. It ignores x.Lo.
func RoughExps(xs []Float, k int) {
	for i := range xs {
		x := xs[i].Hi
		if x < -2000 {
			x = -2000
		}
		n, steps := stepsIn(x)
		r := x - n*step
		xs[i].Hi = (rootsOfTwo[steps&(tableSize-1)].Hi * powerOfTwo(steps>>tableBits+k)) * ((1 + r) + r*r*(1./2+r*(1./6)))
	}
}
