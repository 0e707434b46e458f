package exact

import (
	"math"
	"math/big"
	"slices"

	"github.com/maxshift-go/maxshift/internal/dd"
	"github.com/maxshift-go/maxshift/internal/kernel/array"
)

// The precise level doubles its bits from minBits until a result is sure. No
// bound on the bits that this takes is known, so it gives up at maxBits.
const (
	minBits = 128
	maxBits = 8192

	guardBits = 64 // beyond those, which absorb the roundings of single operations
)

// A preciseLane finds single results of a lane in math/big. It defines them:
// the other levels only find most of them sooner.
//
// A result is enclosed by rounding outwards. It lies strictly between its
// bounds, which is how a term too small for any precision still breaks a tie.
type preciseLane struct {
	x           []float64
	max         float64
	temperature *big.Float
	kind        array.Kind

	ties, others int // the elements that equal max, and the rest above −Inf

	// At the current bits, bounds on the sum of the terms but one largest, whose
	// term is 1, and on log(1 + rest).
	bits      uint
	rest, log interval

	known map[float64]float64 // results, by element
}

// An interval is a lower and an upper bound.
type interval [2]*big.Float

var outwards = [2]big.RoundingMode{big.ToNegativeInf, big.ToPositiveInf}

func newPreciseLane(x []float64, temperature float64, kind array.Kind) *preciseLane {
	l := &preciseLane{x: x, max: slices.Max(x), temperature: big.NewFloat(temperature), kind: kind, known: map[float64]float64{}}
	for _, v := range x {
		if v == l.max {
			l.ties++
		} else if l.counts(v) {
			l.others++
		}
	}
	return l
}

// counts tells whether v, which is not the maximum, has a term above zero.
func (l *preciseLane) counts(v float64) bool { return v != negInf && l.max <= math.MaxFloat64 }

// result returns the function at the element v. A lane serves one function.
func (l *preciseLane) result(f function, v float64) float64 {
	switch absent := v == negInf || v != l.max && !l.counts(v); {
	case l.max != l.max:
		return nan
	case f == logSumExp && (math.IsInf(l.max, 0) || l.ties+l.others == 1):
		return l.max + 0 // which is not −0
	case f == softmaxFunction && absent:
		return 0
	case f == logSoftmax && absent:
		return negInf
	case f == logSoftmax && l.ties+l.others == 1:
		return 0
	}
	y, ok := l.known[v]
	if !ok {
		y = l.search(f, v)
		l.known[v] = y
	}
	return y
}

func (l *preciseLane) search(f function, v float64) float64 {
	for bits := max(l.bits, minBits); ; bits *= 2 {
		if bits != l.bits {
			l.measure(bits, f != softmaxFunction)
		}
		y := l.enclose(f, v)
		low, high := l.roundBeside(y[0], 1), l.roundBeside(y[1], -1)
		if math.Float64bits(low) == math.Float64bits(high) {
			return low
		}
		if bits == maxBits {
			// The result is as good as midway between the two.
			return l.roundBeside(new(big.Float).Quo(l.rounding(0).Add(big.NewFloat(low), big.NewFloat(high)), big.NewFloat(2)), 0)
		}
	}
}

// rounding returns a number that rounds towards the given side of an interval.
func (l *preciseLane) rounding(side int) *big.Float {
	return new(big.Float).SetPrec(l.bits + guardBits).SetMode(outwards[side])
}

// gap encloses (v − max)/temperature.
func (l *preciseLane) gap(v float64) (gap interval) {
	if v == l.max {
		return interval{new(big.Float), new(big.Float)}
	}
	for side := range gap {
		gap[side] = l.rounding(side).Sub(big.NewFloat(v), big.NewFloat(l.max))
		gap[side].Quo(gap[side], l.temperature)
	}
	return gap
}

// term encloses the exponential of v's gap.
func (l *preciseLane) term(v float64) interval {
	if v == l.max {
		return interval{big.NewFloat(1), big.NewFloat(1)}
	}
	// Such a term is far below the last bit of the least subnormal number.
	negligible := int(l.bits) + 1200
	gap := l.gap(v)[1]
	if gap.Cmp(big.NewFloat(-float64(negligible))) < 0 {
		return interval{new(big.Float), new(big.Float).SetMantExp(big.NewFloat(1), -negligible)}
	}
	return l.widen(dd.BigExp(gap, l.bits))
}

// widen encloses a positive number that v is within 2^−bits of, relatively.
func (l *preciseLane) widen(v *big.Float) interval {
	margin := new(big.Float).SetMantExp(v, 1-int(l.bits))
	return interval{l.rounding(0).Sub(v, margin), l.rounding(1).Add(v, margin)}
}

// measure sets rest, and log if that is wanted.
func (l *preciseLane) measure(bits uint, log bool) {
	l.bits = bits
	for side := range l.rest {
		l.rest[side] = l.rounding(side).SetInt64(int64(l.ties - 1))
	}
	for _, v := range l.x {
		if v != l.max && l.counts(v) {
			for side, term := range l.term(v) {
				l.rest[side].Add(l.rest[side], term)
			}
		}
	}
	for side := 0; side < 2 && log; side++ {
		l.log[side] = l.widen(bigLog1p(l.rest[side], bits))[side]
	}
}

func (l *preciseLane) enclose(f function, v float64) (y interval) {
	switch f {
	case softmaxFunction:
		for side, term := range l.term(v) {
			y[side] = l.rounding(side).Quo(term, l.rounding(1-side).Add(l.rest[1-side], big.NewFloat(1)))
		}
	case logSoftmax:
		for side, gap := range l.gap(v) {
			y[side] = l.rounding(side).Sub(gap, l.log[1-side])
		}
	case logSumExp:
		for side, log := range l.log {
			y[side] = l.rounding(side).Add(big.NewFloat(l.max), log)
		}
	}
	return y
}

// roundBeside rounds to the lane's kind the numbers just above y, or just
// below, or y itself, by the sign of direction.
//
// One result can equal its bounds, the 1/k of k equal elements. It is a midpoint
// only at half the least subnormal number, and then search rounds it as a tie.
func (l *preciseLane) roundBeside(y *big.Float, direction float64) float64 {
	if y.Sign() == 0 {
		return math.Copysign(0, direction)
	}
	nudge := new(big.Float).SetMantExp(big.NewFloat(direction), y.MantExp(nil)-int(y.Prec())-2)
	nearest, accuracy := new(big.Float).SetPrec(y.Prec()+4).Add(y, nudge).Float64()
	if l.kind == array.Float64 {
		return nearest
	}
	if accuracy != big.Exact && nearest != 0 && !math.IsInf(nearest, 0) && math.Float64bits(nearest)&1 == 0 {
		// Rounding to odd lets a second rounding act as the only one.
		nearest = math.Nextafter(nearest, math.Inf(-int(accuracy)))
	}
	var memory [1]float32
	element := array.FromBytes(l.kind, array.Floats(memory[:]).Bytes())
	element.Set(0, nearest)
	return element.At(0)
}
