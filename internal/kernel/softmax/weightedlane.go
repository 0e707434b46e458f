package softmax

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
	"github.com/maxshift-go/maxshift/internal/kernel/scratch"
	"github.com/maxshift-go/maxshift/internal/kernel/tile"
)

// The weighted sum of one lane, an element at a time, for any weights and any
// cancellation.

// A scaledSum stands for sum·2^exponent·exp(max).
type scaledSum struct {
	sum      dd.Float
	max      float64
	exponent int
}

func (s *scaledSum) logAndSign() (log, sign float64) {
	size := s.sum.Normalized()
	if sign = size.Hi; math.Abs(sign) > 0 {
		sign = math.Copysign(1, sign)
		size = size.Scale(sign)
	}
	if log = math.Log(size.Hi); size.Lo != 0 {
		log += size.Lo / size.Hi
	}
	return s.max + (log + float64(s.exponent)*math.Ln2), sign
}

// share returns weight·exp(x) in the units of sum.
func (s *scaledSum) share(x, weight float64) dd.Float {
	fraction, exponent := math.Frexp(weight)
	return dd.Exp(dd.Gap(x, s.max), exponent-1-s.exponent).Mul(dd.Float{Hi: 2 * fraction})
}

// raise makes exp(x)·2^exponent the unit of an empty sum, if that is the larger.
func (s *scaledSum) raise(x float64, exponent int) {
	if dd.Gap(x, s.max).Hi > float64(s.exponent-exponent)*math.Ln2 {
		s.max, s.exponent = x, exponent
	}
}

type weightedEntry struct{ x, weight float64 }

// A weightedLane is part of a lane. A masked entry is −Inf, and has no weight.
type weightedLane struct{ entries []weightedEntry }

// readWeighted returns n entries of a lane from first on, in the tile's scratch memory.
func readWeighted(t *tile.Tile, weights *array.Broadcast, lane, first, n int) weightedLane {
	in := t.Input
	start := in.Index(lane, first)
	along := func(b *array.Broadcast) Array {
		if in.Inner == 1 {
			return t.Slice(b, start, n)
		}
		elements := scratch.Take[float64](&t.Scratch, n)
		for j := range elements {
			elements[j] = b.At(b.Index(start + j*in.Inner))
		}
		return array.Floats(elements)
	}
	entries, weight := scratch.Take[weightedEntry](&t.Scratch, n), along(weights)
	for j := range entries {
		entries[j] = weightedEntry{in.X.At(start + j*in.Inner), weight.At(j)}
	}
	if in.Mask.Present() {
		mask := along(&in.Mask)
		for j := range entries {
			if mask.At(j) == 0 {
				entries[j] = weightedEntry{x: math.Inf(-1)}
			}
		}
	}
	return weightedLane{entries}
}

// sum returns the weighted sum to a few ULP of float64, or else of float32.
func (l weightedLane) sum(double bool) scaledSum {
	l.entries = slices.DeleteFunc(l.entries, func(e weightedEntry) bool { return e.weight == 0 || math.IsInf(e.x, -1) })
	s, magnitude := scaledSum{max: math.Inf(-1)}, 0.0
	for _, e := range l.entries {
		_, exponent := math.Frexp(e.weight)
		s.raise(e.x, exponent-1)
	}
	for _, e := range l.entries {
		share := s.share(e.x, e.weight)
		s.sum, magnitude = s.sum.Add(share), magnitude+math.Abs(share.Hi)
	}
	spareBits := 0x1p35 // of the 58 in a share
	if double {
		spareBits = 0x1p6
	}
	if math.Abs(s.sum.Float64())*spareBits < magnitude && !math.IsInf(s.max, 0) {
		return l.cancellingSum(s)
	}
	return s
}

// cancellingSum adds up the weights of equal elements exactly. The exponentials of
// different ones are linearly independent, so some precision resolves what is left.
func (l weightedLane) cancellingSum(rough scaledSum) scaledSum {
	const exactBits = 2200 // hold any sum of float64
	slices.SortFunc(l.entries, func(a, b weightedEntry) int { return cmp.Compare(a.x, b.x) })
	var xs []float64
	var weights []*big.Float
	s, weight := scaledSum{max: math.Inf(-1)}, new(big.Float).SetPrec(exactBits)
	for j, e := range l.entries {
		weight.Add(weight, big.NewFloat(e.weight))
		if (j+1 == len(l.entries) || l.entries[j+1].x != e.x) && weight.Sign() != 0 {
			s.raise(e.x, weight.MantExp(nil)-1)
			xs, weights, weight = append(xs, e.x), append(weights, weight), new(big.Float).SetPrec(exactBits)
		}
	}
	if len(xs) == 0 {
		return scaledSum{max: rough.max, exponent: rough.exponent}
	}

	// The error of each share is 2^−precision of the largest, which is near 2^s.exponent.
	const wanted = 128
	sum := new(big.Float)
	for precision := 2 * wanted; precision <= dd.MaxBigBits; precision *= 2 {
		sum.SetPrec(uint(precision)).SetInt64(0)
		for i, x := range xs {
			if (x-s.max)/math.Ln2+float64(weights[i].MantExp(nil)-s.exponent) > -float64(precision) {
				gap := new(big.Float).SetPrec(exactBits).Sub(big.NewFloat(x), big.NewFloat(s.max))
				sum.Add(sum, gap.Mul(dd.BigExp(gap, uint(precision)), weights[i]))
			}
		}
		if sum.Sign() != 0 && sum.MantExp(nil) > s.exponent-precision+wanted {
			break
		}
	}
	s.exponent = sum.MantExp(nil) - 1
	s.sum.Hi, _ = sum.SetMantExp(sum, -s.exponent).Float64()
	s.sum.Lo, _ = sum.Sub(sum, big.NewFloat(s.sum.Hi)).Float64()
	return s
}
