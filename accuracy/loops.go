package accuracy

import (
	"math"
	"sync"
)

// An audit spends its time in the loops of this file. Each gives the bits of
// the plain loop in its comment.

// A rounder rounds to a format that needs no double-double. Unlike
// arithmetic.round it is small enough to inline, and it leaves the ends of the
// range to its caller.
type rounder struct{ lowest, highest, toMagic uint64 }

const (
	fractionBits = 52
	exponentMask = 0x7ff << fractionBits
)

func (a *arithmetic) rounder() rounder {
	return rounder{
		lowest:  math.Float64bits(a.minNormal),
		highest: math.Float64bits(a.max) & exponentMask,
		toMagic: uint64(53-a.precision)<<fractionBits | 1<<(fractionBits-1),
	}
}

// magic returns a number whose last place is the format's spacing at x, so that
// float64 addition to it does the rounding.
func (g rounder) magic(x float64) float64 {
	return math.Float64frombits(min(max(math.Float64bits(x)&exponentMask, g.lowest), g.highest) + g.toMagic)
}

// roundAll is dst[i] = a.round(x[i] - shift), with one rounding.
func (a *arithmetic) roundAll(dst, x []float64, shift float64) {
	dst = dst[:len(x)]
	if a.useDoubleDouble {
		for i, v := range x {
			dst[i] = a.add(v, -shift)
		}
		return
	}
	g, smallest, largest := a.rounder(), a.smallest(), a.max
	for i, v := range x {
		v -= shift
		magic := g.magic(v)
		r := v + magic - magic
		if abs := math.Abs(r); abs > largest || abs < smallest {
			r = a.limit(math.Copysign(r, v))
		}
		dst[i] = r
	}
}

// divide is w[i] = a.div(w[i], sum), for numbers that are not negative.
func (a *arithmetic) divide(w []float64, sum float64) {
	if a.useDoubleDouble {
		for i, v := range w {
			w[i] = a.div(v, sum)
		}
		return
	}
	for i := range w {
		w[i] /= sum
	}
	a.roundPositive(w)
}

// roundPositive is w[i] = a.round(w[i]), for numbers that are not negative, in a
// format that needs no double-double. It has no branch that is mispredicted
// where results underflow.
func (a *arithmetic) roundPositive(w []float64) {
	g, largest, flushBelow := a.rounder(), a.max, 0.0
	if a.flush {
		flushBelow = a.minNormal
	}
	for i, v := range w {
		magic := g.magic(v)
		r := v + magic - magic
		if r > largest {
			r = math.Inf(1)
		} else if r < flushBelow {
			r = 0
		}
		w[i] = r
	}
}

// expAll is w[i] = exp(w[i]), rounded.
func (a *arithmetic) expAll(w []float64) {
	if a.useDoubleDouble {
		for i, v := range w {
			w[i] = a.roundScaled(doubleDouble{Hi: v}.exp())
		}
		return
	}
	lookUpExp(w, w)
	a.roundPositive(w)
}

// sum is s = a.add(s, w[i]), for numbers of the format that are not negative.
func (a *arithmetic) sum(s float64, w []float64) float64 {
	if a.useDoubleDouble {
		for _, v := range w {
			s = a.add(s, v)
		}
		return s
	}
	// While the sum keeps its exponent, s holds it plus a magic number, so that one
	// addition also rounds.
	g := a.rounder()
	var magic, ceiling float64
	for _, v := range w {
		if next := s + v; next < ceiling {
			s = next
			continue
		}
		if s = s - magic + v; !isFinite(s) {
			magic, ceiling = 0, 0
			continue
		}
		s = a.round(s)
		magic = g.magic(s)
		power := math.Float64frombits(max(math.Float64bits(s)&exponentMask, g.lowest))
		s, ceiling = s+magic, min(2*power, a.max)+magic
	}
	return s - magic
}

// The table of exponentials covers the numbers of up to 11 bits, and so those of
// every half-precision and 8-bit format, whose size is from 2⁻¹⁰ up to 2¹⁰.
const (
	tableDrop  = fractionBits - 10
	tableFirst = (1023 - 10) << 10
	tableSize  = 20 << 10
)

var expTable = sync.OnceValue(func() *[tableSize][2]float64 {
	table := new([tableSize][2]float64)
	for i := range table {
		x := math.Float64frombits(uint64(tableFirst+i) << tableDrop)
		table[i] = [2]float64{math.Exp(x), math.Exp(-x)}
	}
	return table
})

// lookUpExp is dst[i] = math.Exp(x[i]).
func lookUpExp(dst, x []float64) {
	table, dst := expTable(), dst[:len(x)]
	for i, v := range x {
		bits := math.Float64bits(v)
		if at := bits<<1>>(tableDrop+1) - tableFirst; at < tableSize && bits<<(64-tableDrop) == 0 {
			dst[i] = table[at][bits>>63]
		} else {
			dst[i] = math.Exp(v)
		}
	}
}
